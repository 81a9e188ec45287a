//! Quad-curl by the decoupled method of Cao, Chen and Huang: two Maxwell problems around a Stokes problem.
//!
//! 1. curl curl w = f, with no tangential trace;
//! 2. −μ Δφ + grad p = curl w and div φ = 0, with the boundary values of curl u;
//! 3. curl curl u = curl φ and div u = g.

use super::{
    built_in::MAXWELL,
    conditions::Prescribes,
    context::Context,
    gauged::{GaugedField, Mass, solve_assembled, with_flux},
    phase::Phase,
    solution::Solution,
    stage::{Kept, Setting},
    stokes::{Balance, FlowCoefficients, Pairing, Stokes},
};
use crate::{
    Cell, Error, Result,
    boundary::{Boundary, Essential, Origin},
    expr::{Scalar, field_from},
    forms::Scope,
    solvers::{Kind, auxiliary::Standard},
    space::{Conductors, Constraints, Function},
};
use std::collections::BTreeSet;
use unisolve_compiler::tensor::Unary;

const FIRST_KIND: Standard = Standard {
    family: "nedelec",
    degree: 1,
};
const NONCONFORMING: Standard = Standard {
    family: "crouzeix-raviart",
    degree: 1,
};
/// The element of u.
pub(crate) const SECOND_KIND: Standard = Standard {
    family: "nedelec-second-kind",
    degree: 1,
};
const QUADRATIC: Standard = Standard {
    family: "lagrange",
    degree: 2,
};

fn refusal(need: &str) -> Error {
    Error::new(format!("the method `decoupled-nedelec` needs {need}"))
        .help("use method = \"mixed\" with an element")
}

pub(super) fn solve(context: &Context) -> Result<Solution> {
    let mesh = context.mesh();
    if mesh
        .blocks()
        .iter()
        .any(|block| block.shape != Cell::Tetrahedron)
    {
        return Err(refusal("tetrahedra"));
    }
    let scope = context.scope()?;
    let is_zero = |name| {
        Ok::<_, Error>(
            scope
                .text(name)?
                .entries
                .iter()
                .all(|entry| entry.is_zero()),
        )
    };
    if !is_zero("beta")? || !is_zero("gamma")? || is_zero("mu")? {
        return Err(refusal("beta = gamma = 0 and a positive mu"));
    }
    let conditions = context
        .problem
        .conditions_on_u(&scope, Prescribes::FieldAndCurl)?;
    let covered: BTreeSet<u32> = conditions
        .iter()
        .flat_map(|condition| condition.facets.iter().copied())
        .collect();
    if !context
        .domain
        .ranks()
        .all(covered.iter().eq(&mesh.boundary_facets()))
        || conditions
            .iter()
            .any(|condition| condition.traces.is_some())
    {
        return Err(refusal("u and its curl on the whole boundary"));
    }
    let w = first_step(context, &scope)?;
    let phi = second_step(context, &scope, &w)?;

    let third = MaxwellStep::new(context, &scope, [SECOND_KIND, QUADRATIC], &conditions)?;
    let u = third.solve(context, Kept::Step(3), |scope| {
        scope.add_known("phi", &phi)?;
        with_flux(context, scope, "dot(phi, curl(v)) - g * q")
    })?;
    context.measured_solution(&["u", "phi", "w"], vec![u, phi, w], None)
}

/// curl curl u + grad p = a load, with a constraint on div u.
struct MaxwellStep(GaugedField);

impl MaxwellStep {
    fn new(
        context: &Context,
        scope: &Scope,
        [field, potential]: [Standard; 2],
        conditions: &[Essential],
    ) -> Result<Self> {
        context.timer.enter(Phase::Assembly);
        let space = context.space(&field.on(context.mesh())?)?;
        let potentials = context.space(&potential.on(context.mesh())?)?;
        GaugedField::new(
            scope,
            [&space, &potentials],
            conditions,
            &Conductors::FLOATING_WALLS,
        )
        .map(Self)
    }

    fn solve(
        self,
        context: &Context,
        kept: Kept,
        load: impl FnOnce(&mut Scope) -> Result<Scalar>,
    ) -> Result<Function> {
        let method = context.method(&self.0.field.space, Kind::CURL_CURL, None)?;
        let mut setting = self.0.setting(context)?;
        let linear = load(&mut setting.scope)?;
        let coefficients = [Scalar::ONE, Scalar::ZERO].map(|value| field_from(&[], |_| value));
        let bilinear = MAXWELL.bilinear_with(&setting.scope, &coefficients)?;
        let stage = setting.built_in(context, bilinear, linear, kept)?;
        Ok(solve_assembled(context, stage, Mass::None, method)?.swap_remove(0))
    }
}

fn first_step(context: &Context, scope: &Scope) -> Result<Function> {
    let (domain, mesh) = (context.domain, context.mesh());
    let zero = Boundary::everywhere().essential(
        domain,
        field_from(&[3], |_| Scalar::ZERO),
        Origin::Given,
    )?;
    let step = MaxwellStep::new(context, scope, [FIRST_KIND, Standard::LINEAR], &[zero])?;

    // Euler's formula: vertices − edges + faces − cells = bodies − tunnels + cavities.
    let MaxwellStep(GaugedField { field, potential }) = &step;
    let [vertices, edges] = [potential, field].map(|constraints| constraints.space.owners().total);
    let cells = mesh.cells_in_whole();
    let outer = mesh
        .boundary_facets()
        .into_iter()
        .filter(|&facet| mesh.owns(mesh.sides(facet)[0].cell));
    let faces = (4 * cells + domain.ranks().total(outer.count())) / 2;
    let bodies = domain.all_bodies(&domain.bodies()).len();
    if mesh.is_periodic() || vertices + faces != edges + cells + bodies + potential.floating {
        return Err(refusal("a domain with no tunnel through it"));
    }
    step.solve(context, Kept::Step(1), |scope| scope.form("dot(f, v)"))
}

fn second_step(context: &Context, scope: &Scope, w: &Function) -> Result<Function> {
    context.timer.enter(Phase::Assembly);
    let velocities = context.space(&NONCONFORMING.on(context.mesh())?.vector()?)?;
    let pressures = context.space(&Standard::CONSTANT.on(context.mesh())?)?;
    let mut conditions = context
        .problem
        .conditions_on_u(scope, Prescribes::FieldAndCurl)?;
    for condition in &mut conditions {
        condition.value = condition.value.unary(&scope.graph, Unary::Curl)?;
    }
    let walls = Constraints::new(scope, "curl u", &velocities, &conditions)?;
    let balance = match context.problem.boundaries.is_empty() {
        true => Balance::Trusted,
        false => Balance::of(scope, &conditions, &walls)?,
    };

    let mut setting = Setting::saddle_point(context, walls, Constraints::none(&pressures))?;
    setting.scope.add_known("w", w)?;
    let coefficients = FlowCoefficients::of_curl(&setting.scope)?;
    let linear = setting.scope.form("dot(curl(w), v)")?;
    let mut flow = Stokes::new(context, setting, coefficients, linear, Kept::Step(2))?;
    flow.balance(context, balance)?;
    let method = context.method(&velocities, Kind::SADDLE_POINT, None)?;
    Ok(flow
        .solve(context, method, Pairing::Declared)?
        .swap_remove(0))
}
