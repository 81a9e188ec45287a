//! The choice of a linear solver, and solves with a matrix of the user's.

use super::constraints::Constraints;
use crate::{
    arrays::{to_numpy, vector},
    crew,
    errors::Result,
    helpers::Object,
    record::record,
    sparse::from_scipy,
};
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

record! {
    /// The linear solves of one kind.
    Solve {
        /// The system, such as "curl-curl".
        system: &'static str,
        /// The method, such as "cg + hiptmair-xu".
        method: &'static str,
        /// How many there were.
        count: usize,
        /// The most iterations that one of them took.
        iterations: usize,
        /// The largest relative residual.
        residual: f64,
    }
}

impl Solve {
    pub fn all(solves: &[unisolve::Solve]) -> Vec<Self> {
        let one = |solve: &unisolve::Solve| Self {
            system: solve.system,
            method: solve.method,
            count: solve.count,
            iterations: solve.iterations,
            residual: solve.residual,
        };
        solves.iter().map(one).collect()
    }
}

/// How linear systems are solved. `Solver()` takes whichever method is likely to be faster.
///
/// An iteration stops at the relative residual `tolerance`, by default 1e-9, and fails after `max_iterations`.
#[pyclass(frozen, module = "unisolve")]
pub struct Solver(pub unisolve::Solver);

impl Solver {
    fn with(
        mut solver: unisolve::Solver,
        tolerance: Option<f64>,
        max_iterations: Option<usize>,
    ) -> Self {
        if let Some(tolerance) = tolerance {
            solver = solver.tolerance(tolerance);
        }
        Self(max_iterations.map_or(solver, |most| solver.max_iterations(most)))
    }
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(signature = (*, tolerance = None, max_iterations = None))]
    fn new(tolerance: Option<f64>, max_iterations: Option<usize>) -> Self {
        Self::with(unisolve::Solver::default(), tolerance, max_iterations)
    }

    /// Sparse factorisation, whatever the size.
    #[staticmethod]
    fn direct() -> Self {
        Self(unisolve::Solver::direct())
    }

    /// Krylov methods with multigrid, whatever the size.
    #[staticmethod]
    #[pyo3(signature = (*, tolerance = None, max_iterations = None))]
    fn iterative(tolerance: Option<f64>, max_iterations: Option<usize>) -> Self {
        Self::with(unisolve::Solver::iterative(), tolerance, max_iterations)
    }

    /// The solution of A x = b.
    fn solve<'py>(&self, py: Python<'py>, matrix: &Object, b: &Object) -> Result<Object<'py>> {
        self.prepare(py, matrix)?.solve(py, b)
    }

    /// Factors a square matrix, or sets up multigrid for it.
    fn prepare(&self, py: Python, matrix: &Object) -> Result<PreparedSolver> {
        let (solver, matrix) = (self.0, from_scipy(matrix)?);
        crew::run(py, move || solver.prepare(&matrix)).map(PreparedSolver::new)
    }

    /// The same for a matrix from `constraints.reduce_matrix`, with a preconditioner that suits the element.
    fn prepare_in(
        &self,
        py: Python,
        matrix: &Object,
        constraints: &Constraints,
    ) -> Result<PreparedSolver> {
        let (solver, matrix, constraints) = (self.0, from_scipy(matrix)?, constraints.0.clone());
        crew::run(py, move || solver.prepare_in(&matrix, &constraints)).map(PreparedSolver::new)
    }

    fn __repr__(&self) -> String {
        format!("<{:?}>", self.0)
    }
}

/// A matrix with its factors or its preconditioner, for any number of right-hand sides.
#[pyclass(frozen, module = "unisolve")]
pub struct PreparedSolver(Arc<Mutex<unisolve::PreparedSolver>>);

impl PreparedSolver {
    fn new(solver: unisolve::PreparedSolver) -> Self {
        Self(Arc::new(Mutex::new(solver)))
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut unisolve::PreparedSolver) -> unisolve::Result<T> + Send + 'static,
    ) -> Result<T> {
        let shared = self.0.clone();
        // A solve that was interrupted has changed only scratch space.
        crew::run(py, move || {
            work(&mut shared.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }
}

#[pymethods]
impl PreparedSolver {
    /// The solution of A x = b. Its residual is checked.
    fn solve<'py>(&self, py: Python<'py>, b: &Object) -> Result<Object<'py>> {
        let b = vector(b, "b")?;
        Ok(to_numpy(py, self.run(py, move |solver| solver.solve(&b))?))
    }

    /// The solves so far.
    #[getter]
    fn solves(&self, py: Python) -> Result<Vec<Solve>> {
        self.run(py, |solver| Ok(Solve::all(&solver.solves())))
    }
}
