//! Brinkman flow, and with α = 0 Stokes flow: −div(ν grad u) + α u + grad p = f, div u = g.

use super::{
    built_in::LINEAR,
    conditions::Prescribes,
    context::Context,
    fitness::Requirement,
    phase::Phase,
    solution::Solution,
    stage::{Kept, Setting},
    stokes::{Balance, FlowCoefficients, Pairing, Stokes},
};
use crate::{Element, Error, Result, solvers::Kind, space::Constraints};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// The given element of the pressure, or else the next one in the velocity's complex.
fn pressure_element(velocity: &Element, given: Option<&Element>) -> Result<Element> {
    let pressure = match given {
        Some(given) => Some(given.clone()),
        None => Requirement::FLOW
            .complex(velocity)?
            .next(velocity.cell(), 1)?
            .pop(),
    };
    let scalar = pressure.filter(|pressure| pressure.value_shape().is_empty());
    scalar.ok_or_else(|| {
        Error::new(format!(
            "{velocity} needs a scalar element for the pressure"
        ))
        .help("give it as `pressure`, or as `next` under [complex] in the spec")
    })
}

pub(super) fn solve(
    context: &Context,
    velocity: &Element,
    pressure: Option<&Element>,
) -> Result<Solution> {
    let problem = context.problem;
    Requirement::FLOW.check(velocity)?;
    let pressures = context.space(&pressure_element(velocity, pressure)?)?;
    let velocities = context.space(velocity)?;
    let scope = context.scope()?;
    let conditions = problem.conditions_on_u(&scope, Prescribes::Field)?;
    let walls = Constraints::new(&scope, "u", &velocities, &conditions)?;
    if context.range("nu")?.is_zero() && velocity.smoothness(Trace::Normal) != Smoothness::Full {
        context.diagnosis.warn(format!(
            "{velocity} is not smooth enough for nu = 0: its normal trace is not continuous at every point, \
             so the solution may converge to a wrong one"
        ));
    }
    let is_indefinite = context.range("alpha")?.is_negative_somewhere();
    let method = context.method(
        &velocities,
        Kind::SADDLE_POINT,
        is_indefinite.then_some("a negative alpha"),
    )?;
    let balance =
        match problem.has_exact("u") && problem.boundaries.is_empty() && !problem.is_set("g") {
            true => Balance::Trusted,
            false => Balance::of(&scope, &conditions, &walls)?,
        };

    let setting = Setting::saddle_point(context, walls, Constraints::none(&pressures))?;
    let coefficients = FlowCoefficients {
        viscosity: setting.scope.text("nu")?,
        drag: setting.scope.text("alpha")?,
    };
    let linear = setting.scope.form(LINEAR)?;
    let mut flow = Stokes::new(context, setting, coefficients, linear, Kept::System)?;
    flow.balance(context, balance)?;

    // An outlet fixes the pressure's constant in its body.
    let bodies = flow.stage.system.fields[1].constraints.open_bodies().len();
    let open = (flow.constants.len() == bodies).then_some("p");
    let pairing = if pressure.is_some() {
        Pairing::User
    } else {
        Pairing::Declared
    };
    let mut solution =
        context.measured_solution(&["u", "p"], flow.solve(context, method, pairing)?, open)?;
    context.timer.enter(Phase::Errors);
    let degree = 2 * velocity.polynomial_degree().min(4);
    solution.divergence = Some(solution.largest("div(u) - g", degree)?);
    Ok(solution)
}
