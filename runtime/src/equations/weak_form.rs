//! Users' own linear equations: a(u, v) = l(v) for all v, in any fields.

use super::{
    context::Context,
    fields::{Fields, read},
    manufactured::manufactured_load,
    means::{Boundaries, Means},
    own_terms::structure,
    phase::Phase,
    problem::{Problem, Unknown},
    solution::Solution,
    stage::{Kept, Setting, Stage},
};
use crate::{
    Error, Result,
    forms::{BilinearForm, Data, LinearForm, Scope},
    solvers::SystemSolver,
};
use unisolve_elements::prelude::*;

pub(super) fn solve(context: &Context, bilinear: &Data) -> Result<Solution> {
    let mut fields = Fields::new(context)?;
    let scope = fields.scope(&context.definitions)?;
    let form = read(&scope, bilinear, |form| {
        BilinearForm::bilinear(&scope, "the bilinear form", form)
    })?;
    let load = linear_form(context.problem, &scope, &form)
        .map_err(|error| error.near(bilinear.place()))?;
    fields.examine(&scope, &form);
    let walls = fields.walls(&scope)?;
    fields.check_all_is_used(&scope)?;

    let setting = Setting {
        scope,
        fields: walls,
    };
    let mut stage = setting.stage(context, &form, &load, Kept::System)?;
    stage.assemble_all()?;
    let Stage {
        scope, mut system, ..
    } = stage;

    context.timer.enter(Phase::Solve);
    let scales = system.scales()?;
    let means = Means::new(context, &system, &scales)?;
    let boundaries = Boundaries {
        scope: &scope,
        form: &form,
        conditions: &fields.conditions(&scope)?,
    };
    for warning in means.balance(context, &mut system, &scales, &boundaries)? {
        context.diagnosis.warn(warning);
    }
    let loads = std::mem::take(&mut system.loads);
    let solver = SystemSolver::new(
        system,
        scales,
        means.constants.clone(),
        || structure(&scope, &form),
        &context.usage(1),
    );
    let mut solver = solver.map_err(|error| context.advise_mean(error))?;
    let mut unknowns = solver.solve(&loads, &context.policy, &context.log)?;
    means.impose(&mut unknowns);
    let functions = solver.system.functions(&unknowns)?;
    drop(solver);
    fields.measured(fields.state(&context.definitions, functions))
}

/// The given right-hand side, or else the one that the exact solutions give.
fn linear_form(problem: &Problem, scope: &Scope, bilinear: &BilinearForm) -> Result<LinearForm> {
    let split = |form| LinearForm::linear(scope, "the linear form", form);
    if let Some(linear) = &problem.linear {
        return read(scope, linear, split);
    }
    if let Some(Unknown { name, .. }) = problem
        .unknowns
        .iter()
        .find(|unknown| !problem.has_exact(&unknown.name))
    {
        let error = Error::new(format!(
            "there is no linear form, and no exact solution for `{name}` to derive one from"
        ));
        return Err(error.help("for no load, write linear = 0"));
    }
    split(manufactured_load(scope, bilinear)?)
}
