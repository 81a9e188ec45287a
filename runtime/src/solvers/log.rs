//! The record of the linear solves of one solution, and of what went wrong in them.

use crate::algebra::Convergence;
use std::cell::{Cell, RefCell};
use unisolve_compiler::text::{Error, Result};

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

/// The worst solve that rounding kept from its tolerance.
#[derive(Clone, Copy)]
pub(crate) struct Miss {
    pub system: &'static str,
    pub residual: f64,
    pub tolerance: f64,
}

impl std::fmt::Display for Miss {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "the {} solve did not converge to its tolerance of {:.0e}: rounding stopped the relative residual at {:.1e}",
            self.system, self.tolerance, self.residual
        )
    }
}

/// An observer that is passed down to each solver.
#[derive(Default)]
pub(crate) struct Log {
    pub solves: RefCell<Vec<Solve>>,
    pub miss: Cell<Option<Miss>>,
    /// The largest relative error that rounding may have left in a solution.
    pub uncertainty: Cell<f64>,
    /// Whether a solve failed or found its system singular, and not something before it.
    pub failed: Cell<bool>,
}

impl Log {
    /// Notes that an error is the failure of a solve.
    pub fn failure(&self, error: Error) -> Error {
        self.failed.set(true);
        error
    }

    /// Notes a solve, or names the system in its error.
    pub fn record<T>(
        &self,
        system: &'static str,
        method: &'static str,
        outcome: Result<(T, Convergence)>,
    ) -> Result<T> {
        let (solution, convergence) =
            outcome.map_err(|error| self.failure(error.within(format!("the {system} solve"))))?;
        let Convergence {
            iterations,
            residual,
            missed,
            uncertainty,
        } = convergence;
        self.uncertainty
            .set(self.uncertainty.get().max(uncertainty));
        if let Some(tolerance) = missed
            && self
                .miss
                .get()
                .is_none_or(|worst| worst.residual < residual)
        {
            self.miss.set(Some(Miss {
                system,
                residual,
                tolerance,
            }));
        }
        self.note(Solve {
            system,
            method,
            count: 1,
            iterations,
            residual,
        });
        Ok(solution)
    }

    fn note(&self, new: Solve) {
        let mut solves = self.solves.borrow_mut();
        let is_alike =
            |solve: &&mut Solve| solve.system == new.system && solve.method == new.method;
        match solves.iter_mut().find(is_alike) {
            Some(solve) => {
                solve.count += new.count;
                solve.iterations = solve.iterations.max(new.iterations);
                solve.residual = solve.residual.max(new.residual);
            }
            None => solves.push(new),
        }
    }

    /// Takes over the solves of a trial that has turned out well.
    pub fn absorb(&self, trial: Self) {
        self.miss.update(|own| own.or(trial.miss.get()));
        trial
            .solves
            .take()
            .into_iter()
            .for_each(|solve| self.note(solve));
    }
}
