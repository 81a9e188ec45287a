//! The quad-curl and Maxwell equations.

use super::{
    Solution, brinkman,
    built_in::{LINEAR, MAXWELL, QUAD_CURL},
    fitness::{self, neighbours},
    run::{Run, Stage},
};
use crate::{
    Element, Error, Function, Result, Space,
    algebra::{natural_scale, times},
    assembly::blocks,
    expr::Scope,
    solvers::{CurlSolver, Decoupled, Gauge, Positive, solve_coupled, solve_gauged},
    space::{Constraints, Essential},
};
use unisolve_compiler::{
    Trace,
    check::{Derivative, Smoothness},
};

/// The constraints on the field and on its multiplier, and the number of harmonic fields that the latter removes.
///
/// With no mass term, the multiplier is `floating`: free on each further part of the boundary.
pub(super) fn constrain(
    scope: &Scope,
    spaces: [&Space; 2],
    conditions: &[Essential],
    floating: bool,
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
    let (multiplier, harmonic) = Constraints::potential(spaces[1], &field.facets, floating)?;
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
        !has_mass,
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
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mass {
    None,
    /// It has a mass term with the constraint's weight, and so keeps gradients and other fields apart.
    AsConstraint,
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
    let (field, matrix) = (&system.fields[0], &system.blocks[&[0, 0]]);
    let solver = match iterative {
        true => Some(Positive::hiptmair_xu(
            system.blocks.remove(&[0, 0]).expect("it was assembled"),
            field,
            (mass != Mass::None).then(|| &system.fields[1]),
        )?),
        false => Positive::direct(
            matrix.clone(),
            &natural_scale(matrix, &field.masses()?),
            field,
        )?,
    };
    if let Some(mut solver) = solver {
        return gauged(run, &stage, &mut solver, mass == Mass::Other, iterative);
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
    let (field, spaces) = (
        &system.fields[0],
        [
            Space::new(run.mesh, &next[0])?,
            Space::new(run.mesh, &next[1])?,
        ],
    );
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
    let (velocity, pressure) = (&flow.stage.system.fields[0], &flow.stage.system.fields[1]);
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

fn finish(run: &Run, functions: Vec<Function>) -> Result<Solution> {
    run.finish(["u", "p"].into_iter().zip(functions).collect())
}

pub(super) fn quad_curl(run: &Run, element: &Element, always_decoupled: bool) -> Result<Solution> {
    fitness::require(element, "quad-curl", Trace::Curl, false)?;
    let space = Space::new(run.mesh, element)?;
    let may_decouple = always_decoupled || run.iterates(&space, None)?;
    let complex = neighbours(element, "quad-curl", [1, if may_decouple { 2 } else { 0 }])?;
    let potential = Space::new(run.mesh, &complex.potential(element, "quad-curl")?)?;
    let scope = run.scope(&[&space, &potential])?;
    let has_mass = !scope.form("gamma")?.is_zero();
    let (fields, _) = constrain(
        &scope,
        [&space, &potential],
        &run.problem.conditions_on_u(&scope, true)?,
        !has_mass,
    )?;

    let is_negative = |name| {
        scope
            .form(name)
            .is_ok_and(|value| value.constant().is_some_and(|value| value < 0.0))
    };
    let obstacle = match () {
        () if complex.next.len() < 2 => {
            Some("an element whose complex does not go on to a velocity and a pressure")
        }
        () if !fields[0].is_plain => Some("boundary conditions with `traces`"),
        () if is_negative("beta") || is_negative("gamma") => Some("a negative beta or gamma"),
        () if scope.form("mu")?.is_zero() && scope.form("beta")?.is_zero() => Some("mu = beta = 0"),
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

pub(super) fn maxwell(run: &Run, element: &Element) -> Result<Solution> {
    fitness::require(element, "Maxwell's equations", Trace::Tangential, true)?;
    let potential = neighbours(element, "Maxwell's equations", [1, 0])?
        .potential(element, "Maxwell's equations")?;
    let (space, potential) = (
        Space::new(run.mesh, element)?,
        Space::new(run.mesh, &potential)?,
    );
    let scope = run.scope(&[&space, &potential])?;
    let mut conditions = run.problem.conditions_on_u(&scope, false)?;
    // An element for quad-curl has functionals of the curl on the boundary, which must stay free here.
    let is_for_quad_curl = element.smoothness(Trace::Curl) != Smoothness::None;
    if is_for_quad_curl {
        conditions
            .iter_mut()
            .for_each(|condition| condition.traces = Some(vec![Trace::Tangential]));
    }
    let obstacle = is_for_quad_curl.then_some("Maxwell's equations with an element for quad-curl");
    let (gamma, (fields, _)) = (
        scope.form("gamma")?,
        constrain(&scope, [&space, &potential], &conditions, true)?,
    );
    if gamma.is_zero() {
        let stage = run.built_in_stage(
            Some(""),
            (fields, &[]),
            [&MAXWELL.bilinear(), &with_flux(run, LINEAR)],
        )?;
        return finish(
            run,
            assembled(run, stage, Mass::None, run.iterates(&space, obstacle)?)?,
        );
    }
    if run.problem.has_exact("p") || run.problem.is_set("g") {
        return Err(Error::new(
            "unless gamma is zero, Maxwell's equations have no `p` and no `g`: the load decides the divergence",
        ));
    }
    // Testing with gradients gives (γ u, grad q) = (f, grad q). Imposing that apart keeps the gradient part of u
    // accurate where γ h² is too small to survive rounding in the matrix.
    let is_negative = gamma.constant().is_some_and(|gamma| gamma < 0.0);
    let (sign, load) = (
        if is_negative { -1 } else { 1 },
        if run.problem.is_set("f") || !run.problem.has_exact("u") {
            "f"
        } else {
            "gamma * u_exact"
        },
    );
    let bilinear = format!(
        "{} + {sign} * gamma * ({})",
        MAXWELL.energy, MAXWELL.constraint
    );
    let stage = run.built_in_stage(
        Some(""),
        (fields, &[]),
        [
            &bilinear,
            &format!("dot(f, v) + {sign} * dot({load}, grad(q))"),
        ],
    )?;
    let iterative = run.iterates(
        &space,
        is_negative.then_some("a negative gamma").or(obstacle),
    )?;
    let mut functions = assembled(run, stage, Mass::AsConstraint, iterative)?;
    functions.truncate(1);
    finish(run, functions)
}
