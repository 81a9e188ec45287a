//! The solver of any weak form's system: by its factors or by iteration, as the user or the predicted cost decides.

use super::{
    constant::Constant,
    cost::{Kind, Workload},
    coupled::singular,
    inversion::Inversion,
    log::Log,
    options::{Method, Solver},
    policy::Policy,
    prepared::confirm,
    primal::OwnTerms,
    structure::Plan,
    system::{Scales, System},
};
use crate::{Result, algebra::Stop};
use std::rc::Rc;

/// What the log and the errors call the system.
const SYSTEM: &str = "coupled";
/// Unless the user has asked to iterate, the answer is to be as good as a direct one: the tolerance is this much less.
const AS_DIRECT: f64 = 1e-3;

/// What a form does to each field, or else what there is no iteration for.
pub(crate) type Structure = std::result::Result<Vec<OwnTerms>, String>;

/// A system with the means to solve it for any loads.
pub(crate) struct SystemSolver {
    /// Its blocks are in the inversion.
    pub system: System,
    pub scales: Scales,
    constants: Rc<[Constant]>,
    inversion: Inversion,
    stop: Stop,
}

/// How a system will be used.
pub(crate) struct Usage<'a> {
    pub policy: &'a Policy,
    pub log: &'a Log,
    /// The right-hand sides that are expected.
    pub loads: usize,
}

impl Usage<'_> {
    /// When an iteration on a weak form ends.
    pub(super) fn stop(&self) -> Stop {
        let mut stop = self.policy.stop();
        if self.policy.solver().method.is_none()
            && stop.tolerance == Solver::default().stop.tolerance
        {
            stop.tolerance *= AS_DIRECT;
        }
        stop
    }
}

/// The plan of an iteration, if that is asked for or predicted to be faster.
pub(super) fn plan(
    system: &System,
    scales: &Scales,
    structure: impl FnOnce() -> Result<Structure>,
    usage: &Usage,
) -> Result<Option<(Plan, Workload)>> {
    let method = usage.policy.solver().method;
    let mut workload = Workload {
        unknowns: system.fields.iter().map(|field| field.total()).sum(),
        entries: system
            .ranks()
            .total(system.blocks.values().map(|block| block.nnz()).sum()),
        dimension: system.fields[0].space().mesh().dimension(),
        loads: usage.loads,
        kind: Kind::LAPLACIAN,
    };
    // The form is examined only if iteration could win for some kind of matrix.
    let may_pay = [Kind::LAPLACIAN, Kind::UNSYMMETRIC]
        .into_iter()
        .any(|kind| Workload { kind, ..workload }.favours_iteration());
    let is_worth_a_try = may_pay && !usage.policy.has_given_up.get();
    if method == Some(Method::Direct) || method.is_none() && !is_worth_a_try {
        return Ok(None);
    }
    let plan = structure()?.and_then(|terms| Ok(Plan::new(system, scales, terms)?));
    let plan = match plan {
        Ok(plan) => plan,
        Err(obstacle) => return usage.policy.require_direct(&obstacle).map(|()| None),
    };
    let kind = match (plan.is_positive(), plan.is_symmetric()) {
        (true, _) => Kind::LAPLACIAN,
        (_, true) => Kind::SADDLE_POINT,
        _ => Kind::UNSYMMETRIC,
    };
    workload.kind = Kind {
        has_large_kernel: plan.has_large_kernel(),
        ..kind
    };
    Ok((method.is_some() || workload.favours_iteration()).then_some((plan, workload)))
}

impl SystemSolver {
    /// `constants` are those that the equations leave open, and `structure` is called only if it matters.
    pub fn new(
        mut system: System,
        scales: Scales,
        constants: Rc<[Constant]>,
        structure: impl FnOnce() -> Result<Structure>,
        usage: &Usage,
    ) -> Result<Self> {
        let Usage { policy, log, .. } = usage;
        let mut stop = usage.stop();
        let is_our_choice = policy.solver().method.is_none();
        let mut iteration = None;
        if let Some((plan, workload)) = plan(&system, &scales, structure, usage)? {
            refuse_open_constants(&system, &scales, &constants, log)?;
            if is_our_choice {
                stop.iterations = stop.iterations.min(workload.patience());
            }
            let outcome = Inversion::iteration(&mut system, &scales, &plan);
            iteration = match system.ranks().recover(outcome)? {
                Err(_) if is_our_choice => None,
                outcome => Some(outcome?),
            };
        }
        let inversion = match iteration {
            Some(iteration) => iteration,
            None => Inversion::factors(&mut system, &scales, &constants, log)?,
        };
        Ok(Self {
            system,
            scales,
            constants,
            inversion,
            stop,
        })
    }

    /// The unknowns of each field, with each open constant at some value. Their residual has been checked.
    pub fn solve(
        &mut self,
        loads: &[Vec<f64>],
        policy: &Policy,
        log: &Log,
    ) -> Result<Vec<Vec<f64>>> {
        let stop = self.stop;
        let Inversion::Iteration(iteration) = &mut self.inversion else {
            return self.inversion.solve(SYSTEM, loads, stop, log);
        };
        let trial = Log::default();
        let outcome = iteration
            .solve(SYSTEM, loads, stop, &trial)
            .and_then(|unknowns| {
                let image = iteration.operator.times(&unknowns.concat());
                confirm(
                    image,
                    &iteration.operator.right_side(loads),
                    &self.scales.concat(),
                    &iteration.sharing,
                    stop,
                )?;
                Ok(unknowns)
            });
        let outcome = self.system.ranks().recover(outcome)?;
        // Only the user's tolerance can be missed.
        trial
            .miss
            .update(|miss| miss.filter(|miss| miss.residual > policy.stop().tolerance));
        let is_our_choice = policy.solver().method.is_none();
        let failure = match (outcome, trial.miss.get()) {
            (Ok(_), Some(miss)) if is_our_choice => crate::Error::new(miss.to_string()),
            (Ok(unknowns), _) => {
                log.absorb(trial);
                return Ok(unknowns);
            }
            (Err(error), _) if is_our_choice => error,
            (Err(error), _) => {
                let causes = "the form may be singular, strongly indefinite or dominated by transport: try the direct solver";
                return Err(log.failure(error.help(causes)));
            }
        };
        policy.has_given_up.set(true);
        // The preconditioner makes room for the factors.
        iteration.inverses.clear();
        iteration.operator.restore(&mut self.system);
        let direct = Inversion::factors(&mut self.system, &self.scales, &self.constants, log);
        self.inversion =
            direct.map_err(|cause| cause.help(format!("before that, {}", failure.message())))?;
        self.solve(loads, policy, log)
    }
}

/// An iteration would pass over a constant that nothing determines, unless it is among the known `constants`.
fn refuse_open_constants(
    system: &System,
    scales: &Scales,
    constants: &[Constant],
    log: &Log,
) -> Result<()> {
    for field in 0..system.fields.len() {
        let is_open = system.fields[field].space().value_shape().is_empty()
            && constants.iter().all(|constant| constant.field != field)
            && !system.open_constants(field, scales)?.is_empty();
        if is_open {
            return Err(log.failure(singular(&system.names[field])));
        }
    }
    Ok(())
}
