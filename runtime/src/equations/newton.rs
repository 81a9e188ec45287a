//! Newton's method with a line search.
//!
//! A step is accepted if it shrinks the residual, or else the correction that the same Jacobian makes of the residual:
//! Deuflhard's test, which does not depend on how the equations are scaled. In time, a Jacobian serves for as long as
//! it converges fast, so a linear problem is factored once.

use super::{
    fields::Fields,
    means::{Boundaries, Means},
    own_terms::structure,
    phase::Phase,
    residual::Residual,
    stage::{Kept, Setting, Stage},
    states::{Vectors, Yardstick, expanded, lengths, nearest, nudged, residual_norm, stepped},
};
use crate::{
    Error, Result,
    algebra::{Convergence, vector},
    forms::LinearForm,
    solvers::{Scales, System, SystemSolver},
    space::{Function, Unknowns},
};

const MAX_ITERATIONS: usize = 50;
/// The line search halves a step this often.
const HALVINGS: i32 = 10;
/// An old Jacobian is kept while it shrinks the residual by this factor.
const FAST: f64 = 0.05;
/// A correction below this share of the state, which still cannot shrink the residual, is rounding.
const ROUNDING_FLOOR: f64 = 1e-6;

/// The factors or the preconditioner of a Jacobian.
struct Linearisation {
    solver: SystemSolver,
    means: Means,
}

/// Solves one residual after another in the same fields.
pub(super) struct Newton<'a> {
    fields: &'a Fields<'a>,
    /// How many solves one Jacobian may hope to serve.
    uses: usize,
    linearisation: Option<Linearisation>,
    has_warned: bool,
    /// The norms of the residual in the last solve, over the first.
    pub residuals: Vec<f64>,
}

/// A state, with its residual.
struct Iterate {
    state: Vec<Function>,
    loads: Vectors,
    /// The norm of the residual.
    size: f64,
}

impl<'a> Newton<'a> {
    /// With `uses` above 1, a Jacobian is kept from one iteration and solve to the next.
    pub fn new(fields: &'a Fields<'a>, uses: usize) -> Self {
        Self {
            fields,
            uses,
            linearisation: None,
            has_warned: false,
            residuals: Vec::new(),
        }
    }

    /// Drops the Jacobian, since the next residual has a different one.
    pub fn forget(&mut self) {
        self.linearisation = None;
    }

    /// Takes `state` from a guess to the solution, or on failure, to the last state that was accepted.
    pub fn solve(
        &mut self,
        residual: &Residual,
        fields: &[Unknowns],
        state: &mut Vec<Function>,
    ) -> Result<()> {
        let context = self.fields.context;
        self.residuals.clear();
        let outcome = self.iterate(residual, fields, state);
        let first = self
            .residuals
            .first()
            .copied()
            .filter(|&first| first > 0.0)
            .unwrap_or(1.0);
        self.residuals.iter_mut().for_each(|size| *size /= first);
        let convergence = Convergence {
            iterations: self.residuals.len().saturating_sub(1),
            residual: self.residuals.last().copied().unwrap_or(0.0),
            ..Convergence::default()
        };
        if let Err(error) = outcome {
            self.forget();
            let shown: Vec<String> = self
                .residuals
                .iter()
                .map(|size| format!("{size:.1e}"))
                .collect();
            return Err(match shown.is_empty() {
                true => error,
                false => error.help(format!("the relative residuals were {}", shown.join(", "))),
            });
        }
        context
            .log
            .record("nonlinear", "newton", Ok(((), convergence)))
    }

    fn iterate(
        &mut self,
        residual: &Residual,
        fields: &[Unknowns],
        state: &mut Vec<Function>,
    ) -> Result<()> {
        let tolerance = self.fields.context.policy.stop().tolerance;
        let mut is_fresh = self.start(residual, fields, state)?;
        let weights = self.linearised().solver.scales.clone();
        let mut current = self.assess(residual, fields, state.clone(), &weights)?;
        self.residuals.push(current.size);
        let mut yardstick = Yardstick::new(&weights, fields)?;
        for _ in 0..MAX_ITERATIONS {
            if self.linearisation.is_none() {
                self.linearise(residual, fields, state)?;
                is_fresh = true;
            }
            let step = self.correction(&current.loads)?;
            let change = yardstick.change(&step, state, fields)?;
            if change <= tolerance {
                return self.finish(stepped(state, fields, 1.0, &step)?, fields, state);
            }
            let halvings = if is_fresh && change > ROUNDING_FLOOR {
                HALVINGS
            } else {
                0
            };
            match self.search(residual, fields, &current, &step, &weights, halvings)? {
                Some((next, share)) => {
                    let contraction = next.size / current.size;
                    current = next;
                    state.clone_from(&current.state);
                    self.residuals.push(current.size);
                    if share == 1.0 && contraction * change <= tolerance {
                        return self.finish(current.state, fields, state);
                    }
                    if self.uses == 1 || contraction > FAST {
                        self.forget();
                    }
                    is_fresh = false;
                }
                None if !is_fresh => self.forget(),
                None if change <= ROUNDING_FLOOR => {
                    return self.finish(current.state, fields, state);
                }
                None => {
                    return Err(Error::new(
                        "Newton's method has stalled: no part of its step shrinks the residual",
                    ));
                }
            }
        }
        Err(Error::new(format!(
            "Newton's method has not converged in {MAX_ITERATIONS} iterations"
        )))
    }

    fn linearised(&mut self) -> &mut Linearisation {
        self.linearisation
            .as_mut()
            .expect("the residual was linearised")
    }

    /// Gives the state its boundary values and the method a Jacobian, and says whether that is the state's own.
    fn start(
        &mut self,
        residual: &Residual,
        fields: &[Unknowns],
        state: &mut Vec<Function>,
    ) -> Result<bool> {
        let admissible = expanded(&nearest(state, fields)?, fields)?;
        let gaps = admissible
            .iter()
            .zip(&*state)
            .map(|(new, old)| new.combined(1.0, -1.0, old));
        let gaps: Vec<Function> = gaps.collect::<Result<_>>()?;
        let ranks = self.fields.context.domain.ranks();
        let square = |function: &Function| {
            ranks.sum(vector::dot(
                function.coefficients(),
                function.coefficients(),
            ))
        };
        let is_small = |(gap, new): (&Function, &Function)| square(gap) <= 1e-24 * square(new);
        let has_moved = !gaps.iter().zip(&admissible).all(is_small);
        let is_new = self.linearisation.is_none();
        if is_new {
            self.linearise(residual, fields, state)?;
        }
        self.check_compatibility(residual, fields, state)?;
        if !has_moved {
            return Ok(is_new);
        }
        // Setting the boundary values alone would distort the cells next to them. A linear step carries them inside.
        let evaluated = residual.evaluate()?;
        let mut loads = evaluated.loads(&evaluated.extrapolated(state, &gaps)?, fields)?;
        self.linearised().means.level(&mut loads);
        *state = stepped(&admissible, fields, 1.0, &self.correction(&loads)?)?;
        Ok(false)
    }

    fn linearise(
        &mut self,
        residual: &Residual,
        fields: &[Unknowns],
        state: &[Function],
    ) -> Result<()> {
        let context = self.fields.context;
        context.timer.enter(Phase::Assembly);
        let assemble = |state: &[Function]| {
            let evaluated = residual.evaluate()?;
            let jacobian = evaluated.jacobian(state)?;
            let setting = Setting {
                scope: evaluated.scope,
                fields: fields.to_vec(),
            };
            let mut stage = setting.stage(context, &jacobian, &LinearForm::ZERO, Kept::Operator)?;
            stage.assemble_all().map(|()| (stage, jacobian))
        };
        // The derivative of |u| u is 0 / 0 where u vanishes, but has its limit next to that.
        let outcome = context
            .domain
            .ranks()
            .recover(assemble(state))?
            .or_else(|error| assemble(&nudged(state)?).map_err(|_| error));
        let (Stage { scope, system, .. }, jacobian) = outcome?;
        context.timer.enter(Phase::Solve);
        let scales = system.scales()?;
        let means = Means::new(context, &system, &scales)?;
        let usage = context.usage(self.uses);
        let solver = SystemSolver::new(
            system,
            scales,
            means.constants.clone(),
            || structure(&scope, &jacobian),
            &usage,
        );
        let solver =
            solver.map_err(|error| context.advise_mean(error).within("Newton's linear system"))?;
        self.linearisation = Some(Linearisation { solver, means });
        Ok(())
    }

    /// Refuses data for which the residual cannot vanish on a constant that has a mean.
    fn check_compatibility(
        &mut self,
        residual: &Residual,
        fields: &[Unknowns],
        state: &[Function],
    ) -> Result<()> {
        let context = self.fields.context;
        let Some(Linearisation { solver, means }) = &self.linearisation else {
            return Ok(());
        };
        if means.constants.is_empty() {
            return Ok(());
        }
        // As for a linear form, the load is what the boundary values alone leave of the residual.
        let zeros: Vectors = fields
            .iter()
            .map(|field| vec![0.0; field.count()])
            .collect();
        let evaluated = residual.evaluate()?;
        let mut form = evaluated.at(&expanded(&zeros, fields)?)?;
        for part in &mut form.parts {
            part.terms.retain(|term| {
                means
                    .constants
                    .iter()
                    .any(|constant| constant.field == term.factor.field)
            });
            part.terms
                .iter_mut()
                .for_each(|term| term.coefficient = term.coefficient.scaled(-1.0));
        }
        let mut system = System::new(
            self.fields.names(),
            fields.to_vec(),
            &form.vectors(&evaluated.scope)?,
        )?;

        let boundaries = Boundaries {
            scope: &evaluated.scope,
            form: &evaluated.jacobian(state)?,
            conditions: &self.fields.conditions(&evaluated.scope)?,
        };
        let warnings = means.balance(context, &mut system, &solver.scales, &boundaries)?;
        if !self.has_warned {
            self.has_warned = !warnings.is_empty();
            warnings
                .into_iter()
                .for_each(|warning| context.diagnosis.warn(warning));
        }
        Ok(())
    }

    fn assess(
        &mut self,
        residual: &Residual,
        fields: &[Unknowns],
        state: Vec<Function>,
        weights: &Scales,
    ) -> Result<Iterate> {
        self.fields.context.timer.enter(Phase::Load);
        let evaluated = residual.evaluate()?;
        let mut loads = evaluated.loads(&evaluated.at(&state)?, fields)?;
        self.linearised().means.level(&mut loads);
        let size = residual_norm(&loads, weights, fields);
        if !size.is_finite() {
            return Err(Error::new("the residual is too large for floating point"));
        }
        Ok(Iterate { state, loads, size })
    }

    fn correction(&mut self, loads: &[Vec<f64>]) -> Result<Vectors> {
        let context = self.fields.context;
        context.timer.enter(Phase::Solve);
        self.linearised()
            .solver
            .solve(loads, &context.policy, &context.log)
    }

    /// The first of the step and its halves that makes progress, with its share.
    fn search(
        &mut self,
        residual: &Residual,
        fields: &[Unknowns],
        current: &Iterate,
        step: &[Vec<f64>],
        weights: &Scales,
        halvings: i32,
    ) -> Result<Option<(Iterate, f64)>> {
        let length = |step: &[Vec<f64>]| vector::norm(&lengths(step, weights, fields));
        let ranks = self.fields.context.domain.ranks();
        for share in (0..=halvings).map(|count| 0.5f64.powi(count)) {
            // Too long a step may leave the domain of a logarithm or a root.
            let state = ranks.agree(stepped(&current.state, fields, share, step));
            let next = state.and_then(|state| self.assess(residual, fields, state, weights));
            let Ok(next) = ranks.recover(next)? else {
                continue;
            };
            // A step that is taken whole or not at all must do clearly better.
            let gain = 1.0 - share * if halvings == 0 { 0.5 } else { 0.1 };
            if next.size <= gain * current.size
                || halvings > 0
                    && ranks
                        .recover(self.correction(&next.loads))?
                        .is_ok_and(|again| length(&again) <= gain * length(step))
            {
                return Ok(Some((next, share)));
            }
        }
        Ok(None)
    }

    /// Makes `solution`, with its means, the state.
    fn finish(
        &mut self,
        solution: Vec<Function>,
        fields: &[Unknowns],
        state: &mut Vec<Function>,
    ) -> Result<()> {
        let mut unknowns = nearest(&solution, fields)?;
        self.linearised().means.impose(&mut unknowns);
        *state = expanded(&unknowns, fields)?;
        if self.uses == 1 {
            self.forget();
        }
        Ok(())
    }
}
