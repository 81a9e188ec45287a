//! Users' own equations.

use super::{
    Solution, Unknown,
    compatibility::{correction, is_explained, lost_in_interpolation},
    regularity::Regularity,
    run::Run,
    solution::Measured,
};
use crate::{
    Data, Element, Error, Result, Space,
    expr::{Leaf, Measure, Role, Scalar, Scope, Side},
    output::significant,
    solvers::solve_coupled,
    space::Constraints,
};
use crate::{
    assembly::{Product, products},
    expr::Field,
};
use unisolve_compiler::{Jet, Mapping, Trace, check::Smoothness, exact::Monomial, text::names};
use unisolve_elements::prelude::*;

/// The load that the exact solution gives: the form's differential operator, found by integrating by parts in
/// each cell and leaving out the terms on its boundary, plus the form's own boundary terms.
fn manufactured(scope: &Scope, unknowns: &[Unknown], bilinear: Scalar) -> Result<Scalar> {
    let graph = &scope.graph;
    let exact = unknowns
        .iter()
        .map(|unknown| scope.text(&format!("{}_exact", unknown.name)))
        .collect::<Result<Vec<_>>>()?;
    let applied = graph.substitute(bilinear, |leaf| match leaf {
        Leaf::Jet(_, symbol, jet) => match scope.symbols[symbol].role {
            Role::Trial(field) => {
                Some(graph.partial(exact[field].entries[jet.component], jet.derivative))
            }
            _ => None,
        },
        _ => None,
    });
    let mut terms = Vec::new();
    for (measure, mut integrand) in scope.integrands(applied)? {
        let test = |leaf| {
            if let Leaf::Jet(_, symbol, jet) = leaf {
                Some((symbol, jet))
            } else {
                None
            }
        };
        if let (Measure::Cells(_), Some((parts, _))) =
            (&measure, graph.linear_parts(integrand, test))
        {
            integrand = graph.add(parts.into_iter().map(|((symbol, jet), coefficient)| {
                let value = graph.leaf(Leaf::Jet(
                    Side::Only,
                    symbol,
                    Jet {
                        derivative: Monomial::ONE,
                        ..jet
                    },
                ));
                graph
                    .multiply(value, graph.partial(coefficient, jet.derivative))
                    .scaled((-1f64).powi(jet.derivative.degree() as i32))
            }));
        }
        terms.push(graph.multiply(integrand, scope.measure_leaf(measure)));
    }
    Ok(graph.add(terms))
}

/// The density of the flux that the boundary values `values` of field `of` put into the equation of the constant
/// test function of field `tested`. On cells, a term c ∂ᵢu gives c nᵢ u by the divergence theorem.
fn flux(
    scope: &Scope,
    form: &[(Measure, Vec<Product>)],
    [tested, of]: [usize; 2],
    values: &Field,
) -> Scalar {
    let graph = &scope.graph;
    let mut terms = Vec::new();
    for (measure, products) in form {
        for Product {
            test,
            trial,
            coefficient,
        } in products
        {
            if test.field != tested || test.jet.derivative != Monomial::ONE || trial.field != of {
                continue;
            }
            let weight = match (measure, trial.jet.derivative.split()) {
                (Measure::Cells(_), Some((axis, Monomial::ONE))) => graph.leaf(Leaf::Normal(axis)),
                (Measure::Boundary(_), None) => Scalar::ONE,
                _ => continue,
            };
            terms.push(graph.multiply(
                graph.multiply(*coefficient, weight),
                values.entries[trial.jet.component],
            ));
        }
    }
    graph.add(terms)
}

/// The norms in which an element is meant to converge.
fn norms(element: &Element, is_plate: bool) -> impl Iterator<Item = (&'static str, &'static str)> {
    let mapping = element.data().mapping;
    let has = |trace| element.smoothness(trace) != Smoothness::None;
    let all = [
        ("l2", "#", true),
        ("grad", "grad(#)", is_plate || has(Trace::Value)),
        ("curl", "curl(#)", mapping == Mapping::Covariant),
        ("div", "div(#)", mapping == Mapping::Contravariant),
        (
            "grad_curl",
            "grad(curl(#))",
            mapping == Mapping::Covariant && has(Trace::Curl),
        ),
        ("hessian", "hessian(#)", is_plate),
    ];
    all.into_iter()
        .filter(|norm| norm.2)
        .map(|norm| (norm.0, norm.1))
}

pub(super) fn solve(run: &Run, bilinear: &Data) -> Result<Solution> {
    let problem = run.problem;
    let unknowns = &run.problem.unknowns;
    if unknowns.is_empty() {
        return Err(Error::new("a weak form needs at least one field"));
    }
    run.require_direct("weak forms")?;
    let mut scope = run.scope(&[])?;
    let mut spaces = Vec::new();
    for (
        field,
        Unknown {
            name,
            test,
            element,
            place,
        },
    ) in unknowns.iter().enumerate()
    {
        let space = Space::new(run.mesh, element)?;
        scope
            .bind(name, &space, Role::Trial(field))
            .and_then(|_| scope.bind(test, &space, Role::Test(field)))
            .map_err(|error| error.near(place.as_ref()))?;
        spaces.push(space);
    }

    let form = |data: &Data, what: &str, arguments: usize| {
        let form = scope
            .data(data)
            .and_then(|field| field.as_scalar().copied());
        form.and_then(|form| {
            crate::assembly::check_arguments(&scope, what, form, arguments).map(|()| form)
        })
        .map_err(|error| error.near(data.place()))
    };
    let left = form(bilinear, "the bilinear form", 2)?;
    let right = match (
        &problem.linear,
        unknowns
            .iter()
            .find(|unknown| !problem.has_exact(&unknown.name)),
    ) {
        (Some(linear), _) => form(linear, "the linear form", 1)?,
        (None, None) => manufactured(&scope, unknowns, left)?,
        (None, Some(unknown)) => {
            let error = Error::new(format!(
                "there is no linear form, and no exact solution for `{}` to derive one from",
                unknown.name
            ));
            return Err(error
                .help("for no load, write linear = 0")
                .near(bilinear.place()));
        }
    };
    let terms = products(&scope, "the bilinear form", left)?;
    let mut regularities = Vec::new();
    let mut all_conditions = Vec::new();
    let mut fields = Vec::new();
    for (field, Unknown { name, element, .. }) in unknowns.iter().enumerate() {
        let regularity = Regularity::of(&scope.graph, &terms, field, element);
        if let Some(warning) = regularity.warning(name, element) {
            run.warn(warning);
        }
        let mut conditions = problem.conditions_on(&scope, field)?;
        for condition in conditions
            .iter_mut()
            .filter(|condition| condition.traces.is_none())
        {
            condition.traces = regularity.default_traces(
                &spaces[field],
                problem.is_exact(&scope, name, &condition.value)?,
            );
        }
        fields.push(Constraints::new(&scope, name, &spaces[field], &conditions)?);
        all_conditions.push(conditions);
        regularities.push(regularity);
    }
    unknowns
        .iter()
        .filter(|unknown| problem.has_exact(&unknown.name))
        .try_for_each(|unknown| scope.text(&format!("{}_exact", unknown.name)).map(drop))?;
    if let Some((name, data)) = problem
        .settings
        .iter()
        .find(|(name, _)| !scope.has_reached(name))
    {
        return Err(Error::new(format!("`{name}` is set, but nothing uses it"))
            .help("a source acts through the linear form, as in linear = \"f * v\"")
            .near(data.place()));
    }
    scope.check_definitions()?;
    let mut stage = run.stage(
        Some(""),
        scope,
        fields,
        [(left, "the bilinear form"), (right, "the linear form")],
    )?;
    stage.assemble(&stage.blocks.keys().copied().collect::<Vec<_>>())?;

    run.phase("solve");
    let scales = stage.system.scales()?;
    let mut constants = Vec::new();
    let mut means = Vec::new();
    for (typed, mean) in &problem.means {
        let field = unknowns.iter().position(|unknown| unknown.name == *typed);
        let field = field.ok_or_else(|| {
            names::unknown(
                "field",
                typed,
                unknowns.iter().map(|unknown| unknown.name.as_str()),
            )
        })?;
        let fault = |message: String| Error::new(message).near(unknowns[field].place.as_ref());
        let open = if unknowns[field].element.data().shape.is_empty() {
            stage.system.open_constants(field, &scales)?
        } else {
            Vec::new()
        };
        if open.is_empty() {
            return Err(fault(format!(
                "`{typed}` is given a mean, but it is not a scalar that the equations determine only up to a constant"
            )));
        }
        for constant in open {
            if let Some(imbalance) = stage.system.balance(&constant, &scales)? {
                let mut lost = 0.0;
                for (other, conditions) in all_conditions.iter().enumerate() {
                    let density =
                        |scope: &Scope, gap: &Field| Ok(flux(scope, &terms, [field, other], gap));
                    lost += lost_in_interpolation(
                        &mut stage.scope,
                        conditions,
                        &stage.system.fields[other],
                        density,
                    )?;
                }
                let test = &unknowns[field].test;
                let finding = format!(
                    "with `{test}` = 1 the left-hand side is 0, but the right-hand side is {}",
                    significant(imbalance.defect, 4)
                );
                if !is_explained(&imbalance, run.mesh, lost) {
                    return Err(fault(format!("incompatible data: {finding}")));
                }
                let source = format!("the source that multiplies `{test}`");
                run.warn(correction(
                    &imbalance,
                    &finding,
                    &source,
                    -imbalance.density,
                ));
            }
            constants.push(constant);
            means.push(*mean);
        }
    }
    let solved = solve_coupled(&stage.system, &scales, &constants, &run.log);
    let mut solved = solved.map_err(|error| match run.log.failed.get() {
        true => error.help("a field that is determined only up to a constant needs a `mean`"),
        false => error,
    })?;
    constants
        .iter()
        .zip(means)
        .for_each(|(constant, mean)| constant.set_mean(&mut solved[constant.field], mean));

    let mut solution = run.finish(
        unknowns
            .iter()
            .map(|unknown| unknown.name.as_str())
            .zip(stage.functions(&solved)?)
            .collect(),
    )?;
    run.phase("errors");
    let measured = unknowns
        .iter()
        .enumerate()
        .filter(|(_, unknown)| problem.has_exact(&unknown.name));
    solution.measure(measured.flat_map(|(field, Unknown { name, element, .. })| {
        let label = move |norm: &str| {
            if field == 0 {
                norm.to_owned()
            } else {
                format!("{name}_{norm}")
            }
        };
        norms(element, regularities[field].has_second_derivatives).map(move |(norm, quantity)| {
            Measured {
                name: label(norm),
                field: name.clone(),
                exact: format!("{name}_exact"),
                quantity,
                up_to_constant: false,
            }
        })
    }))?;
    Ok(solution)
}
