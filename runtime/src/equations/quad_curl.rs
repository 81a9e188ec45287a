//! The quad-curl equation: −curl div(μ grad curl u) + curl(β curl u) + γ u + grad p = f, div u = g.
//!
//! It is factored as it stands, or else inverted by second-order steps in the two spaces that follow the element's.

use super::{
    built_in::{LINEAR, QUAD_CURL},
    conditions::Prescribes,
    context::Context,
    fitness::Requirement,
    gauged::{GaugedField, Mass, solve_assembled, solve_with, with_flux},
    phase::Phase,
    problem::Formulation,
    solution::Solution,
    stage::{Kept, Setting, Stage},
    stokes::{FlowCoefficients, Stokes},
};
use crate::{
    Element, Error, Operator, Result,
    algebra::times,
    assembly::ValueRange,
    expr::Scalar,
    forms::FieldPair,
    solvers::{Decoupled, Gradients, Kind, Method, Sequence, System},
    space::{Conductors, Constraints, Function, Unknowns},
};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

pub(super) fn solve(
    context: &Context,
    element: &Element,
    formulation: Formulation,
) -> Result<Solution> {
    let requirement = Requirement::QUAD_CURL;
    requirement.check(element)?;
    let complex = requirement.complex(element)?;
    let space = context.space(element)?;
    let potentials = context.space(&requirement.potential(element, &complex)?)?;
    let is_decoupled = formulation == Formulation::Decoupled;
    let may_decouple = is_decoupled
        || context.method(&space, Kind::with_flow_in(&space), None)? == Method::Iterative;
    let next = complex.next(element.cell(), if may_decouple { 2 } else { 0 })?;

    let mu = context.range("mu")?;
    let beta = context.range("beta")?;
    let gamma = context.range("gamma")?;
    // With no mass term, only the multiplier can remove the harmonic field of a cavity.
    let conductors = Conductors {
        cells: Vec::new(),
        floating: gamma.is_zero(),
    };
    let scope = context.scope()?;
    let conditions = context
        .problem
        .conditions_on_u(&scope, Prescribes::FieldAndCurl)?;
    let gauged = GaugedField::new(&scope, [&space, &potentials], &conditions, &conductors)?;
    if mu.is_zero() && element.smoothness(Trace::Tangential) == Smoothness::None {
        context.diagnosis.warn(format!(
            "{element} is not smooth enough for mu = 0: its tangential trace is not continuous, even in the mean, \
             so the solution may converge to a wrong one"
        ));
    }

    let obstacle = obstacle_to_steps(&next, &gauged.field, [mu, beta, gamma]);
    if let Some(reason) = obstacle.filter(|_| is_decoupled) {
        let error = Error::new(format!("there is no decoupled method for {reason}"));
        return Err(error.help("use method = \"mixed\""));
    }
    let method = context.method(&space, Kind::with_flow_in(&space), obstacle)?;

    let setting = gauged.setting(context)?;
    let bilinear = QUAD_CURL.bilinear(&setting.scope)?;
    let linear = with_flux(context, &setting.scope, LINEAR)?;
    let stage = setting.built_in(context, bilinear, linear, Kept::System)?;
    let functions = if is_decoupled || method == Method::Iterative {
        let gradients = if gamma.is_zero() {
            Gradients::Apart
        } else {
            Gradients::Coupled
        };
        solve_in_steps(context, stage, &next, gradients, method)?
    } else {
        let mass = if gamma.is_zero() {
            Mass::None
        } else {
            Mass::Other
        };
        solve_assembled(context, stage, mass, method)?
    };
    context.measured_solution(&["u", "p"], functions, None)
}

/// Why the operator with these μ, β and γ cannot be inverted by second-order steps, if it cannot.
pub(super) fn obstacle_to_steps(
    next: &[Element],
    field: &Constraints,
    [mu, beta, gamma]: [ValueRange; 3],
) -> Option<&'static str> {
    if next.len() < 2 {
        Some("an element whose complex does not go on to a velocity and a pressure")
    } else if !field.is_plain {
        Some("boundary conditions with `traces`")
    } else if beta.is_negative_somewhere() || gamma.is_negative_somewhere() {
        Some("a negative beta or gamma")
    } else {
        (mu.is_zero() && beta.is_zero()).then_some("mu = beta = 0")
    }
}
fn solve_in_steps(
    context: &Context,
    mut stage: Stage,
    next: &[Element],
    gradients: Gradients,
    method: Method,
) -> Result<Vec<Function>> {
    stage.assemble(&[FieldPair::CONSTRAINT])?;
    if let Some(mass) = stage.mass(0, "`gamma`", &stage.scope.text("gamma")?)? {
        stage.system.insert(FieldPair::OPERATOR, &mass)?;
    }
    let mut solver = steps(context, &mut stage.system, next, method)?;
    solve_with(context, &stage, &mut solver, gradients, method)
}

/// The second-order steps for a system whose only operator, if it has one, is the γ term. `next` holds the elements
/// of the velocity, which is the curl, and of its pressure.
pub(super) fn steps(
    context: &Context,
    system: &mut System,
    next: &[Element],
    method: Method,
) -> Result<Decoupled> {
    context.timer.enter(Phase::Solve);
    let field = &system.fields[0];

    // The velocity's boundary values are the curl of the field's.
    let walls = Constraints::zero_on(&context.space(&next[0])?, &field.constraints.facets);
    let mut velocity = Unknowns::new(walls);
    let whole_curl = velocity
        .space()
        .transfer_from(field.space(), Operator::Curl)?;
    velocity.constraints.lift = times(&whole_curl, &field.constraints.lift);
    let curl = velocity
        .constraints
        .reduce_map(&whole_curl, &field.constraints)?;
    drop(whole_curl);

    let pressure = Unknowns::new(Constraints::none(&context.space(&next[1])?));
    let setting = Setting::of_unknowns(context, velocity, pressure)?;
    let coefficients = FlowCoefficients::of_curl(&setting.scope)?;
    let mut flow = Stokes::new(context, setting, coefficients, Scalar::ZERO, Kept::Nothing)?;
    context.timer.enter(Phase::Solve);
    let flow_solver = flow.solver(context, method)?;

    let velocity = &flow.stage.system.fields[0];
    let pressure = &flow.stage.system.fields[1];
    // A tunnel through the domain carries a flow that is no curl; the dimensions then do not add up.
    let even_spaces = system.fields[1].total() + velocity.total() + flow.constants.len();
    let sequence = Sequence {
        field,
        velocity,
        pressure,
        curl,
        is_exact: even_spaces == field.total() + pressure.total(),
    };
    let mut solver = Decoupled::new(
        sequence,
        flow_solver,
        system.blocks.remove(&FieldPair::OPERATOR),
        method,
    )?;
    solver.add_load(flow.stage.system.loads.swap_remove(0), &mut system.loads[0]);
    Ok(solver)
}
