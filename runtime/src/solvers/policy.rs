//! Chooses between factorisation and iteration, where the user has not.

use super::{
    cost::Workload,
    options::{Method, Solver},
};
use crate::{Error, Result, algebra::Stop};
use std::cell::Cell;

/// The user's settings, and the choices that they have left to us.
pub(crate) struct Policy {
    solver: Solver,
    /// Whether all systems for which we chose to iterate could be factored too; `None` if there are none.
    can_factor: Cell<Option<bool>>,
    /// Whether an iteration that we chose for a weak form has failed, as it would for the next system too.
    pub(super) has_given_up: Cell<bool>,
}

impl Policy {
    pub fn new(solver: Solver) -> Result<Self> {
        solver.check()?;
        Ok(Self {
            solver,
            can_factor: Cell::new(None),
            has_given_up: Cell::new(false),
        })
    }

    pub fn solver(&self) -> Solver {
        self.solver
    }

    pub fn stop(&self) -> Stop {
        self.solver.stop
    }

    /// Refuses a request to iterate, which is not possible for the given reason.
    pub fn require_direct(&self, reason: &str) -> Result<()> {
        if self.solver.method == Some(Method::Iterative) {
            let error = Error::new(format!("there is no iterative solver for {reason}"));
            return Err(error.help("use the direct solver"));
        }
        Ok(())
    }

    /// The method for a system. `obstacle` says why it cannot be iterative, if it cannot.
    pub fn method(&self, workload: Workload, obstacle: Option<&str>) -> Result<Method> {
        if let Some(reason) = obstacle {
            return self.require_direct(reason).map(|()| Method::Direct);
        }
        Ok(match self.solver.method {
            Some(method) => method,
            None if workload.favours_iteration() => {
                let so_far = self.can_factor.get().unwrap_or(true);
                self.can_factor
                    .set(Some(so_far && workload.allows_fallback()));
                Method::Iterative
            }
            None => Method::Direct,
        })
    }

    /// Whether a failed solve deserves a second, direct try: the choice to iterate was ours, so its failure is not
    /// yet the user's.
    pub fn may_fall_back(&self) -> bool {
        self.can_factor.get() == Some(true)
    }
}
