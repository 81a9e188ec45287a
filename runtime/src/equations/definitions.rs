//! The names that a problem gives to expressions: its definitions, exact solutions, parameters and sources.

use super::{
    built_in::BuiltIn,
    problem::{Equation, Problem},
};
use crate::{
    Error, Result,
    expr::look_up,
    forms::{Data, Definition},
};
use unisolve_compiler::text::names;
use unisolve_elements::prelude::*;

/// What expressions call the exact solution of a field.
pub(super) fn exact_name(field: &str) -> String {
    format!("{field}_exact")
}

fn shaped(name: &str, data: Data, shape: &[usize]) -> Definition {
    Definition {
        name: name.to_owned(),
        data,
        shape: Some(shape.to_vec()),
    }
}

fn of_any_shape((name, data): &(String, Data)) -> Definition {
    Definition {
        name: name.clone(),
        data: data.clone(),
        shape: None,
    }
}

impl Problem {
    /// Every name that expressions can use in `d` dimensions, apart from the fields.
    pub(super) fn all_definitions(&self, d: usize) -> Result<Vec<Definition>> {
        self.check_parts()?;
        let mut all: Vec<Definition> = self.definitions.iter().map(of_any_shape).collect();
        all.extend(self.exact_solutions(d)?);
        match self.equation.built_in() {
            None => all.extend(self.settings.iter().map(of_any_shape)),
            Some(built_in) => all.extend(self.parameters_and_sources(built_in, d)?),
        }
        Ok(all)
    }

    /// Refuses what has no meaning for this kind of equation.
    fn check_parts(&self) -> Result<()> {
        let is_residual = matches!(self.equation, Equation::Residual(_));
        let is_pencil = matches!(self.equation, Equation::Pencil { .. });
        let is_linear = matches!(self.equation, Equation::WeakForm(_));
        let has_time = self.time.is_some();
        let faults = [
            (
                has_time && !is_residual && !is_linear,
                "only a weak form with a load or a residual takes time",
            ),
            (
                self.shift
                    .is_some_and(|shift| !is_pencil || !shift.is_finite()),
                "only a weak form with a mass takes a shift, which is a number",
            ),
            (
                !self.initial.is_empty() && !has_time && !is_residual,
                "only a residual or a problem in time takes initial values",
            ),
            (
                self.continuation.is_some() && (has_time || !is_residual),
                "only a residual with no time takes a continuation",
            ),
            (
                self.checkpoint.is_some() && !has_time,
                "only a problem in time can resume",
            ),
            (
                is_pencil && (self.linear.is_some() || !self.exact.is_empty()),
                "an eigenvalue problem has no linear form and no exact solution",
            ),
            (
                is_residual && self.linear.is_some(),
                "a residual holds its load itself, and takes no linear form",
            ),
            (
                is_linear && has_time && self.linear.is_none(),
                "in time, a bilinear form needs a linear one, which may be 0",
            ),
        ];
        let fault = faults.into_iter().find(|&(holds, _)| holds);
        fault.map_or(Ok(()), |(_, message)| Err(Error::new(message)))
    }

    fn exact_solutions(&self, d: usize) -> Result<Vec<Definition>> {
        let vector = [d];
        let shapes: Vec<(&str, &[usize])> = match self.equation.built_in() {
            None => self
                .unknowns
                .iter()
                .map(|field| (&*field.name, field.element.value_shape()))
                .collect(),
            Some(built_in) if built_in.load.is_some() => vec![("u", &vector), ("p", &[])],
            Some(_) => Vec::new(),
        };
        let define = |(typed, data): &(String, Data)| {
            let (field, shape) =
                look_up("field", typed, &shapes).map_err(|error| error.near(data.place()))?;
            Ok(shaped(&exact_name(field), data.clone(), shape))
        };
        self.exact.iter().map(define).collect()
    }

    fn parameters_and_sources(&self, built_in: &BuiltIn, d: usize) -> Result<Vec<Definition>> {
        if !self.unknowns.is_empty() || self.linear.is_some() || !self.means.is_empty() {
            return Err(Error::new(
                "only a weak form takes fields, means and a linear form",
            ));
        }
        let parameters = built_in.parameters.iter().map(|parameter| parameter.name);
        let known = parameters.chain(built_in.sources().iter().copied());
        for (typed, data) in &self.settings {
            if !known.clone().any(|name| names::same(name, typed)) {
                return Err(names::unknown("parameter", typed, known).near(data.place()));
            }
        }
        let given_or = |name: &str, default: Data, shape: &[usize]| {
            let given = self
                .settings
                .iter()
                .rfind(|(typed, _)| names::same(typed, name));
            shaped(name, given.map_or(default, |(_, data)| data.clone()), shape)
        };
        let mut all = Vec::new();
        for parameter in built_in.parameters {
            let given = given_or(parameter.name, parameter.default.into(), &[]);
            all.push(Definition {
                shape: None,
                ..given
            });
        }
        let Some(load) = built_in.load else {
            return Ok(all);
        };
        match (self.has_exact("u"), self.has_exact("p")) {
            (true, false) => all.push(shaped(&exact_name("p"), 0.0.into(), &[])),
            (false, true) => {
                let (_, pressure) = &self.exact[0];
                return Err(Error::new("an exact `p` needs an exact `u`").near(pressure.place()));
            }
            _ => {}
        }
        let derived = |text: &str| match self.has_exact("u") {
            true => Data::from(text),
            false => Data::from(0.0),
        };
        all.push(given_or("f", derived(load), &[d]));
        all.push(given_or("g", derived("div(u_exact)"), &[]));
        Ok(all)
    }
}
