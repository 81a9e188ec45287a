//! The steps that equations in a curl share.
//!
//! The curl does not see gradients. A multiplier in the space of the potentials determines them, through the
//! constraint (u, grad q) = −(g, q).

use super::{
    conditions::Prescribes,
    context::Context,
    phase::Phase,
    stage::{Setting, Stage},
};
use crate::{
    Element, Error, Result,
    boundary::Essential,
    expr::Scalar,
    forms::{FieldPair, Scope},
    solvers::{CurlSolver, Gauge, Gradients, Method, Positive, solve_coupled, solve_gauged},
    space::{Conductors, Constraints, Function, Space, Unknowns},
};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// The constraints on a field and on its multiplier.
pub(super) struct GaugedField {
    pub field: Constraints,
    pub potential: Constraints,
}

impl GaugedField {
    /// The multiplier is constant on the walls where the field has a condition, and on the `conductors`.
    pub fn new(
        scope: &Scope,
        [space, potentials]: [&Space; 2],
        conditions: &[Essential],
        conductors: &Conductors,
    ) -> Result<Self> {
        let mut all_traces = conditions.iter().flat_map(|condition| &condition.traces);
        if all_traces.any(|traces| !traces.contains(&Trace::Tangential)) {
            return Err(Error::new(
                "`traces` must include \"tangential\" in this equation",
            ));
        }
        let field = Constraints::new(scope, "u", space, conditions)?;
        let domain = space.domain();
        let open = field.open_bodies();
        // A body with no boundary needs no condition.
        let has_boundary = || {
            let bounded = domain.bodies_at(&domain.bodies(), space.mesh().boundary_facets());
            !bounded.is_disjoint(&open)
        };
        if !open.is_empty() && has_boundary() {
            return Err(Error::new(
                "the system is singular: a separate part of the mesh has no boundary condition",
            ));
        }
        let potential = Constraints::of_potential(potentials, &field.facets, conductors)?;
        Ok(Self { field, potential })
    }

    pub fn setting(self, context: &Context) -> Result<Setting> {
        Setting::saddle_point(context, self.field, self.potential)
    }
}

/// Whether an element has functionals of the curl on facets.
pub(super) fn is_for_quad_curl(element: &Element) -> bool {
    element.smoothness(Trace::Curl) != Smoothness::None
}

/// The conditions of an equation of second order, in which the curl stays free on the boundary in any element.
pub(super) fn tangential_conditions(
    context: &Context,
    scope: &Scope,
    element: &Element,
) -> Result<Vec<Essential>> {
    let mut conditions = context.problem.conditions_on_u(scope, Prescribes::Field)?;
    if is_for_quad_curl(element) {
        for condition in &mut conditions {
            condition.traces = Some(vec![Trace::Tangential]);
        }
    }
    Ok(conditions)
}

/// The right-hand side `linear`. Where the multiplier is free on the boundary, an exact solution's flux comes in.
pub(super) fn with_flux(context: &Context, scope: &Scope, linear: &str) -> Result<Scalar> {
    let mut terms = vec![scope.form(linear)?];
    if context.problem.has_exact("u") {
        terms.push(scope.form("dot(u_exact, n) * q * ds")?);
    }
    Ok(scope.graph.add(terms))
}

/// The field and the multiplier, given a way to invert the operator.
pub(super) fn solve_with(
    context: &Context,
    stage: &Stage,
    solver: &mut dyn CurlSolver,
    gradients: Gradients,
    method: Method,
) -> Result<Vec<Function>> {
    let mut gauge = Gauge::new(&stage.system, method, &context.log)?;
    let stop = context.policy.stop();
    stage.functions(&solve_gauged(
        solver,
        &mut gauge,
        &stage.system.loads,
        gradients,
        stop,
        &context.log,
    )?)
}

/// The mass term of an operator.
pub(super) enum Mass {
    None,
    /// It has the constraint's weight, and so keeps gradients and other fields apart.
    AsConstraint,
    /// It is only where the multiplier is constant. These are all the potentials.
    InConductors(Box<Unknowns>),
    Other,
}

/// Solves with the assembled operator: by its factors, or if it is of second order, with Hiptmair and Xu's preconditioner.
pub(super) fn solve_assembled(
    context: &Context,
    mut stage: Stage,
    mass: Mass,
    method: Method,
) -> Result<Vec<Function>> {
    stage.assemble_lower()?;
    context.timer.enter(Phase::Solve);
    let system = &mut stage.system;
    let field = &system.fields[0];
    let solver = match method {
        Method::Iterative => {
            let matrix = system
                .blocks
                .remove(&FieldPair::OPERATOR)
                .expect("it was assembled");
            let potentials = match &mass {
                Mass::None => None,
                Mass::InConductors(potentials) => Some(&**potentials),
                Mass::AsConstraint | Mass::Other => Some(&system.fields[1]),
            };
            Some(Positive::hiptmair_xu(matrix, field, potentials)?)
        }
        Method::Direct => {
            let matrix = &system.blocks[&FieldPair::OPERATOR];
            let scale = field.natural_scale(matrix)?;
            Positive::direct(matrix.clone(), &scale, field)?
        }
    };
    let Some(mut solver) = solver else {
        // A negative β or γ has made the operator indefinite.
        system.mirror();
        let unknowns = solve_coupled(system, &system.scales()?, &[], &context.log)?;
        return stage.functions(&unknowns);
    };
    let gradients = match mass {
        Mass::None | Mass::AsConstraint | Mass::InConductors(_) => Gradients::Apart,
        Mass::Other => Gradients::Coupled,
    };
    solve_with(context, &stage, &mut solver, gradients, method)
}
