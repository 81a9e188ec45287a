//! What a user can say about the linear solver.

use crate::{Error, Result, algebra::Stop};

/// The two kinds of solver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Direct,
    Iterative,
}

/// How linear systems are solved. By default, directly if they are small and iteratively if they are large.
#[derive(Clone, Copy, Debug)]
pub struct Solver {
    /// `None` leaves the choice to us.
    pub(crate) method: Option<Method>,
    pub(crate) stop: Stop,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            method: None,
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
            method: Some(Method::Direct),
            ..Self::default()
        }
    }

    /// Krylov methods with multigrid, whatever the size.
    pub fn iterative() -> Self {
        Self {
            method: Some(Method::Iterative),
            ..Self::default()
        }
    }

    /// The relative residual at which an iterative solve stops; 1e-9 by default.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.stop.tolerance = tolerance;
        self
    }

    /// The iterations after which a solve fails; 5000 by default.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.stop.iterations = iterations;
        self
    }

    /// Refuses settings that no solve could meet.
    pub(crate) fn check(&self) -> Result<()> {
        if !(1e-15..1.0).contains(&self.stop.tolerance) || self.stop.iterations == 0 {
            return Err(Error::new(
                "the solver needs a tolerance from 1e-15 to below 1, and at least one iteration",
            ));
        }
        Ok(())
    }
}
