//! The quad-curl equation, and the steps that it shares with Maxwell's.

use super::{
    Solution, brinkman,
    built_in::{LINEAR, QUAD_CURL},
    fitness::{self, neighbours},
    run::{Run, Stage},
};
use crate::{
    Element, Error, Function, Result, Space,
    algebra::{natural_scale, times},
    assembly::blocks,
    boundary::Essential,
    expr::Scope,
    solvers::{CurlSolver, Decoupled, Gauge, Positive, solve_coupled, solve_gauged},
    space::{Conductors, Constraints},
};
use unisolve_compiler::{
    Trace,
    check::{Derivative, Smoothness},
};
use unisolve_elements::prelude::*;

/// The constraints on the field and on its multiplier, and the number of harmonic fields that the latter removes.
pub(super) fn constrain(
    scope: &Scope,
    spaces: [&Space; 2],
    conditions: &[Essential],
    conductors: &Conductors,
) -> Result<(Vec<Constraints>, usize)> {
    if conditions
        .iter()
        .flat_map(|condition| &condition.traces)
        .any(|traces| !traces.contains(&Trace::Tangential))
    {
        return Err(Error::new(
            "`traces` must include \"tangential\" in this equation",
        ));
    }
    let field = Constraints::new(scope, "u", spaces[0], conditions)?;
    if !field.open_bodies().is_empty() {
        return Err(Error::new(
            "the system is singular: a separate part of the mesh has no boundary condition",
        ));
    }
    let (multiplier, harmonic) = Constraints::potential(spaces[1], &field.facets, conductors)?;
    Ok((vec![field, multiplier], harmonic))
}

/// The right-hand side. Where the multiplier is free on the boundary, an exact solution's flux comes in.
pub(super) fn with_flux(run: &Run, linear: &str) -> String {
    if run.problem.has_exact("u") {
        format!("{linear} + dot(u_exact, n) * q * ds")
    } else {
        linear.to_owned()
    }
}

fn gauged(
    run: &Run,
    stage: &Stage,
    solver: &mut dyn CurlSolver,
    has_mass: bool,
    iterative: bool,
) -> Result<Vec<Function>> {
    let system = &stage.system;
    let mut gauge = Gauge::new(
        [&system.fields[0], &system.fields[1]],
        &system.blocks[&[1, 0]],
        iterative,
        &run.log,
    )?;
    stage.functions(&solve_gauged(
        solver,
        &mut gauge,
        &system.loads,
        has_mass,
        run.solver.stop,
        &run.log,
    )?)
}

/// What the operator does to gradients.
pub(super) enum Mass {
    None,
    /// It has a mass term with the constraint's weight, and so keeps gradients and other fields apart.
    AsConstraint,
    /// It has a mass term only where the multiplier is constant. These are all the potentials.
    InConductors(Box<Constraints>),
    Other,
}

/// Solves with the assembled operator: by its factors, or if it is of second order, with Hiptmair and Xu's preconditioner.
pub(super) fn assembled(
    run: &Run,
    mut stage: Stage,
    mass: Mass,
    iterative: bool,
) -> Result<Vec<Function>> {
    stage.assemble(&[[0, 0], [1, 0]])?;
    run.phase("solve");
    let system = &mut stage.system;
    let field = &system.fields[0];
    let matrix = &system.blocks[&[0, 0]];
    let solver = match iterative {
        true => Some(Positive::hiptmair_xu(
            system.blocks.remove(&[0, 0]).expect("it was assembled"),
            field,
            match &mass {
                Mass::None => None,
                Mass::InConductors(potentials) => Some(potentials),
                Mass::AsConstraint | Mass::Other => Some(&system.fields[1]),
            },
        )?),
        false => Positive::direct(
            matrix.clone(),
            &natural_scale(matrix, &field.masses()?),
            field,
        )?,
    };
    if let Some(mut solver) = solver {
        return gauged(
            run,
            &stage,
            &mut solver,
            matches!(mass, Mass::Other),
            iterative,
        );
    }
    // A negative β or γ has made the operator indefinite.
    system.mirror();
    let unknowns = solve_coupled(system, &system.scales()?, &[], &run.log)?;
    stage.functions(&unknowns)
}

/// Solves by second-order steps in the element's space and in the two that follow it.
fn decoupled(
    run: &Run,
    mut stage: Stage,
    next: &[Element],
    has_mass: bool,
    iterative: bool,
) -> Result<Vec<Function>> {
    stage.assemble(&[[1, 0]])?;
    for (key, block) in blocks(
        &stage.scope,
        "`gamma`",
        stage.scope.form("gamma * dot(u, v)")?,
    )? {
        stage.system.insert(key, &block)?;
    }
    run.phase("solve");
    let system = &mut stage.system;
    let field = &system.fields[0];
    let spaces = [
        Space::new(run.mesh, &next[0])?,
        Space::new(run.mesh, &next[1])?,
    ];
    let mut velocity = Constraints::zero_on(&spaces[0], &field.facets).on(run.part)?;
    let whole_curl = velocity
        .space
        .transfer_from(&field.space, Some(Derivative::Curl))?;
    velocity.lift = times(&whole_curl, &field.lift);
    let curl = velocity.reduce_map(&whole_curl, field)?;
    drop(whole_curl);

    let fields = [velocity, Constraints::zero_on(&spaces[1], &[])];
    let mut flow = brinkman::Stokes::new(run, None, (fields, &[]), ["mu", "beta"], "0")?;
    run.phase("solve");
    let solver = flow.solver(run, iterative)?;
    let velocity = &flow.stage.system.fields[0];
    let pressure = &flow.stage.system.fields[1];
    // A tunnel through the domain carries a flow that is no curl; the dimensions then do not add up.
    let is_exact = system.fields[1].all_unknowns() + velocity.all_unknowns() + flow.constants.len()
        == field.all_unknowns() + pressure.all_unknowns();
    let mut solver = Decoupled::new(
        [field, velocity],
        curl,
        (solver, pressure.unknowns()),
        system.blocks.remove(&[0, 0]),
        is_exact,
        iterative,
    )?;
    solver.add_load(flow.stage.system.loads.swap_remove(0), &mut system.loads[0]);
    drop(flow);
    gauged(run, &stage, &mut solver, has_mass, iterative)
}

pub(super) fn finish(run: &Run, functions: Vec<Function>) -> Result<Solution> {
    run.finish(["u", "p"].into_iter().zip(functions).collect())
}

pub(super) fn quad_curl(run: &Run, element: &Element, always_decoupled: bool) -> Result<Solution> {
    fitness::require(element, "quad-curl", Trace::Curl, false)?;
    let space = Space::new(run.mesh, element)?;
    let may_decouple = always_decoupled || run.iterates(&space, None)?;
    let complex = neighbours(element, "quad-curl", [1, if may_decouple { 2 } else { 0 }])?;
    let potential = Space::new(run.mesh, &complex.potential(element, "quad-curl")?)?;
    let scope = run.scope(&[&space, &potential])?;
    let [mu, beta, gamma] = [
        run.range(&scope, "mu")?,
        run.range(&scope, "beta")?,
        run.range(&scope, "gamma")?,
    ];
    let has_mass = !gamma.is_zero();
    // With no mass term, only the multiplier can remove the harmonic field of a cavity.
    let conductors = Conductors {
        cells: Vec::new(),
        floating: !has_mass,
    };
    let (fields, _) = constrain(
        &scope,
        [&space, &potential],
        &run.problem.conditions_on_u(&scope, true)?,
        &conductors,
    )?;
    if mu.is_zero() && element.smoothness(Trace::Tangential) == Smoothness::None {
        run.warn(format!(
            "{element} is not smooth enough for mu = 0: its tangential trace is not continuous, even in the mean, \
             so the solution may converge to a wrong one"
        ));
    }

    let obstacle = match () {
        () if complex.next.len() < 2 => {
            Some("an element whose complex does not go on to a velocity and a pressure")
        }
        () if !fields[0].is_plain => Some("boundary conditions with `traces`"),
        () if beta.is_negative_somewhere() || gamma.is_negative_somewhere() => {
            Some("a negative beta or gamma")
        }
        () if mu.is_zero() && beta.is_zero() => Some("mu = beta = 0"),
        () => None,
    };
    if let Some(reason) = obstacle.filter(|_| always_decoupled) {
        return Err(
            Error::new(format!("there is no decoupled method for {reason}"))
                .help("use method = \"mixed\""),
        );
    }
    let iterative = run.iterates(&space, obstacle)?;
    let stage = run.built_in_stage(
        Some(""),
        (fields, &[]),
        [&QUAD_CURL.bilinear(), &with_flux(run, LINEAR)],
    )?;
    match iterative || always_decoupled {
        true => finish(
            run,
            decoupled(run, stage, &complex.next, has_mass, iterative)?,
        ),
        false => finish(
            run,
            assembled(
                run,
                stage,
                if has_mass { Mass::Other } else { Mass::None },
                false,
            )?,
        ),
    }
}
