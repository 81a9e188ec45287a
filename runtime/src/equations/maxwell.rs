//! Maxwell's equations: curl(β curl u) + γ u = f.
//!
//! The curl does not see gradients, so something else must determine them. Where γ ≠ 0 the mass term does. Where
//! γ = 0 a multiplier does, with a condition on div u.

use super::{
    Solution,
    built_in::{LINEAR, MAXWELL},
    curl::{Mass, assembled, constrain, finish, with_flux},
    fitness::{self, neighbours},
    run::Run,
};
use crate::{
    Element, Error, Function, Result, Space,
    assembly::{Patch, ValueRange, integrals},
    expr::{Role, Scope},
    output::significant,
    solvers::auxiliary::standard,
    space::{Conductors, Constraints},
};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

const EQUATION: &str = "Maxwell's equations";

/// In a cell where γ vanishes only in part, this share of it stands in for the zeros, so that the whole cell conducts.
const LEAK: f64 = 1e-6;

/// A load of which less than this share had to be taken away had no more divergence than quadrature explains.
const NEGLIGIBLE: f64 = 1e-5;

pub(super) fn solve(run: &Run, element: &Element) -> Result<Solution> {
    fitness::require(element, EQUATION, Trace::Tangential, true)?;
    let potential = neighbours(element, EQUATION, [1, 0])?.potential(element, EQUATION)?;
    let space = Space::new(run.mesh, element)?;
    let potential = Space::new(run.mesh, &potential)?;
    let scope = run.scope(&[&space, &potential])?;
    let mut conditions = run.problem.conditions_on_u(&scope, false)?;
    // An element for quad-curl has functionals of the curl on the boundary, which must stay free here.
    let is_for_quad_curl = element.smoothness(Trace::Curl) != Smoothness::None;
    if is_for_quad_curl {
        conditions
            .iter_mut()
            .for_each(|condition| condition.traces = Some(vec![Trace::Tangential]));
    }
    let (fields, _) = constrain(
        &scope,
        [&space, &potential],
        &conditions,
        &Conductors::FLOATING_WALLS,
    )?;
    let gamma = run.range(&scope, "gamma")?;
    let obstacle = match gamma.is_negative_somewhere() {
        true => Some("a negative gamma"),
        false => is_for_quad_curl.then_some("Maxwell's equations with an element for quad-curl"),
    };
    let iterative = run.iterates(&space, obstacle)?;
    if gamma.is_zero() {
        let stage = run.built_in_stage(
            Some(""),
            (fields, &[]),
            [&MAXWELL.bilinear(), &with_flux(run, LINEAR)],
        )?;
        return finish(run, assembled(run, stage, Mass::None, iterative)?);
    }
    if run.problem.has_exact("p") || run.problem.is_set("g") {
        return Err(Error::new(
            "unless gamma is zero, Maxwell's equations have no `p` and no `g`: the load decides the divergence",
        ));
    }
    let u = if gamma.lowest > 0.0 || gamma.highest < 0.0 {
        with_mass(run, fields, gamma.lowest.signum(), iterative)?
    } else {
        with_conductors(run, &scope, fields, iterative)?
    };
    finish(run, vec![u])
}

/// For a γ that has the given sign everywhere.
///
/// Testing with gradients gives (γ u, grad q) = (f, grad q). Imposing that apart keeps the gradient part of u
/// accurate where γ h² is too small to survive rounding in the matrix.
fn with_mass(run: &Run, fields: Vec<Constraints>, sign: f64, iterative: bool) -> Result<Function> {
    let load = if run.problem.is_set("f") || !run.problem.has_exact("u") {
        "f"
    } else {
        "gamma * u_exact"
    };
    let bilinear = format!(
        "{} + {sign} * gamma * ({})",
        MAXWELL.energy, MAXWELL.constraint
    );
    let linear = format!("dot(f, v) + {sign} * dot({load}, grad(q))");
    let stage = run.built_in_stage(Some(""), (fields, &[]), [&bilinear, &linear])?;
    Ok(assembled(run, stage, Mass::AsConstraint, iterative)?.swap_remove(0))
}

/// For a γ that vanishes in some cells or changes its sign, as for eddy currents.
///
/// The kernel is the gradients of the potentials that are constant on each conductor. With those for the multiplier,
/// the solution is the limit for a small γ between the conductors.
fn with_conductors(
    run: &Run,
    scope: &Scope,
    mut fields: Vec<Constraints>,
    iterative: bool,
) -> Result<Function> {
    let gamma = scope.form("gamma")?;
    let ranges = ValueRange::on_cells(scope, "`gamma`", gamma, &Patch::all_cells(run.mesh))?;
    let cells = (0..)
        .zip(&ranges)
        .filter(|(_, range)| !range.is_zero())
        .map(|(cell, _)| cell)
        .collect();
    let conductors = Conductors {
        cells,
        floating: true,
    };
    let (multiplier, _) = Constraints::potential(&fields[1].space, &fields[1].facets, &conductors)?;
    let potentials = std::mem::replace(&mut fields[1], multiplier).on(run.part)?;

    // The matrix must have a mass term in just these cells, at whichever points it samples γ.
    let extreme = |range: ValueRange| {
        if range.highest > 0.0 {
            range.highest
        } else {
            range.lowest
        }
    };
    let leaks =
        (0..run.part.cell_count()).map(|cell| LEAK * extreme(ranges[run.part.in_whole(cell)]));
    let leak = Function::new(
        &Space::new(run.part, &standard(run.part, "discontinuous", 0)?)?,
        leaks.collect(),
    )?;
    let is_by_cells = scope.degree(&[gamma]).exact == Some(0);
    let weight = if is_by_cells {
        "gamma"
    } else {
        "if(gamma_leak, if(gamma, gamma, gamma_leak), 0)"
    };
    let bilinear = format!(
        "beta * inner(curl(u), curl(v)) + {weight} * dot(u, v) + {}",
        MAXWELL.constraint
    );
    let linear = match run.problem.has_exact("u") {
        true => format!("dot(f + ({weight} - gamma) * u_exact, v) + dot(u_exact, grad(q))"),
        false => "dot(f, v)".to_owned(),
    };
    let stage = run.built_in_stage(
        Some(""),
        (fields, &[("gamma_leak", &leak)]),
        [&bilinear, &linear],
    )?;
    let mut functions = assembled(
        run,
        stage,
        Mass::InConductors(Box::new(potentials)),
        iterative,
    )?;

    let mut scope = Scope::with(run.part, &run.definitions)?;
    scope.bind("p", functions[1].space(), Role::Known(functions[1].clone()))?;
    let squares = integrals(
        &scope,
        "the load",
        &[scope.form("norm2(grad(p))")?, scope.form("norm2(f)")?],
    )?;
    let share = (squares[0] / squares[1]).sqrt();
    if share > NEGLIGIBLE && share.is_finite() {
        run.warn(format!(
            "the load is incompatible where gamma = 0, since it has a divergence there: \
             this was corrected by taking away a gradient of {} % of its size",
            significant(100.0 * share, 2)
        ));
    }
    Ok(functions.swap_remove(0))
}
