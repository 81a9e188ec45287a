//! Solvers that use the structure of the finite element spaces.

pub(crate) mod auxiliary;
mod coupled;
mod curl;
mod decoupled;
mod distributed;
mod flow;
mod gauge;
mod positive;
mod stability;
mod system;

pub(crate) use coupled::solve_coupled;
pub(crate) use curl::{CurlSolver, solve_gauged};
pub(crate) use decoupled::Decoupled;
pub(crate) use flow::{Flow, FlowSolver};
pub(crate) use gauge::Gauge;
pub(crate) use positive::Positive;
pub(crate) use stability::StabilityProbe;
pub(crate) use system::{Constant, System};

use crate::algebra::{Convergence, Stop};
use std::cell::{Cell, RefCell};

/// How linear systems are solved. By default, directly if they are small and iteratively if they are large.
#[derive(Clone, Copy, Debug)]
pub struct Solver {
    pub(crate) iterative: Option<bool>,
    pub(crate) stop: Stop,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            iterative: None,
            stop: Stop {
                tolerance: 1e-9,
                iterations: 5000,
            },
        }
    }
}

impl Solver {
    /// Sparse factorisation, whatever the size.
    pub fn direct() -> Self {
        Self {
            iterative: Some(false),
            ..Self::default()
        }
    }

    /// Krylov methods with multigrid, whatever the size.
    pub fn iterative() -> Self {
        Self {
            iterative: Some(true),
            ..Self::default()
        }
    }

    /// The relative residual at which an iterative solve stops; 1e-9 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            stop: Stop {
                tolerance,
                ..self.stop
            },
            ..self
        }
    }

    /// The iterations after which a solve fails; 5000 by default.
    pub fn max_iterations(self, iterations: usize) -> Self {
        Self {
            stop: Stop {
                iterations,
                ..self.stop
            },
            ..self
        }
    }
}

/// The linear solves of one kind that a solution took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solve {
    /// The system, such as `curl-curl`.
    pub system: &'static str,
    /// The method, such as `cg + hiptmair-xu`.
    pub method: &'static str,
    /// How many there were.
    pub count: usize,
    /// The most iterations that one of them took.
    pub iterations: usize,
    /// The largest relative residual.
    pub residual: f64,
}

#[derive(Default)]
pub(crate) struct Log {
    pub solves: RefCell<Vec<Solve>>,
    /// Whether a solve failed, and not something before it.
    pub failed: Cell<bool>,
}

impl Log {
    /// Notes a solve, or names the system in its error.
    pub fn record<T>(
        &self,
        system: &'static str,
        method: &'static str,
        outcome: crate::Result<(T, Convergence)>,
    ) -> crate::Result<T> {
        self.failed.set(self.failed.get() || outcome.is_err());
        let (
            solution,
            Convergence {
                iterations,
                residual,
            },
        ) = outcome.map_err(|error| error.within(format!("the {system} solve")))?;
        let mut solves = self.solves.borrow_mut();
        match solves
            .iter_mut()
            .find(|solve| (solve.system, solve.method) == (system, method))
        {
            Some(solve) => {
                (solve.count, solve.iterations, solve.residual) = (
                    solve.count + 1,
                    solve.iterations.max(iterations),
                    solve.residual.max(residual),
                )
            }
            None => solves.push(Solve {
                system,
                method,
                count: 1,
                iterations,
                residual,
            }),
        }
        Ok(solution)
    }
}
