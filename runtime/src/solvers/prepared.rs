//! Our solvers for a user's own matrix.
//!
//! Any square matrix can be factored. Iteration is by conjugate gradients, with a preconditioner that is chosen from
//! the traces which the matrix's element keeps continuous, or with no element, from the entries alone.

use super::{
    auxiliary,
    cost::{Kind, Workload},
    log::{Log, Solve},
    options::{Method, Solver},
    policy::Policy,
    positive::{WITH_MULTIGRID, iterate},
    principal::Principal,
};
use crate::{
    Element, Error, Result,
    algebra::{
        Indefinite, Matrix, Multigrid, Shared, Stop, balancing_scale, by_rows, diagonal,
        equilibrated, is_symmetric, times, vector,
    },
    cluster::Sharing,
    space::{Constraints, Unknowns},
};
use std::fmt;
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// What the log and the errors call the system.
const SYSTEM: &str = "linear";

/// A matrix with its factors or its preconditioner, for any number of right-hand sides.
pub struct PreparedSolver {
    matrix: Matrix,
    inversion: Inversion,
    policy: Policy,
    log: Log,
}

enum Inversion {
    Factors(Box<Indefinite>),
    /// With what the log calls the method.
    Iteration(Box<Multigrid>, &'static str),
}

impl Solver {
    /// Solves A x = b. It is [`Self::prepare`] for one right-hand side.
    pub fn solve(&self, matrix: &Matrix, b: &[f64]) -> Result<Vec<f64>> {
        self.prepare(matrix)?.solve(b)
    }

    /// Factors a square matrix, which need be neither symmetric nor definite. A singular one is an error.
    ///
    /// [`Self::iterative`] uses algebraic multigrid instead, which suits a matrix like that of a Laplacian in linear
    /// elements. For other elements, see [`Self::prepare_in`].
    pub fn prepare(&self, matrix: &Matrix) -> Result<PreparedSolver> {
        let matrix = admitted(matrix)?;
        let policy = Policy::new(*self)?;
        let inversion = if self.method == Some(Method::Iterative) {
            obstacle(&matrix).map_or(Ok(()), |reason| policy.require_direct(reason))?;
            let multigrid = auxiliary::through(&matrix, None);
            Inversion::Iteration(Box::new(multigrid), WITH_MULTIGRID)
        } else {
            factors(&matrix)?
        };
        Ok(PreparedSolver::new(matrix, inversion, policy))
    }

    /// The same for a matrix in the unknowns of `constraints`, as [`Constraints::reduce_matrix`] gives it.
    ///
    /// Iteration then suits the element: multigrid through linear functions for a form like that of a Laplacian, and
    /// Hiptmair and Xu's preconditioner for curl curl or grad div with a mass term. The default solver iterates where that is
    /// likely to be faster, and factors the matrix after all if that fails.
    ///
    /// ```
    /// # use unisolve::*;
    /// let mesh = Shape::Cube.mesh(Cell::Tetrahedron, 6)?;
    /// let space = Space::new(&mesh, &Family::named("nedelec")?.element(Cell::Tetrahedron, 1)?)?;
    /// let walls = Constraints::on(&space, Boundary::everywhere())?;
    /// let forms = Forms::new().field("u", "v", &space);
    /// let matrix = walls.reduce_matrix(&forms.matrix("dot(curl(u), curl(v)) + dot(u, v)")?, &walls)?;
    ///
    /// let mut solver = Solver::iterative().prepare_in(&matrix, &walls)?;
    /// let u = walls.expand(&solver.solve(&walls.reduce_vector(&forms.vector("y * v[0]")?)?)?)?;
    /// assert!(solver.solves()[0].iterations < 30);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn prepare_in(&self, matrix: &Matrix, constraints: &Constraints) -> Result<PreparedSolver> {
        let matrix = admitted(matrix)?;
        if matrix.rows() != constraints.unknowns() {
            let error = Error::new(format!(
                "the matrix has {} rows, but there are {constraints:?}",
                matrix.rows()
            ));
            return Err(error.help("pass it through `Constraints::reduce_matrix`"));
        }
        let policy = Policy::new(*self)?;
        let space = constraints.space();
        let mut workload = Workload {
            entries: matrix.nnz(),
            ..Workload::in_space(space, Kind::LAPLACIAN)
        };
        // Examining an element may take a check of its complex, so it waits until the cheapest iteration would pay.
        let may_iterate = self.method.map_or(workload.favours_iteration(), |method| {
            method == Method::Iterative
        });
        let principal = match may_iterate {
            true => usual_principal(space.element())?,
            false => None,
        };
        let has_large_kernel = principal.as_ref().is_some_and(Principal::has_large_kernel);
        workload.kind.has_large_kernel = has_large_kernel;
        let mut method = policy.method(workload, None)?;
        if method == Method::Iterative {
            let unknown = format!("{}", space.element());
            method = policy.method(
                workload,
                obstacle(&matrix)
                    .or(space
                        .domain()
                        .is_shared()
                        .then_some("one rank's share of a matrix"))
                    .or(principal.is_none().then_some(&unknown)),
            )?;
        }
        let inversion = match (method, principal) {
            (Method::Iterative, Some(principal)) => {
                let field = Unknowns::new(constraints.clone());
                let name = if has_large_kernel {
                    "cg + hiptmair-xu"
                } else {
                    WITH_MULTIGRID
                };
                Inversion::Iteration(Box::new(principal.precondition(&matrix, &field)?), name)
            }
            _ => factors(&matrix)?,
        };
        Ok(PreparedSolver::new(matrix, inversion, policy))
    }
}

impl PreparedSolver {
    fn new(matrix: Matrix, inversion: Inversion, policy: Policy) -> Self {
        Self {
            matrix,
            inversion,
            policy,
            log: Log::default(),
        }
    }

    /// The solution of A x = b. Its residual is checked, and one that is too large is an error.
    pub fn solve(&mut self, b: &[f64]) -> Result<Vec<f64>> {
        if b.len() != self.matrix.rows() {
            return Err(Error::new(format!(
                "the matrix has {} rows, but the right-hand side has {} entries",
                self.matrix.rows(),
                b.len()
            )));
        }
        if let Some(row) = b.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::new(format!(
                "entry {row} of the right-hand side is {}",
                b[row]
            )));
        }
        match &mut self.inversion {
            Inversion::Factors(factors) => self.log.record(SYSTEM, "direct", factors.solve(b)),
            Inversion::Iteration(multigrid, name) => {
                let solved =
                    self.log
                        .record(SYSTEM, name, iterate(multigrid, b, self.policy.stop()));
                let checked = solved.and_then(|x| match self.log.miss.take() {
                    Some(miss) => {
                        Err(Error::new(miss.to_string()).help("ask for a larger tolerance"))
                    }
                    None => confirm(
                        times(&self.matrix, &x),
                        b,
                        &diagonal(&self.matrix),
                        &Sharing::default(),
                        self.policy.stop(),
                    )
                    .map(|()| x),
                });
                if checked.is_err() && self.policy.may_fall_back() {
                    self.inversion = factors(&self.matrix)?;
                    return self.solve(b);
                }
                checked
            }
        }
    }

    /// The solves so far, with their iterations and residuals.
    pub fn solves(&self) -> Vec<Solve> {
        self.log.solves.borrow().clone()
    }
}

impl fmt::Debug for PreparedSolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a solver for {} unknowns", self.matrix.rows())
    }
}

/// The operator that an element is made for, if there is a preconditioner for it.
fn usual_principal(element: &Element) -> Result<Option<Principal>> {
    let is_tied = |trace: &Trace| element.smoothness(*trace) != Smoothness::None;
    // An element for fourth-order forms is smoother than linear functions can follow.
    let is_plate = element.value_shape().is_empty() && is_tied(&Trace::Gradient);
    match [Trace::Value, Trace::Tangential, Trace::Normal]
        .into_iter()
        .find(is_tied)
    {
        Some(trace) if !is_plate => Principal::of(element, trace, false),
        _ => Ok(None),
    }
}

/// The matrix in compressed rows, if it is square and finite.
fn admitted(matrix: &Matrix) -> Result<Matrix> {
    if matrix.rows() != matrix.cols() {
        return Err(Error::new(format!(
            "a {}×{} matrix is not square",
            matrix.rows(),
            matrix.cols()
        )));
    }
    if let Some((entry, (i, j))) = matrix.iter().find(|(entry, _)| !entry.is_finite()) {
        return Err(Error::new(format!(
            "entry ({i}, {j}) of the matrix is {entry}"
        )));
    }
    Ok(by_rows(matrix).into_owned())
}

/// Why conjugate gradients cannot solve with a matrix, if that can be seen beforehand.
fn obstacle(matrix: &Matrix) -> Option<&'static str> {
    let entries = diagonal(matrix);
    if entries.iter().any(|&entry| entry <= 0.0) {
        return Some("a matrix whose diagonal is not positive");
    }
    let (scaled, _) = equilibrated(matrix, &entries, &[]);
    (!is_symmetric(&scaled)).then_some("a matrix that is not symmetric")
}

/// Krylov methods measure the residual `image` − `b` through the preconditioner, which is blind to the kernel of a
/// singular matrix. In the norm of a diagonal it may be larger than the tolerance, but not by half of its digits.
pub(super) fn confirm(
    image: Vec<f64>,
    b: &[f64],
    scale: &[f64],
    sharing: &Sharing,
    stop: Stop,
) -> Result<()> {
    let mut residual = image;
    vector::add(&mut residual, -1.0, b);
    let [left, initial] =
        [residual, b.to_vec()].map(|load| sharing.dual_square(load, scale).sqrt());
    if left <= stop.tolerance.max(1e-10).sqrt() * initial {
        return Ok(());
    }
    Err(Error::new(format!(
        "no convergence: the relative residual stays at {:.1e}, so the matrix is singular or nearly so",
        left / initial
    )))
}

fn factors(matrix: &Matrix) -> Result<Inversion> {
    match Indefinite::new(matrix, &balancing_scale(matrix), &[])? {
        Ok(factors) => Ok(Inversion::Factors(Box::new(factors))),
        Err(unknown) => Err(Error::new(format!(
            "the matrix is singular: it does not determine unknown {unknown}"
        ))
        .help("a boundary condition may be missing")),
    }
}
