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
        cost::Workload,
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
        let Usage { policy, log, .. } = usage;
        let is_our_choice = policy.solver().method.is_none();
        let mut found = None;
        if let Some((plan, workload)) = plan(&self.shifted, &self.scales, structure, usage)? {
            match self.route(&plan, wanted)? {
                Err(reason) => policy.require_direct(reason)?,
                Ok(route) => {
                    let needs_solves = wanted.shift.is_some() || matches!(route, Route::Solves);
                    let loads = workload.loads * if needs_solves { SOLVES_PER_VECTOR } else { 1 };
                    if !is_our_choice || (Workload { loads, ..workload }).favours_iteration() {
                        let trial = Log::default();
                        match self.without_factors(&plan, route, wanted, &trial) {
                            Ok(outcome) => {
                                log.absorb(trial);
                                found = Some(outcome);
                            }
                            Err(_) if is_our_choice => {}
                            Err(error) => return Err(log.failure(error)),
                        }
                    }
                }
            }
        }
        let (pairs, method) = match found {
            Some(found) => found,
            None => (self.by_factors(wanted, constants, log)?, "block lanczos"),
        };
        log.record("eigenvalue", method, Ok(((), pairs.convergence)))?;
        Ok(pairs)
    }
}
