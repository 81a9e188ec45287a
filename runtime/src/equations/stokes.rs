//! The flow problem −div(ν grad u) + α u + grad p = f, div u = g: an equation of its own, and the middle step of the
//! decoupled methods.

use super::{
    built_in::BRINKMAN,
    compatibility::{correction, is_explained, lost_in_interpolation},
    context::Context,
    own_terms::structure,
    phase::Phase,
    stage::{Kept, Setting, Stage},
};
use crate::{
    Error, Result,
    boundary::Essential,
    expr::{Field, Scalar},
    forms::{BilinearForm, LinearForm, Scope},
    presentation::significant,
    solvers::{Constant, Inversion, Method, Plan, Scales, StabilityProbe},
    space::{Constraints, Function},
};

/// The ν and α of a flow.
pub(super) struct FlowCoefficients {
    pub viscosity: Field,
    pub drag: Field,
}

impl FlowCoefficients {
    /// Those of the flow φ = curl u in the quad-curl equation.
    pub fn of_curl(scope: &Scope) -> Result<Self> {
        Ok(Self {
            viscosity: scope.text("mu")?,
            drag: scope.text("beta")?,
        })
    }
}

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
    pub fn of(scope: &Scope, conditions: &[Essential], velocity: &Constraints) -> Result<Self> {
        let graph = &scope.graph;
        let normal_part =
            |gap: &Field| graph.dot(gap.entries.iter().copied(), graph.normal().entries);
        lost_in_interpolation(scope, conditions, velocity, normal_part).map(Self::Within)
    }
}

/// Who has paired the elements of the velocity and the pressure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pairing {
    /// A complex, so they are stable.
    Declared,
    User,
}

/// An assembled flow problem.
pub(super) struct Stokes {
    pub stage: Stage,
    /// The pressure's, on each body that is closed.
    pub constants: Vec<Constant>,
    scales: Scales,
    bilinear: Scalar,
}

impl Stokes {
    pub fn new(
        context: &Context,
        setting: Setting,
        coefficients: FlowCoefficients,
        linear: Scalar,
        kept: Kept,
    ) -> Result<Self> {
        let bilinear =
            BRINKMAN.bilinear_with(&setting.scope, &[coefficients.viscosity, coefficients.drag])?;
        let mut stage = setting.built_in(context, bilinear, linear, kept)?;
        stage.assemble_lower()?;
        stage.system.mirror();
        let scales = stage.system.scales()?;
        let constants = stage.system.open_constants(1, &scales)?;
        if context.domain.gaps() > 1e-14 {
            for constant in &constants {
                stage.system.close_gaps(constant);
            }
        }
        Ok(Self {
            constants,
            stage,
            scales,
            bilinear,
        })
    }

    /// A solver, which takes the matrices out of the system.
    pub fn solver(&mut self, context: &Context, method: Method) -> Result<Inversion> {
        let scales = &self.scales;
        if method == Method::Direct {
            return Inversion::factors(
                &mut self.stage.system,
                scales,
                &self.constants,
                &context.log,
            );
        }

        let Stage { scope, system, .. } = &mut self.stage;
        let form = BilinearForm::bilinear(scope, "a coefficient", self.bilinear)?;
        match structure(scope, &form)?.and_then(|terms| Ok(Plan::new(system, scales, terms)?)) {
            Ok(plan) => Inversion::iteration(system, scales, &plan),
            Err(obstacle) => {
                context.policy.require_direct(&obstacle)?;
                self.solver(context, Method::Direct)
            }
        }
    }

    /// Makes the flow through the boundary of each closed body equal its source, or refuses the data.
    pub fn balance(&mut self, context: &Context, balance: Balance) -> Result<()> {
        for constant in &self.constants {
            let imbalance = self.stage.system.balance(constant, &self.scales)?;
            let (Some(imbalance), Balance::Within(lost)) = (imbalance, balance) else {
                continue;
            };
            let finding = format!(
                "the net flow out through the boundary exceeds the integral of g by {}",
                significant(imbalance.defect, 4)
            );
            if !is_explained(&imbalance, context.domain, lost) {
                let error = Error::new(format!("incompatible data: {finding}"));
                return Err(error.help(
                    "balance inflow and outflow, or leave an outlet with the natural condition",
                ));
            }
            context
                .diagnosis
                .warn(correction(&imbalance, &finding, "g", imbalance.density));
        }
        Ok(())
    }

    /// The velocity and the pressure. On a closed body that has the mean of the exact one, or zero.
    pub fn solve(
        mut self,
        context: &Context,
        method: Method,
        pairing: Pairing,
    ) -> Result<Vec<Function>> {
        context.timer.enter(Phase::Solve);
        let mut unknowns = self.unknowns(context, method, pairing)?;
        let scope = &self.stage.scope;
        let exact = match context.problem.has_exact("p") {
            true => Some(
                LinearForm::linear(scope, "the exact `p`", scope.form("p_exact * q")?)?
                    .vectors(scope)?,
            ),
            false => None,
        };
        for constant in &self.constants {
            let mean = exact
                .as_ref()
                .map_or(0.0, |loads| constant.density(&loads[1]));
            constant.set_mean(&mut unknowns[1], mean);
        }
        self.stage.functions(&unknowns)
    }

    fn unknowns(
        &mut self,
        context: &Context,
        method: Method,
        pairing: Pairing,
    ) -> Result<Vec<Vec<f64>>> {
        // A factorisation finds an unstable pair by itself.
        let needs_probe = method == Method::Iterative && pairing == Pairing::User;
        let probe = needs_probe.then(|| StabilityProbe::new(&self.stage.system, &self.scales[1]));
        let mut solver = self.solver(context, method)?;
        let system = &self.stage.system;
        let stop = context.policy.stop();
        if let Some(probe) = probe {
            probe.check(system, &self.constants, &mut solver, stop, &context.log)?;
        }
        solver.solve("flow", &system.loads, stop, &context.log)
    }
}
