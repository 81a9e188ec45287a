//! Chooses between the factors of a pencil and its preconditioner.

use super::{
    pencil::{Spectrum, Wanted},
    preconditioned::Route,
};
use crate::{
    Result,
    algebra::Eigenpairs,
    solvers::{
        constant::Constant,
        general::{Structure, Usage, plan},
        log::Log,
    },
};

/// Lanczos's method takes about this many solves for each vector of its block.
const SOLVES_PER_VECTOR: usize = 10;

impl Spectrum {
    /// The wanted pairs. `constants` are those that both forms leave open, and `structure` is the bilinear form's.
    pub fn solve(
        &mut self,
        wanted: Wanted,
        constants: &[Constant],
        structure: impl FnOnce() -> Result<Structure>,
        usage: &Usage,
    ) -> Result<Eigenpairs> {
        let log = usage.log;
        let (pairs, method) = match self.try_iteration(wanted, structure, usage)? {
            Some(found) => found,
            None => (self.by_factors(wanted, constants, log)?, "block lanczos"),
        };
        log.record("eigenvalue", method, Ok(((), pairs.convergence)))?;
        Ok(pairs)
    }

    /// The pairs with the name of the method, or `None` if they are left to the factors.
    fn try_iteration(
        &mut self,
        wanted: Wanted,
        structure: impl FnOnce() -> Result<Structure>,
        usage: &Usage,
    ) -> Result<Option<(Eigenpairs, &'static str)>> {
        let Usage { policy, log, .. } = usage;
        let Some((plan, mut workload)) = plan(&self.shifted, &self.scales, structure, usage)?
        else {
            return Ok(None);
        };
        let route = match self.route(&plan)? {
            Ok(route) => route,
            Err(reason) => return policy.require_direct(reason).map(|()| None),
        };
        if wanted.shift.is_some() || matches!(route, Route::Solves) {
            workload.loads *= SOLVES_PER_VECTOR;
        }
        let is_our_choice = policy.solver().method.is_none();
        if is_our_choice && !workload.favours_iteration() {
            return Ok(None);
        }
        let trial = Log::default();
        let outcome = self.without_factors(&plan, route, wanted, &trial);
        match self.sharing.ranks().recover(outcome)? {
            Ok(found) => {
                log.absorb(trial);
                Ok(Some(found))
            }
            Err(_) if is_our_choice => Ok(None),
            Err(error) => Err(log.failure(error)),
        }
    }
}
