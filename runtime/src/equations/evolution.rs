//! Steps in time. Each replaces `dt(u)` by a difference, which leaves a residual like any other.
//!
//! A field with no `dt`, such as a pressure, is a constraint's multiplier, and needs no initial value.

use super::{
    checkpoint::{History, Level},
    context::Context,
    fields::Fields,
    initial::initial_level,
    newton::Newton,
    nonlinear::examine,
    residual::{Differences, Residual},
    solution::Solution,
    time::{Scheme, Time},
};
use crate::{
    Error, Result,
    algebra::{multiply_add, vector},
    forms::{Data, Definition},
    presentation::significant,
    space::{Function, Unknowns},
};
use unisolve_elements::prelude::*;

/// What expressions may call the time.
const NAMES: [&str; 2] = ["t", "time"];

/// a x + b y, for each field.
fn combined(a: f64, x: &[Function], b: f64, y: &[Function]) -> Result<Vec<Function>> {
    x.iter().zip(y).map(|(x, y)| x.combined(a, b, y)).collect()
}

impl Level {
    /// A copy whose functions a scope tells apart from these.
    fn distinct(&self) -> Self {
        Self {
            values: self.values.iter().map(Function::distinct).collect(),
            rates: self.rates.iter().map(Function::distinct).collect(),
        }
    }
    fn combined(&self, a: f64, b: f64, other: &Self) -> Result<Self> {
        Ok(Self {
            values: combined(a, &self.values, b, &other.values)?,
            rates: combined(a, &self.rates, b, &other.rates)?,
        })
    }
}

/// The problem's data at an instant.
fn data_at(context: &Context, instant: f64) -> Vec<Definition> {
    let mut definitions = context.definitions.clone();
    let is_taken = |name: &str| {
        let mut fields = context.problem.unknowns.iter();
        context
            .definitions
            .iter()
            .any(|definition| definition.name == name)
            || fields.any(|field| field.name == name || field.test == name)
    };
    let free = NAMES.into_iter().filter(|name| !is_taken(name));
    definitions.extend(free.map(|name| Definition {
        name: name.to_owned(),
        data: Data::time(instant),
        shape: None,
    }));
    definitions
}

/// A run in time.
struct Evolution<'a> {
    fields: &'a Fields<'a>,
    time: Time,
    newton: Newton<'a>,
    /// The highest derivative in time of each field.
    orders: Vec<usize>,
}

pub(super) fn solve(context: &Context, time: Time) -> Result<Solution> {
    time.check()?;
    let mut fields = Fields::new(context)?;
    let definitions = data_at(context, time.start);
    let initial = initial_level(&fields, &definitions)?;
    let first = Differences {
        factor: time.step_length().recip(),
        base: initial.distinct(),
    };
    // Data may have no value at the very start, as 1 / sqrt(t) has none.
    let definitions = data_at(context, time.after(1.0));
    examine(&mut fields, &definitions, Some(&first), &initial.values)?;
    let evaluated = Residual {
        fields: &fields,
        definitions,
        differences: Some(&first),
    }
    .evaluate()?;
    let order = |field: usize| {
        let bases = [&first.base.values[field], &first.base.rates[field]];
        bases
            .into_iter()
            .filter(|base| evaluated.scope.uses(evaluated.form, base))
            .count()
    };
    let orders: Vec<usize> = (0..fields.spaces.len()).map(order).collect();
    for (typed, data) in &context.problem.initial {
        let is_its_rate = |name: &String| {
            typed
                .replace(' ', "")
                .eq_ignore_ascii_case(&format!("dt({name})"))
        };
        if fields
            .names()
            .iter()
            .position(is_its_rate)
            .is_some_and(|field| orders[field] < 2)
        {
            let error = Error::new(format!(
                "`{typed}` has an initial value, but the form has no second derivative of that field"
            ));
            return Err(error.near(data.place()));
        }
    }

    let mut history = match &context.problem.checkpoint {
        Some(checkpoint) => checkpoint.history(time, &fields.spaces)?,
        None => History {
            steps: 0,
            earlier: initial.clone(),
            latest: initial,
        },
    };
    let newton = Newton::new(&fields, time.steps.max(2));
    let mut evolution = Evolution {
        fields: &fields,
        time,
        newton,
        orders,
    };
    (context.watcher)(&evolution.state(&history))?;
    while history.steps < time.steps {
        let step = time.step(history.steps + 1);
        let next = match time.scheme {
            Scheme::Bdf2 => evolution.backward_step(history),
            Scheme::Midpoint => evolution.midpoint_step(history),
        };
        history = next.map_err(|error| {
            error.within(format!(
                "step {}, to t = {}",
                step.number,
                significant(step.time, 6)
            ))
        })?;
        (context.watcher)(&evolution.state(&history))?;
    }
    let mut solution = evolution.state(&history);
    solution.residuals = evolution.newton.residuals;
    fields.measured(solution)
}

impl Evolution<'_> {
    fn data_after(&self, steps: f64) -> Vec<Definition> {
        data_at(self.fields.context, self.time.after(steps))
    }

    fn state(&self, history: &History) -> Solution {
        let mut state = self.fields.state(
            &self.data_after(history.steps as f64),
            history.latest.values.clone(),
        );
        state.history = Some(history.clone());
        state
    }

    /// The level at which the residual with these differences vanishes, found from `start`.
    fn solve(
        &mut self,
        definitions: Vec<Definition>,
        differences: &Differences,
        walls: &[Unknowns],
        start: &Level,
    ) -> Result<Level> {
        let residual = Residual {
            fields: self.fields,
            definitions,
            differences: Some(differences),
        };
        let mut values = start.values.clone();
        self.newton.solve(&residual, walls, &mut values)?;
        let Differences { factor, base } = differences;
        Ok(Level {
            rates: combined(*factor, &values, -factor, &base.values)?,
            values,
        })
    }

    /// dt(u) = (3 u − 4 uₙ + uₙ₋₁) / 2τ at the step's end, and in the first step, (u − u₀) / τ.
    fn backward_step(
        &mut self,
        History {
            steps,
            latest,
            earlier,
        }: History,
    ) -> Result<History> {
        let [factor, weight] = if steps == 0 {
            [1.0, 0.0]
        } else {
            [1.5, 1.0 / 3.0]
        };
        let differences = Differences {
            factor: factor / self.time.step_length(),
            base: latest.combined(1.0 + weight, -weight, &earlier)?,
        };
        if steps == 1 {
            self.newton.forget();
        }
        let definitions = self.data_after(steps as f64 + 1.0);
        let walls = self.fields.walls(&self.fields.scope(&definitions)?)?;
        Ok(History {
            steps: steps + 1,
            latest: self.solve(definitions, &differences, &walls, &latest)?,
            earlier: latest,
        })
    }

    /// Solves for the mean u of the step's ends, with dt(u) = 2 (u − uₙ) / τ.
    fn midpoint_step(
        &mut self,
        History {
            steps,
            latest,
            earlier,
        }: History,
    ) -> Result<History> {
        let differences = Differences {
            factor: 2.0 / self.time.step_length(),
            base: latest.distinct(),
        };
        let definitions = self.data_after(steps as f64 + 0.5);
        let mut walls = self.fields.walls(&self.fields.scope(&definitions)?)?;
        // The boundary values are to hold at the step's end.
        let at_end = self
            .fields
            .walls(&self.fields.scope(&self.data_after(steps as f64 + 1.0))?)?;
        for field in (0..self.orders.len()).filter(|&field| self.orders[field] > 0) {
            // The start has the lift that is left of it without its unknowns.
            let end = &at_end[field].constraints;
            let start = &latest.values[field];
            let mut lift = vector::sum(&end.lift, start.coefficients());
            multiply_add(-1.0, &end.basis, &end.nearest(start)?, &mut lift);
            walls[field].constraints.lift = lift.iter().map(|sum| sum / 2.0).collect();
        }
        let middle = self.solve(definitions, &differences, &walls, &latest)?;

        // What the step has a difference of is reflected in the middle. The rest is extrapolated from two middles.
        let reflected = middle.combined(2.0, -1.0, &latest)?;
        let weight = if steps == 0 { 0.0 } else { 0.5 };
        let mut end = middle.combined(1.0 + weight, -weight, &earlier)?;
        for (field, &order) in self.orders.iter().enumerate() {
            if order > 0 {
                end.values[field] = reflected.values[field].clone();
            }
            if order > 1 {
                end.rates[field] = reflected.rates[field].clone();
            }
        }
        Ok(History {
            steps: steps + 1,
            latest: end,
            earlier: middle,
        })
    }
}
