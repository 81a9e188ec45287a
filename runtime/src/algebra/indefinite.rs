//! A direct solver for any square matrix, saddle points included, that never returns a wrong answer in silence.

use super::{
    factor::{Factorisation, admit, too_large},
    krylov::{Convergence, Stop, gmres},
    sparse::{Matrix, build, diagonal, plus_diagonal, row, times, transposed_times},
    vector::{entrywise, norm, random, update},
};
use crate::{Error, Result};
use faer::{
    MatMut,
    linalg::solvers::Solve,
    sparse::{SparseColMatRef, SymbolicSparseColMatRef, linalg::solvers::Lu},
};

/// Pushing the diagonal away from zero by these amounts lets L D Lᵀ do without pivoting; iteration undoes it.
const SHIFT_UP: f64 = 1e-9;
const SHIFT_DOWN: f64 = 1e-7;
/// A scaled matrix that shrinks some vector by this factor is singular to working precision.
pub(crate) const SINGULAR: f64 = 1e-14;
/// An LU of up to this many unknowns may well need no dense products, so it is not refused for their buffer.
const SMALL_LU: usize = 500;

enum Approximation {
    Symmetric(Box<Factorisation>),
    /// Of the transpose, whose columns are our rows.
    General(Box<Lu<usize, f64>>),
}

pub(crate) struct Indefinite {
    /// S A S, with the identity in the pinned rows.
    matrix: Matrix,
    /// S, with zeros in the pinned rows.
    scaling: Vec<f64>,
    approximation: Approximation,
}

/// S A S with the identity in the `pinned` rows, and the diagonal S = `scale`^−½ with zeros there.
pub(crate) fn equilibrated(matrix: &Matrix, scale: &[f64], pinned: &[usize]) -> (Matrix, Vec<f64>) {
    let mut scaling: Vec<f64> = scale.iter().map(|scale| scale.sqrt().recip()).collect();
    pinned.iter().for_each(|&i| scaling[i] = 0.0);
    let matrix = build(matrix.rows(), matrix.rows(), |i, sum| match scaling[i] {
        0.0 => sum.add(i, 1.0),
        own => row(matrix, i).for_each(|(j, value)| sum.add(j, own * value * scaling[j])),
    });
    (matrix, scaling)
}

/// The error of a direct solve that leaves this relative residual.
pub(crate) fn nearly_singular(residual: f64) -> Error {
    Error::new(format!(
        "the system is singular or nearly so: a direct solve leaves a relative residual of {residual:.1e}"
    ))
}

/// Whether a square matrix whose entries are of size 1 is symmetric but for rounding.
pub(crate) fn is_symmetric(matrix: &Matrix) -> bool {
    let probe = random(matrix.rows(), 1);
    let mut asymmetry = times(matrix, &probe);
    update(&mut asymmetry, &transposed_times(matrix, &probe), |a, b| {
        a - b
    });
    norm(&asymmetry) <= 1e-12 * norm(&probe)
}

/// The number of negative eigenvalues of a symmetric matrix, of which the `pinned` unknowns are left out.
pub(crate) fn negative_eigenvalues(
    matrix: &Matrix,
    scale: &[f64],
    pinned: &[usize],
) -> Result<usize> {
    let (matrix, _) = equilibrated(matrix, scale, pinned);
    let entries = diagonal(&matrix);
    let shift = |i: usize| if entries[i] == 0.0 { -SHIFT_DOWN } else { 0.0 };
    let factor = Factorisation::new(&plus_diagonal(&matrix, shift), false)?;
    let count = factor.map(|factor| factor.negative_pivots());
    count.ok_or_else(|| Error::new("the eigenvalues cannot be counted, since a pivot is zero"))
}

impl Indefinite {
    /// Factors `matrix` with the `pinned` unknowns held at zero. `scale` is positive and of the size of its diagonal.
    ///
    /// For a singular matrix, the inner error is the unknown that is least determined.
    pub fn new(
        matrix: &Matrix,
        scale: &[f64],
        pinned: &[usize],
    ) -> Result<std::result::Result<Self, usize>> {
        let size = matrix.rows();
        admit(size, 100 * matrix.nnz())?;
        let (matrix, scaling) = equilibrated(matrix, scale, pinned);
        let probe = random(size, 1);
        let entries = diagonal(&matrix);
        let mut solver = None;
        if is_symmetric(&matrix) {
            // Without the shift a positive matrix is solved in one step, however ill-conditioned.
            let definite = if entries.iter().all(|&entry| entry > 0.0) {
                Factorisation::new(&matrix, true)?
            } else {
                None
            };
            let shifted = || {
                Factorisation::new(
                    &plus_diagonal(&matrix, |i| {
                        if entries[i] > 1e-12 {
                            SHIFT_UP
                        } else {
                            -SHIFT_DOWN
                        }
                    }),
                    false,
                )
            };
            solver = definite
                .map_or_else(shifted, |factor| Ok(Some(factor)))?
                .map(Box::new)
                .map(Approximation::Symmetric);
        }
        if let Some(approximation) = solver {
            let solver = Self {
                matrix: matrix.clone(),
                scaling: scaling.clone(),
                approximation,
            };
            if let Some(unknown) = solver.null_vector() {
                return Ok(Err(unknown));
            }
            if solver.refine(&probe).is_ok() {
                return Ok(Ok(solver));
            }
        }
        // A shift of the size of rounding keeps a singular matrix from giving NaN, so that its kernel can be found.
        let shifted = plus_diagonal(&matrix, |_| 1e-15);
        if size > SMALL_LU {
            super::product_buffer::reserve()?;
        }
        // faer does not tell the size of its LU in advance; this is a rough estimate for 3D.
        admit(size, (60.0 * (shifted.nnz() as f64).powf(1.15)) as usize)?;
        let indices: Vec<usize> = shifted.indices().iter().map(|&j| j as usize).collect();
        let pattern = SymbolicSparseColMatRef::new_checked(
            size,
            size,
            shifted.indptr().into_raw_storage(),
            None,
            &indices,
        );
        let lu = SparseColMatRef::new(pattern, shifted.data())
            .sp_lu()
            .map_err(too_large)?;
        let solver = Self {
            matrix,
            scaling,
            approximation: Approximation::General(Box::new(lu)),
        };
        Ok(solver.null_vector().map_or(Ok(solver), Err))
    }

    /// Whether the matrix has turned out to be symmetric and positive.
    pub fn is_positive(&self) -> bool {
        matches!(&self.approximation, Approximation::Symmetric(factor) if factor.is_positive())
    }

    fn approximate(&self, b: &[f64]) -> Vec<f64> {
        let mut x = b.to_vec();
        match &self.approximation {
            Approximation::Symmetric(factor) => factor.solve(&mut x),
            Approximation::General(lu) => {
                lu.solve_transpose_in_place(MatMut::from_column_major_slice_mut(&mut x, b.len(), 1))
            }
        }
        x
    }

    /// The largest entry of a vector in the kernel, if there is one. Taking away what the factors can solve for
    /// leaves the kernel, and leaves nothing if there is none.
    fn null_vector(&self) -> Option<usize> {
        let mut z = self.approximate(&random(self.matrix.rows(), 2));
        for _ in 0..4 {
            let image = times(&self.matrix, &z);
            if norm(&image) < SINGULAR * norm(&z) {
                return (0..z.len()).max_by(|&i, &j| z[i].abs().total_cmp(&z[j].abs()));
            }
            update(&mut z, &self.approximate(&image), |z, solved| z - solved);
        }
        None
    }

    fn refine(&self, b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
        let mut x = vec![0.0; b.len()];
        let mut r = b.to_vec();
        let mut iterations = 0;
        let mut last_step = 0.0;
        // The second round starts from the true residual, which the first one only estimates.
        for tolerance in [1e-9, 1e-4] {
            let pass = gmres(
                |x| times(&self.matrix, x),
                |r| self.approximate(r),
                &r,
                Stop {
                    tolerance,
                    iterations: 40,
                },
            );
            update(&mut x, &pass.solution, |x, step| x + step);
            last_step = norm(&pass.solution);
            r = times(&self.matrix, &x);
            update(&mut r, b, |ax, b| b - ax);
            iterations += pass.iterations;
        }
        let residual = norm(&r) / norm(b).max(f64::MIN_POSITIVE);
        if residual <= 1e-10 || residual <= 1e-3 && norm(&r) <= 1e-14 * norm(&x) {
            // Rounding the matrix changes the load by about ε x, and the last step is what the solve could not settle.
            let change = last_step.max(f64::EPSILON * norm(&self.approximate(&x)));
            let uncertainty = change / norm(&x).max(f64::MIN_POSITIVE);
            return Ok((
                x,
                Convergence {
                    iterations,
                    residual,
                    missed: None,
                    uncertainty,
                },
            ));
        }
        Err(nearly_singular(residual))
    }

    pub fn solve(&self, b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
        if !norm(&entrywise(b, &self.scaling)).is_finite() {
            return Err(
                Error::new("the data are too large for floating point").help("use other units")
            );
        }
        self.refine(&entrywise(b, &self.scaling))
            .map(|(x, convergence)| (entrywise(&x, &self.scaling), convergence))
    }
}
