//! Solves a problem: checks its data, hands it to its equation, and completes the solution.

use super::{
    brinkman,
    built_in::BuiltIn,
    coefficients,
    context::{Context, Watcher},
    eigen, evolution, maxwell, nonlinear, pencil,
    phase::{Phase, Timer},
    problem::{CurlOperator, Equation, Problem},
    quad_curl,
    solution::Solution,
    three_steps, weak_form,
};
use crate::{
    Error, Operator, Result, assembly::ValueRange, forms::Measure, mesh::Mesh, solvers::Solver,
    space::Domain,
};
use std::cell::RefCell;
use unisolve_elements::prelude::*;

impl Problem {
    /// Solves the problem on a mesh.
    pub fn solve(&self, mesh: &Mesh) -> Result<Solution> {
        self.solve_and_watch(mesh, |_| Ok(()))
    }

    /// The same, and shows `each` the states on the way: every step in time from the initial one, every stage of a
    /// continuation, or if Newton's method fails, its last iterate. So the last state shown is the last good one.
    pub fn solve_and_watch(
        &self,
        mesh: &Mesh,
        each: impl FnMut(&Solution) -> Result<()>,
    ) -> Result<Solution> {
        let timer = Timer::default();
        let each = RefCell::new(each);
        let mut solution = self.solve_watched(&Domain::entire(mesh), &timer, &|state| {
            each.borrow_mut()(state)
        })?;
        solution.seconds = timer.take_seconds();
        Ok(solution)
    }

    /// Solves on the cells of this process. The times stay with the caller's timer.
    pub(crate) fn solve_on(&self, domain: &Domain, timer: &Timer) -> Result<Solution> {
        self.solve_watched(domain, timer, &|_| Ok(()))
    }

    pub(crate) fn solve_watched(
        &self,
        domain: &Domain,
        timer: &Timer,
        watcher: Watcher,
    ) -> Result<Solution> {
        let context = Context::new(self, domain, self.solver, timer, watcher)?;
        let outcome = domain.ranks().recover(attempt(&context))?;
        if let Some(reason) = context.need_for_straight_cells.take() {
            let straight = domain.straightened()?;
            if domain.ranks().any(!straight.mesh().is_same(domain.mesh())) {
                let mut solution = self.solve_watched(&straight, timer, watcher)?;
                let count = domain.curved_cell_count();
                let warning = format!(
                    "{count} cells are curved, but {reason}; only their corners are used, so their sides become straight"
                );
                solution.warnings.extend((count > 0).then_some(warning));
                return Ok(solution);
            }
        }
        match outcome {
            Err(error) if context.log.failed.get() && context.policy.may_fall_back() => {
                let direct = Context::new(self, domain, Solver::direct(), timer, watcher)?;
                attempt(&direct)
                    .map_err(|cause| cause.help(format!("before that, {}", error.message())))
            }
            outcome => outcome,
        }
    }
}

fn attempt(context: &Context) -> Result<Solution> {
    context.timer.enter(Phase::Assembly);
    if let Some(built_in) = context.problem.equation.built_in() {
        check_data(context, built_in)?;
    }
    let outcome = match &context.problem.equation {
        Equation::QuadCurl {
            element,
            formulation,
        } => quad_curl::solve(context, element, *formulation),
        Equation::DecoupledNedelec => three_steps::solve(context),
        Equation::Maxwell(element) => maxwell::solve(context, element),
        Equation::Brinkman { velocity, pressure } => {
            brinkman::solve(context, velocity, pressure.as_ref())
        }
        Equation::Eigen {
            element,
            operator,
            count,
        } => eigen::solve(context, element, *operator, *count),
        Equation::Pencil {
            bilinear,
            mass,
            count,
        } => pencil::solve(context, bilinear, mass, *count),
        Equation::WeakForm(_) | Equation::Residual(_) if let Some(time) = context.problem.time => {
            evolution::solve(context, time)
        }
        Equation::WeakForm(bilinear) => weak_form::solve(context, bilinear),
        Equation::Residual(_) => nonlinear::solve(context),
    };
    let mut solution = context.domain.ranks().recover(outcome)?.map_err(|error| {
        match context.log.failed.get() {
            true => context.diagnosis.explain(error, context.domain),
            false => error,
        }
    })?;
    solution.warnings = context.diagnosis.conclude(&context.log, context.domain)?;

    solution.solves = context.log.solves.take();
    solution.matrices = context.matrices.take();
    Ok(solution)
}

/// Refuses what no built-in equation can solve.
fn check_data(context: &Context, built_in: &BuiltIn) -> Result<()> {
    if context.mesh().dimension() == 1 {
        return Err(Error::new("this equation needs a mesh in 2D or 3D"));
    }
    let is_maxwell = matches!(
        context.problem.equation,
        Equation::Maxwell(_)
            | Equation::Eigen {
                operator: CurlOperator::CurlCurl,
                ..
            }
    );
    if context.mesh().is_embedded() && !is_maxwell {
        let error = Error::new(
            "this equation needs cells that fill their space, but these form a surface in space",
        );
        return Err(error.help("if that is the boundary of the domain, mesh the inside too; otherwise write a weak form"));
    }
    let scope = context.scope()?;
    scope.check_definitions()?;

    let place_of = |name: &str| {
        let mut definitions = context.definitions.iter();
        definitions
            .find(|definition| definition.name == name)?
            .data
            .place()
    };

    for parameter in built_in.parameters {
        let is_on_scalar = parameter.operator == Operator::Curl && context.mesh().dimension() == 2;
        let checked = coefficients::check(&scope, parameter.name, is_on_scalar);
        checked.map_err(|error| error.near(place_of(parameter.name)))?;
    }

    // The first parameter multiplies the highest derivatives.
    let leading = built_in.parameters[0].name;
    let ranges = ValueRange::on_cells(
        &scope,
        &format!("`{leading}`"),
        coefficients::mean_eigenvalue(&scope.graph, &scope.text(leading)?),
        &Measure::Cells(None),
    )?;
    let negative = ranges
        .into_iter()
        .position(ValueRange::is_negative_somewhere);
    let fault = negative.map(|cell| {
        Error::new(format!(
            "`{leading}` must not be negative, as it is in cell {}",
            scope.mesh().tag(cell)
        ))
    });
    let checked = context.domain.ranks().agree(fault.map_or(Ok(()), Err));
    checked.map_err(|error| error.near(place_of(leading)))?;

    let problem = context.problem;
    let has_values = problem
        .boundaries
        .iter()
        .any(|boundary| !boundary.values.is_empty());
    let has_source = built_in
        .sources()
        .iter()
        .any(|source| problem.is_set(source));
    if built_in.load.is_some() && !(has_values || has_source || problem.has_exact("u")) {
        let error = Error::new("nothing drives this problem, so its solution is zero");
        return Err(error.help("give an exact solution, a source, or boundary values"));
    }
    Ok(())
}
