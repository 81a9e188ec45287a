//! Users' own equations: a(u, v) = l(v) for all v, in any fields.

use super::{
    context::Context,
    definitions::exact_name,
    errors::Measured,
    manufactured::manufactured_load,
    means::{Boundaries, Means},
    phase::Phase,
    problem::{Problem, Unknown},
    regularity::Regularity,
    solution::Solution,
    stage::{Kept, Setting, Stage},
};
use crate::{
    Element, Error, Operator, Result,
    expr::Scalar,
    forms::{BilinearForm, Data, LinearForm, Scope},
    solvers::solve_coupled,
    space::{Constraints, Function, Unknowns},
};
use unisolve_compiler::{Mapping, Trace, check::Smoothness};
use unisolve_elements::prelude::*;

pub(super) fn solve(context: &Context, bilinear: &Data) -> Result<Solution> {
    let problem = context.problem;
    if problem.unknowns.is_empty() {
        return Err(Error::new("a weak form needs at least one field"));
    }
    context.policy.require_direct("weak forms")?;
    let mut scope = context.scope()?;
    for Unknown {
        name,
        test,
        element,
        place,
    } in &problem.unknowns
    {
        let added = scope.add_field(name, test, &context.space(element)?);
        added.map_err(|error| error.near(place.as_ref()))?;
    }
    let form = read(&scope, bilinear, |form| {
        BilinearForm::bilinear(&scope, "the bilinear form", form)
    })?;
    let load = linear_form(problem, &scope, &form).map_err(|error| error.near(bilinear.place()))?;

    let mut regularities = Vec::new();
    let mut all_conditions = Vec::new();
    let mut fields = Vec::new();
    for (field, Unknown { name, element, .. }) in problem.unknowns.iter().enumerate() {
        let space = &scope.fields[field].space;
        let regularity = Regularity::of(&scope.graph, &form, field, element);
        if let Some(warning) = regularity.warning(name, element) {
            context.diagnosis.warn(warning);
        }
        let mut conditions = problem.conditions_on(&scope, field)?;
        for condition in conditions
            .iter_mut()
            .filter(|condition| condition.traces.is_none())
        {
            condition.traces = regularity.default_traces(space, condition.origin);
        }
        fields.push(Unknowns::new(
            Constraints::new(&scope, name, space, &conditions)?,
            context.domain,
        )?);
        all_conditions.push(conditions);
        regularities.push(regularity);
    }
    check_all_is_used(problem, &scope)?;

    let mut stage = Setting { scope, fields }.stage(context, &form, &load, Kept::System)?;
    stage.assemble_all()?;
    let boundaries = Boundaries {
        form: &form,
        conditions: &all_conditions,
    };
    let functions = solve_system(context, stage, boundaries)?;

    let names: Vec<&str> = problem
        .unknowns
        .iter()
        .map(|unknown| unknown.name.as_str())
        .collect();
    let mut solution = context.solution(&names, functions);
    context.timer.enter(Phase::Errors);
    solution.measure(all_norms(problem, &regularities))?;
    Ok(solution)
}

/// Splits a user's form, and points at it if it is at fault.
fn read<T>(scope: &Scope, data: &Data, split: impl FnOnce(Scalar) -> Result<T>) -> Result<T> {
    let form = scope
        .data(data)
        .and_then(|field| field.as_scalar().copied());
    form.and_then(split)
        .map_err(|error| error.near(data.place()))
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

/// A source that nothing uses is a mistake, and a definition that nothing uses may still have one.
fn check_all_is_used(problem: &Problem, scope: &Scope) -> Result<()> {
    for Unknown { name, .. } in &problem.unknowns {
        if problem.has_exact(name) {
            scope.text(&exact_name(name))?;
        }
    }
    if let Some((name, data)) = problem
        .settings
        .iter()
        .find(|(name, _)| !scope.has_reached(name))
    {
        let error = Error::new(format!("`{name}` is set, but nothing uses it"));
        return Err(error
            .help("a source acts through the linear form, as in linear = \"f * v\"")
            .near(data.place()));
    }
    scope.check_definitions()
}

fn solve_system(
    context: &Context,
    mut stage: Stage,
    boundaries: Boundaries,
) -> Result<Vec<Function>> {
    context.timer.enter(Phase::Solve);
    let scales = stage.system.scales()?;
    let means = Means::new(context, &mut stage, &scales, boundaries)?;
    let outcome = solve_coupled(&stage.system, &scales, &means.constants, &context.log);
    let mut unknowns = outcome.map_err(|error| match context.log.failed.get() {
        true => error.help("a field that is determined only up to a constant needs a `mean`"),
        false => error,
    })?;
    means.impose(&mut unknowns);
    stage.functions(&unknowns)
}

/// The errors of each field that has an exact solution. Those of the first go without its name.
fn all_norms(problem: &Problem, regularities: &[Regularity]) -> Vec<Measured> {
    let mut all = Vec::new();
    for (field, Unknown { name, element, .. }) in problem.unknowns.iter().enumerate() {
        if !problem.has_exact(name) {
            continue;
        }
        let prefix = if field == 0 {
            String::new()
        } else {
            format!("{name}_")
        };
        all.extend(
            norms(element, &regularities[field]).map(|(norm, operator)| Measured {
                name: format!("{prefix}{norm}"),
                field: name.clone(),
                exact: exact_name(name),
                operator,
                up_to_constant: false,
            }),
        );
    }
    all
}

/// The norms in which an element is meant to converge, by name.
fn norms(
    element: &Element,
    regularity: &Regularity,
) -> impl Iterator<Item = (&'static str, Operator)> {
    let mapping = element.data().mapping;
    let is_tied = |trace| element.smoothness(trace) != Smoothness::None;
    let is_plate = regularity.has_second_derivatives;
    let is_stress =
        element.value_shape().len() == 2 && element.smoothness(Trace::Normal) == Smoothness::Full;
    let all = [
        Some(("l2", Operator::Value)),
        (is_plate || is_tied(Trace::Value)).then_some(("grad", Operator::Grad)),
        (mapping == Mapping::Covariant).then_some(("curl", Operator::Curl)),
        (mapping == Mapping::Contravariant || is_stress).then_some(("div", Operator::Div)),
        (mapping == Mapping::Covariant && is_tied(Trace::Curl))
            .then_some(("grad_curl", Operator::GradCurl)),
        is_plate.then_some(("hessian", Operator::Hessian)),
    ];
    all.into_iter().flatten()
}
