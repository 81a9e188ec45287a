//! Solvers that use the structure of the finite element spaces.

pub(crate) mod auxiliary;
mod coupled;
mod curl;
mod decoupled;
mod distributed;
mod flow;
mod gauge;
mod log;
mod positive;
mod stability;
mod system;

pub(crate) use coupled::solve_coupled;
pub(crate) use curl::{CurlSolver, solve_gauged};
pub(crate) use decoupled::Decoupled;
pub(crate) use flow::{Flow, FlowSolver};
pub(crate) use gauge::Gauge;
pub(crate) use log::Log;
pub use log::Solve;
pub(crate) use positive::Positive;
pub(crate) use stability::StabilityProbe;
pub(crate) use system::{Constant, Imbalance, System};

use crate::algebra::Stop;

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
