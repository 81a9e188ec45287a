//! Solves a problem: checks its data, hands it to its equation, and completes the solution.

use super::{
    brinkman,
    built_in::BuiltIn,
    context::Context,
    eigen, maxwell,
    phase::{Phase, Timer},
    problem::{CurlOperator, Equation, Problem},
    quad_curl,
    solution::Solution,
    three_steps, weak_form,
};
use crate::{
    Error, Result, assembly::ValueRange, forms::Measure, mesh::Mesh, solvers::Solver, space::Domain,
};
use unisolve_elements::prelude::*;

impl Problem {
    /// Solves the problem on a mesh.
    pub fn solve(&self, mesh: &Mesh) -> Result<Solution> {
        let timer = Timer::default();
        let mut solution = self.solve_on(&Domain::entire(mesh), &timer)?;
        solution.seconds = timer.take_seconds();
        Ok(solution)
    }

    /// The same on the cells of this process. The times stay with the caller's timer.
    pub(crate) fn solve_on(&self, domain: &Domain, timer: &Timer) -> Result<Solution> {
        let context = Context::new(self, domain, self.solver, timer)?;
        let outcome = attempt(&context);
        if let Some(reason) = context.need_for_straight_cells.take() {
            let straight = domain.straightened()?;
            if !straight.whole().is_same(domain.whole()) {
                let mut solution = self.solve_on(&straight, timer)?;
                let count = domain.whole().curved_cell_count();
                let warning = format!(
                    "{count} cells are curved, but {reason}; only their corners are used, so their sides become straight"
                );
                solution.warnings.extend((count > 0).then_some(warning));
                return Ok(solution);
            }
        }
        match outcome {
            Err(error) if context.log.failed.get() && context.policy.may_fall_back() => {
                let direct = Context::new(self, domain, Solver::direct(), timer)?;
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
        Equation::WeakForm(bilinear) => weak_form::solve(context, bilinear),
    };
    let mut solution = outcome.map_err(|error| match context.log.failed.get() {
        true => context.diagnosis.explain(error, context.mesh()),
        false => error,
    })?;
    solution.warnings = context.diagnosis.conclude(&context.log, context.mesh())?;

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

    // The first parameter multiplies the highest derivatives.
    let leading = built_in.parameters[0].name;
    let ranges = ValueRange::on_cells(
        &scope,
        &format!("`{leading}`"),
        scope.form(leading)?,
        &Measure::Cells(None),
    )?;
    if let Some(cell) = ranges
        .into_iter()
        .position(ValueRange::is_negative_somewhere)
    {
        let definition = context
            .definitions
            .iter()
            .find(|definition| definition.name == leading);
        let error = Error::new(format!(
            "`{leading}` must not be negative, as it is in cell {}",
            scope.mesh().tag(cell)
        ));
        return Err(error.near(definition.and_then(|definition| definition.data.place())));
    }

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
