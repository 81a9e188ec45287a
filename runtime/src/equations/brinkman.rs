//! Brinkman and Stokes flow, which is also the middle step of the decoupled methods.

use super::{
    Solution,
    built_in::{BRINKMAN, LINEAR},
    fitness::{self, neighbours},
    run::{Run, Stage},
};
use crate::{
    Element, Error, Function, Result, Space,
    assembly::{blocks, loads},
    output::significant,
    solvers::{Constant, Flow, FlowSolver, StabilityProbe},
    space::Constraints,
};
use unisolve_compiler::Trace;

/// An assembled flow problem.
pub(super) struct Stokes {
    pub stage: Stage,
    /// The pressure's, on each body that is closed.
    pub constants: Vec<Constant>,
    scales: Vec<Vec<f64>>,
    coefficients: [&'static str; 2],
    /// Whether the user has paired the elements, and not a complex.
    may_be_unstable: bool,
}

impl Stokes {
    /// `coefficients` names what stands for ν and α.
    pub fn new(
        run: &Run,
        label: Option<&str>,
        (fields, known): ([Constraints; 2], &[(&str, &Function)]),
        coefficients: [&'static str; 2],
        linear: &str,
    ) -> Result<Self> {
        let bilinear = BRINKMAN
            .bilinear()
            .replace("nu", coefficients[0])
            .replace("alpha", coefficients[1]);
        let mut stage = run.built_in_stage(label, (fields.into(), known), [&bilinear, linear])?;
        stage.assemble(&[[0, 0], [1, 0]])?;
        stage.system.mirror();
        let scales = stage.system.scales()?;
        let constants = stage.system.open_constants(1, &scales)?;
        Ok(Self {
            constants,
            stage,
            scales,
            coefficients,
            may_be_unstable: false,
        })
    }

    pub fn solver(&mut self, run: &Run, iterative: bool) -> Result<FlowSolver> {
        let (scope, [nu, alpha]) = (&self.stage.scope, self.coefficients);
        let diagonal = |coefficient: &str, form: String| {
            let assemble = || {
                blocks(scope, "a coefficient", scope.form(&form)?)?
                    .pop_first()
                    .expect("the form is not zero")
                    .1
                    .diagonal()
            };
            (!scope.form(coefficient)?.is_zero())
                .then(assemble)
                .transpose()
        };
        // Viscosity resists a flow across the whole domain as an α of this size would, even where α is zero.
        let resistance = format!(
            "({alpha} + {nu} / {:e}) * dot(u, v)",
            run.mesh.extent().powi(2)
        );
        let flow = iterative.then(|| {
            Ok::<_, Error>(Flow {
                viscous: diagonal(nu, format!("p * q / {nu}"))?,
                resistive: diagonal(alpha, resistance)?,
            })
        });
        FlowSolver::new(
            &mut self.stage.system,
            &self.scales,
            &self.constants,
            flow.transpose()?,
        )
    }

    fn unknowns(&mut self, run: &Run, iterative: bool) -> Result<Vec<Vec<f64>>> {
        let probe = (iterative && self.may_be_unstable)
            .then(|| StabilityProbe::new(&self.stage.system, &self.scales[1]));
        let (mut solver, system) = (self.solver(run, iterative)?, &self.stage.system);
        if let Some(probe) = probe {
            probe.check(
                system,
                &self.constants,
                &mut solver,
                run.solver.stop,
                &run.log,
            )?;
        }
        solver.solve(&system.loads, run.solver.stop, &run.log)
    }

    /// The velocity and the pressure. Data that come from an exact solution are `trusted` to be compatible.
    pub fn solve(mut self, run: &Run, iterative: bool, trusted: bool) -> Result<Vec<Function>> {
        for constant in &self.constants {
            if let Some(surplus) = self
                .stage
                .system
                .balance(constant, &self.scales)?
                .filter(|_| !trusted)
            {
                let message = format!(
                    "incompatible data: the net flow out through the boundary exceeds the integral of g by {}",
                    significant(surplus, 4)
                );
                return Err(Error::new(message).help(
                    "balance inflow and outflow, or leave an outlet with the natural condition",
                ));
            }
        }
        run.phase("solve");
        let mut unknowns = self.unknowns(run, iterative)?;
        let scope = &self.stage.scope;
        let exact = run
            .problem
            .has_exact("p")
            .then(|| loads(scope, "the exact `p`", scope.form("p_exact * q")?))
            .transpose()?;
        for constant in &self.constants {
            constant.set_mean(
                &mut unknowns[1],
                exact
                    .as_ref()
                    .map_or(0.0, |loads| constant.density(&loads[1])),
            );
        }
        self.stage.functions(&unknowns)
    }
}

pub(super) fn solve(run: &Run, velocity: &Element, pressure: Option<&Element>) -> Result<Solution> {
    fitness::require(velocity, "Brinkman flow", Trace::Value, false)?;
    let may_be_unstable = pressure.is_some();
    let declared = || Ok::<_, Error>(neighbours(velocity, "Brinkman flow", [0, 1])?.next.pop());
    let pressure = pressure
        .cloned()
        .map_or_else(declared, |given| Ok(Some(given)))?
        .filter(|pressure| pressure.data().shape.is_empty());
    let pressure = pressure.ok_or_else(|| {
        Error::new(format!(
            "{velocity} needs a scalar element for the pressure"
        ))
        .help("give it as `pressure`, or as `next` under [complex] in the spec")
    })?;
    let spaces = [
        Space::new(run.mesh, velocity)?,
        Space::new(run.mesh, &pressure)?,
    ];
    let scope = run.scope(&[&spaces[0], &spaces[1]])?;
    let field = Constraints::new(
        &scope,
        "u",
        &spaces[0],
        &run.problem.conditions_on_u(&scope, false)?,
    )?;
    let is_negative = scope
        .form("alpha")?
        .constant()
        .is_some_and(|alpha| alpha < 0.0);
    let iterative = run.iterates(&spaces[0], is_negative.then_some("a negative alpha"))?;
    let problem = run.problem;
    let trusted = problem.has_exact("u") && problem.boundaries.is_empty() && !problem.is_set("g");
    let flow = Stokes::new(
        run,
        Some(""),
        ([field, Constraints::zero_on(&spaces[1], &[])], &[]),
        ["nu", "alpha"],
        LINEAR,
    )?;
    let flow = Stokes {
        may_be_unstable,
        ..flow
    };
    let mut solution = run.finish(
        ["u", "p"]
            .into_iter()
            .zip(flow.solve(run, iterative, trusted)?)
            .collect(),
    )?;
    run.phase("errors");
    solution.divergence =
        Some(solution.largest("div(u) - g", 2 * velocity.polynomial_degree().min(4))?);
    Ok(solution)
}
