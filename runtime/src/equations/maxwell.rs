//! Maxwell's equations: curl(β curl u) + γ u = f.
//!
//! The curl does not see gradients, so something else must determine them. Where γ ≠ 0 the mass term does. Where
//! γ = 0 a multiplier does, with a condition on div u.

use super::{
    built_in::{LINEAR, MAXWELL},
    coefficients::mean_eigenvalue,
    context::Context,
    fitness::Requirement,
    gauged::{
        GaugedField, Mass, is_for_quad_curl, solve_assembled, tangential_conditions, with_flux,
    },
    solution::Solution,
    stage::{Kept, Setting},
};
use crate::{
    Element, Error, Result,
    assembly::{ValueRange, integrals},
    expr::{Field, Scalar, field_from},
    forms::{Measure, Scope},
    presentation::significant,
    solvers::{Kind, Method, auxiliary::Standard},
    space::{Conductors, Constraints, Function, Space, Unknowns},
};

use unisolve_compiler::text::Infix;

/// In a cell where γ vanishes only in part, this share of it stands in for the zeros, so that the whole cell conducts.
const LEAK: f64 = 1e-6;

/// A load of which less than this share had to be taken away had no more divergence than quadrature explains.
const NEGLIGIBLE: f64 = 1e-5;

pub(super) fn solve(context: &Context, element: &Element) -> Result<Solution> {
    let requirement = Requirement::MAXWELL;
    requirement.check(element)?;
    let potential = requirement.potential(element, &requirement.complex(element)?)?;
    let space = context.space(element)?;
    let potentials = context.space(&potential)?;
    let scope = context.scope()?;
    let conditions = tangential_conditions(context, &scope, element)?;
    let gauged = GaugedField::new(
        &scope,
        [&space, &potentials],
        &conditions,
        &Conductors::FLOATING_WALLS,
    )?;

    let gamma = context.range("gamma")?;
    let obstacle = match gamma.is_negative_somewhere() {
        true => Some("a negative gamma"),
        false => {
            is_for_quad_curl(element).then_some("Maxwell's equations with an element for quad-curl")
        }
    };
    let method = context.method(&space, Kind::CURL_CURL, obstacle)?;
    if gamma.is_zero() {
        let setting = gauged.setting(context)?;
        let bilinear = MAXWELL.bilinear(&setting.scope)?;
        let linear = with_flux(context, &setting.scope, LINEAR)?;
        let stage = setting.built_in(context, bilinear, linear, Kept::System)?;
        let functions = solve_assembled(context, stage, Mass::None, method)?;
        return context.measured_solution(&["u", "p"], functions, None);
    }
    if context.problem.has_exact("p") || context.problem.is_set("g") {
        return Err(Error::new(
            "unless gamma is zero, Maxwell's equations have no `p` and no `g`: the load decides the divergence",
        ));
    }
    let u = if gamma.lowest > 0.0 || gamma.highest < 0.0 {
        with_mass(context, gauged, gamma.lowest.signum(), method)?
    } else {
        with_conductors(context, gauged, method)?
    };
    context.measured_solution(&["u"], vec![u], None)
}

/// For a γ that has the given sign everywhere.
///
/// Testing with gradients gives (γ u, grad q) = (f, grad q). Imposing that apart keeps the gradient part of u
/// accurate where γ h² is too small to survive rounding in the matrix.
fn with_mass(
    context: &Context,
    gauged: GaugedField,
    sign: f64,
    method: Method,
) -> Result<Function> {
    let setting = gauged.setting(context)?;
    let scope = &setting.scope;
    let graph = &scope.graph;
    let constraint = scope
        .form("dot(gamma * v, grad(p)) + dot(gamma * u, grad(q))")?
        .scaled(sign);
    let bilinear = graph.add([
        MAXWELL.energy(scope, &MAXWELL.coefficients(scope)?)?,
        constraint,
    ]);
    // In a load that the exact solution gives, the curl would meet the gradients only with its quadrature error.
    let on_gradients = match context.problem.is_set("f") || !context.problem.has_exact("u") {
        true => scope.form("dot(f, grad(q))")?,
        false => scope.form("dot(gamma * u_exact, grad(q))")?,
    };
    let linear = graph.add([scope.form("dot(f, v)")?, on_gradients.scaled(sign)]);
    let stage = setting.built_in(context, bilinear, linear, Kept::System)?;
    Ok(solve_assembled(context, stage, Mass::AsConstraint, method)?.swap_remove(0))
}

/// For a γ that vanishes in some cells or changes its sign, as for eddy currents.
///
/// The kernel is the gradients of the potentials that are constant on each conductor. With those for the multiplier,
/// the solution is the limit for a small γ between the conductors.
fn with_conductors(context: &Context, gauged: GaugedField, method: Method) -> Result<Function> {
    let data = context.scope()?;
    let size = mean_eigenvalue(&data.graph, &data.text("gamma")?);
    let ranges = ValueRange::on_cells(&data, "`gamma`", size, &Measure::Cells(None))?;
    let conducts = |&cell: &u32| !ranges[cell as usize].is_zero();
    let conductors = Conductors {
        cells: (0..ranges.len() as u32).filter(conducts).collect(),
        floating: true,
    };
    let potentials = gauged.potential;
    let multiplier = Constraints::of_potential(&potentials.space, &potentials.facets, &conductors)?;

    let setting = Setting::saddle_point(context, gauged.field, multiplier)?;
    let scope = &setting.scope;
    let graph = &scope.graph;
    let gamma = scope.text("gamma")?;
    let weight = filled_in(scope, &gamma, &ranges)?;
    let added = weight.infix(graph, Infix::Subtract, &gamma)?;
    let bilinear = MAXWELL.bilinear_with(scope, &[scope.text("beta")?, weight])?;
    let mut linear = vec![scope.form("dot(f, v)")?];
    if context.problem.has_exact("u") {
        let current = added.infix(graph, Infix::Multiply, &scope.text("u_exact")?)?;
        linear.push(graph.dot(current.entries, scope.text("v")?.entries));
        linear.push(scope.form("dot(u_exact, grad(q))")?);
    }
    let linear = graph.add(linear);
    let stage = setting.built_in(context, bilinear, linear, Kept::System)?;
    let mass = Mass::InConductors(Box::new(Unknowns::new(potentials)));
    let mut functions = solve_assembled(context, stage, mass, method)?;
    warn_of_divergence(context, &functions[1])?;
    Ok(functions.swap_remove(0))
}

/// γ, but nowhere zero in a cell that conducts, and zero all over the others: the matrix must have a mass term in
/// just those cells, at whichever points it samples. `ranges` are those of γ on each cell.
fn filled_in(scope: &Scope, gamma: &Field, ranges: &[ValueRange]) -> Result<Field> {
    let size = mean_eigenvalue(&scope.graph, gamma);
    if scope.is_constant_on_cells(size) {
        return Ok(gamma.clone());
    }
    let leak = |cell: usize| {
        let range = ranges[cell];
        LEAK * if range.highest > 0.0 {
            range.highest
        } else {
            range.lowest
        }
    };
    let by_cell = Space::on(&scope.domain, &Standard::CONSTANT.on(scope.mesh())?)?;
    let leaks = Function::new(&by_cell, (0..scope.mesh().cell_count()).map(leak).collect())?;
    let leak = scope.known(&leaks).entries[0];
    let graph = &scope.graph;
    Ok(field_from(&gamma.shape, |entry| {
        let is_diagonal = entry % (graph.dimension + 1) == 0;
        let filled = graph.select(
            size,
            gamma.entries[entry],
            leak.scaled(f64::from(is_diagonal)),
        );
        graph.select(leak, filled, Scalar::ZERO)
    }))
}

/// The multiplier's gradient is the part of the load that no field can balance.
fn warn_of_divergence(context: &Context, multiplier: &Function) -> Result<()> {
    let mut scope = context.scope()?;
    scope.add_known("p", multiplier)?;
    let squares = integrals(
        &scope,
        "the load",
        &[scope.form("norm2(grad(p))")?, scope.form("norm2(f)")?],
    )?;
    let share = (squares[0] / squares[1]).sqrt();
    if share > NEGLIGIBLE && share.is_finite() {
        context.diagnosis.warn(format!(
            "the load is incompatible where gamma = 0, since it has a divergence there: \
             this was corrected by taking away a gradient of {} % of its size",
            significant(100.0 * share, 2)
        ));
    }
    Ok(())
}
