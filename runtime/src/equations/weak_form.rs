//! Users' own linear equations: a(u, v) = l(v) for all v, in any fields.

use super::{
    context::Context,
    fields::{Fields, read},
    manufactured::manufactured_load,
    means::{Boundaries, Means},
    nodal::{is_lumped, nodal_unknowns, solve_matrix_free},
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
    space::Function,
};
use unisolve_elements::prelude::*;

pub(super) fn solve(context: &Context, bilinear: &Data) -> Result<Solution> {
    let mut fields = Fields::new(context)?;
    let mut scope = fields.scope(&context.definitions)?;
    let form = read(&scope, bilinear, |form| {
        BilinearForm::bilinear(&scope, "the bilinear form", form)
    })?;
    let load = linear_form(context.problem, &scope, &form)
        .map_err(|error| error.near(bilinear.place()))?;
    fields.examine(&scope, &form);
    let walls = fields.walls(&scope)?;
    fields.check_all_is_used(&scope)?;

    let nodal = match is_lumped(&scope, &form, &load) {
        true => None,
        false => nodal_unknowns(context, &walls)?,
    };
    let is_nodal = nodal.is_some();
    let walls = nodal.map_or(walls, |nodal| vec![nodal]);
    scope.move_field(0, walls[0].space());
    let setting = Setting {
        scope,
        fields: walls,
    };
    let mut stage = setting.stage(context, &form, &load, Kept::System)?;
    let matrix_free = match is_nodal {
        true => solve_matrix_free(context, &mut stage, &form)?,
        false => None,
    };
    let mut functions = match matrix_free {
        Some(function) => {
            drop(stage);
            vec![function]
        }
        None => solve_assembled(&fields, stage, &form)?,
    };
    if is_nodal {
        functions[0] = functions[0].rebased(&fields.spaces[0])?;
    }
    fields.measured(fields.state(&context.definitions, functions))
}

/// The function of each field, from the matrix of the form.
fn solve_assembled(
    fields: &Fields,
    mut stage: Stage,
    form: &BilinearForm,
) -> Result<Vec<Function>> {
    let context = fields.context;
    stage.assemble_all()?;
    let Stage {
        scope, mut system, ..
    } = stage;

    context.timer.enter(Phase::Solve);
    let scales = system.scales()?;
    let means = Means::new(context, &system, &scales)?;
    let boundaries = Boundaries {
        scope: &scope,
        form,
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
        || structure(&scope, form),
        &context.usage(1),
    );
    let mut solver = solver.map_err(|error| context.advise_mean(error))?;
    let mut unknowns = solver.solve(&loads, &context.policy, &context.log)?;
    means.impose(&mut unknowns);
    solver.system.functions(&unknowns)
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
