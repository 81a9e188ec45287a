//! Brinkman and Stokes flow, which is also the middle step of the decoupled methods.

use super::{
    Solution,
    built_in::{BRINKMAN, LINEAR},
    compatibility::{correction, is_explained, lost_in_interpolation},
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
use crate::{boundary::Essential, expr::Scope};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// How far the flow through the boundary may differ from the source.
#[derive(Clone, Copy)]
pub(super) enum Balance {
    /// The data come from one exact solution, so any difference is the mesh's.
    Trusted,
    /// Interpolating the boundary values may have changed the flow by this much.
    Within(f64),
}

impl Balance {
    /// For a velocity with the given conditions.
    pub fn of(scope: &mut Scope, conditions: &[Essential], velocity: &Constraints) -> Result<Self> {
        let normal_part = |scope: &Scope, gap: &crate::expr::Field| {
            let normal = (0..scope.graph.dimension)
                .map(|axis| scope.graph.leaf(crate::expr::Leaf::Normal(axis)));
            Ok(scope.graph.dot(gap.entries.iter().copied(), normal))
        };
        lost_in_interpolation(scope, conditions, velocity, normal_part).map(Self::Within)
    }
}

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
        let scope = &self.stage.scope;
        let [nu, alpha] = self.coefficients;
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
            &run.log,
        )
    }

    fn unknowns(&mut self, run: &Run, iterative: bool) -> Result<Vec<Vec<f64>>> {
        let probe = (iterative && self.may_be_unstable)
            .then(|| StabilityProbe::new(&self.stage.system, &self.scales[1]));
        let mut solver = self.solver(run, iterative)?;
        let system = &self.stage.system;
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

    /// The velocity and the pressure.
    pub fn solve(mut self, run: &Run, iterative: bool, balance: Balance) -> Result<Vec<Function>> {
        for constant in &self.constants {
            let imbalance = self.stage.system.balance(constant, &self.scales)?;
            let (Some(imbalance), Balance::Within(lost)) = (imbalance, balance) else {
                continue;
            };
            let finding = format!(
                "the net flow out through the boundary exceeds the integral of g by {}",
                significant(imbalance.defect, 4)
            );
            if !is_explained(&imbalance, run.mesh, lost) {
                return Err(Error::new(format!("incompatible data: {finding}")).help(
                    "balance inflow and outflow, or leave an outlet with the natural condition",
                ));
            }
            run.warn(correction(&imbalance, &finding, "g", imbalance.density));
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
    let mut scope = run.scope(&[&spaces[0], &spaces[1]])?;
    let conditions = run.problem.conditions_on_u(&scope, false)?;
    let field = Constraints::new(&scope, "u", &spaces[0], &conditions)?;
    if run.range(&scope, "nu")?.is_zero() && velocity.smoothness(Trace::Normal) != Smoothness::Full
    {
        run.warn(format!(
            "{velocity} is not smooth enough for nu = 0: its normal trace is not continuous at every point, \
             so the solution may converge to a wrong one"
        ));
    }
    let is_negative = run.range(&scope, "alpha")?.is_negative_somewhere();
    let iterative = run.iterates(&spaces[0], is_negative.then_some("a negative alpha"))?;
    let problem = run.problem;
    let trusted = problem.has_exact("u") && problem.boundaries.is_empty() && !problem.is_set("g");
    let balance = if trusted {
        Balance::Trusted
    } else {
        Balance::of(&mut scope, &conditions, &field)?
    };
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
    // An outlet fixes the pressure's constant in its body.
    let bodies = flow.stage.system.fields[1].open_bodies().len();
    let open = (flow.constants.len() == bodies).then_some("p");
    let fields = ["u", "p"]
        .into_iter()
        .zip(flow.solve(run, iterative, balance)?);
    let mut solution = run.finish_with_open(fields.collect(), open)?;
    run.phase("errors");
    solution.divergence =
        Some(solution.largest("div(u) - g", 2 * velocity.polynomial_degree().min(4))?);
    Ok(solution)
}
