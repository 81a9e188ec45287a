//! Users' own nonlinear equations: F(u; v) = 0 for all v, at once or by continuation in a parameter.

use super::{
    context::Context,
    fields::Fields,
    initial::initial_level,
    newton::Newton,
    problem::Continuation,
    residual::{Differences, Residual},
    solution::Solution,
};
use crate::{
    Error, Result, expr::look_up, forms::Definition, presentation::significant, space::Function,
};
use unisolve_elements::prelude::*;

/// The shares of the way that the first stage of a continuation takes, and below which none is tried.
const FIRST_STRIDE: f64 = 0.25;
const LEAST_STRIDE: f64 = 1e-4;
/// After a stage with no more iterations than this, the next is twice as long.
const EASY: usize = 5;

/// Finds the faults of a residual before any is solved, and what it asks of the fields.
pub(super) fn examine(
    fields: &mut Fields,
    definitions: &[Definition],
    differences: Option<&Differences>,
    state: &[Function],
) -> Result<()> {
    let residual = Residual {
        fields,
        definitions: definitions.to_vec(),
        differences,
    };
    let evaluated = residual.evaluate()?;
    evaluated.at(state)?;
    let jacobian = evaluated.jacobian(state)?;
    let scope = evaluated.scope;
    fields.examine(&scope, &jacobian);
    fields.walls(&scope)?;
    fields.check_all_is_used(&scope)
}

pub(super) fn solve(context: &Context) -> Result<Solution> {
    let mut fields = Fields::new(context)?;
    let mut state = initial_level(&fields, &context.definitions)?.values;
    examine(&mut fields, &context.definitions, None, &state)?;
    let mut newton = Newton::new(&fields, 1);
    match &context.problem.continuation {
        Some(continuation) => follow(&fields, &mut newton, continuation, &mut state)?,
        None => {
            if let Err(error) = solve_with(&fields, &mut newton, &context.definitions, &mut state) {
                if !newton.residuals.is_empty() && context.domain.ranks().have_all_failed() {
                    (context.watcher)(&fields.state(&context.definitions, state))?;
                }
                return Err(error.help(
                    "an [initial] guess or a [continuation] may help, if there is a solution",
                ));
            }
        }
    }
    let mut solution = fields.state(&context.definitions, state);
    solution.residuals = newton.residuals;
    fields.measured(solution)
}

fn solve_with(
    fields: &Fields,
    newton: &mut Newton,
    definitions: &[Definition],
    state: &mut Vec<Function>,
) -> Result<()> {
    let residual = Residual {
        fields,
        definitions: definitions.to_vec(),
        differences: None,
    };
    newton.solve(
        &residual,
        &fields.walls(&fields.scope(definitions)?)?,
        state,
    )
}

/// The values that a parameter takes.
struct Path {
    /// Its place among the definitions.
    position: usize,
    from: f64,
    to: f64,
}

impl Path {
    fn new(context: &Context, continuation: &Continuation) -> Result<Self> {
        let names = context
            .definitions
            .iter()
            .map(|definition| definition.name.as_str());
        let (name, position) = look_up(
            "parameter",
            &continuation.parameter,
            &Vec::from_iter(names.zip(0..)),
        )?;
        let value = context.scope()?.text(name)?;
        match value.as_scalar().ok().and_then(|value| value.constant()) {
            Some(to) if continuation.from.is_finite() => Ok(Self {
                position,
                from: continuation.from,
                to,
            }),
            _ => Err(Error::new(format!(
                "to be continued in, `{name}` must go from one number to another"
            ))),
        }
    }

    /// In equal ratios if both ends have one sign, as suits a viscosity, and otherwise in equal differences.
    fn at(&self, share: f64) -> f64 {
        match self.from * self.to > 0.0 {
            _ if share == 1.0 => self.to,
            true => self.from * (self.to / self.from).powf(share),
            false => self.from + share * (self.to - self.from),
        }
    }
}

/// Solves for ever later values of a parameter, each from the solution before, with shorter strides after a failure.
fn follow(
    fields: &Fields,
    newton: &mut Newton,
    continuation: &Continuation,
    state: &mut Vec<Function>,
) -> Result<()> {
    let context = fields.context;
    let path = Path::new(context, continuation)
        .map_err(|error| error.near(continuation.place.as_ref()))?;
    let setting = |share: f64| {
        format!(
            "{} = {}",
            continuation.parameter,
            significant(path.at(share), 6)
        )
    };
    let mut reached: Option<f64> = None;
    let mut stride = FIRST_STRIDE;
    while reached != Some(1.0) {
        let share = reached.map_or(0.0, |reached| (reached + stride).min(1.0));
        let mut definitions = context.definitions.clone();
        definitions[path.position].data = path.at(share).into();
        let mut trial = state.clone();
        let uncertainty = context.log.uncertainty.get();
        let outcome = solve_with(fields, newton, &definitions, &mut trial);
        match (context.domain.ranks().recover(outcome)?, reached) {
            (Ok(()), _) => {
                *state = trial;
                (context.watcher)(&fields.state(&definitions, state.clone()))?;
                if reached.is_some() && newton.residuals.len() <= EASY + 1 {
                    stride *= 2.0;
                }
                reached = Some(share);
            }
            (Err(error), None) => {
                return Err(error.within(format!("at the start, with {}", setting(share))));
            }
            (Err(error), Some(last)) if share - last < LEAST_STRIDE => {
                let error = error.within(format!(
                    "the continuation cannot go beyond {}",
                    setting(last)
                ));
                return Err(error.help("the solutions may turn back or end there"));
            }
            (Err(_), Some(last)) => {
                // What went wrong in a stage that is given up says nothing of the solution.
                context.log.failed.set(false);
                context.log.uncertainty.set(uncertainty);
                stride = (share - last) / 2.0;
            }
        }
    }
    Ok(())
}
