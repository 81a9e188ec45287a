//! A form that is to vanish, with its data at one instant or at one value of a parameter.

use super::{
    checkpoint::Level,
    fields::{Fields, read},
    problem::Equation,
};
use crate::{
    Result,
    expr::Scalar,
    forms::{Argument, BilinearForm, Data, Definition, LinearForm, Scope},
    space::{Function, Unknowns},
};
use unisolve_elements::prelude::*;

const WHAT: &str = "the residual";

/// How a step in time writes rates: dt(u) = factor · (u − base value), and dt(dt(u)) = factor · (dt(u) − base rate).
pub(super) struct Differences {
    pub factor: f64,
    pub base: Level,
}

/// F(u; v) = 0.
pub(super) struct Residual<'a> {
    pub fields: &'a Fields<'a>,
    pub definitions: Vec<Definition>,
    pub differences: Option<&'a Differences>,
}

/// The form of a residual, in a scope of its own.
pub(super) struct Evaluated<'a> {
    pub scope: Scope,
    pub form: Scalar,
    /// Where it was written.
    data: &'a Data,
}

impl<'a> Residual<'a> {
    /// Each use has a new scope, so that the graph does not grow with the iterations.
    pub fn evaluate(&self) -> Result<Evaluated<'a>> {
        let problem = self.fields.context.problem;
        let scope = self.fields.scope(&self.definitions)?;
        if let Some(Differences { factor, base }) = self.differences {
            for (number, field) in scope.fields.iter().enumerate() {
                let unknown = field.symbol(Argument::Trial);
                let [value, rate] =
                    [&base.values, &base.rates].map(|all| scope.symbol_of(&all[number]));
                scope
                    .leaves
                    .set_rate(unknown, Some(vec![(*factor, unknown), (-factor, value)]));
                scope.leaves.set_rate(value, Some(vec![(1.0, rate)]));
                scope.leaves.set_rate(rate, None);
            }
        }
        let (Equation::Residual(data) | Equation::WeakForm(data)) = &problem.equation else {
            unreachable!("only these have a residual")
        };
        let mut form = read(&scope, data, Ok)?;
        if let Some(linear) = &problem.linear {
            form = scope.graph.subtract(form, read(&scope, linear, Ok)?);
        }
        Ok(Evaluated { scope, form, data })
    }
}

impl Evaluated<'_> {
    fn linear(&self, form: Scalar) -> Result<LinearForm> {
        LinearForm::linear(&self.scope, WHAT, form).map_err(|error| error.near(self.data.place()))
    }

    /// F at a state.
    pub fn at(&self, state: &[Function]) -> Result<LinearForm> {
        self.linear(self.scope.at_state(self.form, state))
    }

    /// F(state) + F′(state) step.
    pub fn extrapolated(&self, state: &[Function], step: &[Function]) -> Result<LinearForm> {
        let scope = &self.scope;
        let change = scope.at_state(scope.derivative_at(self.form, state), step);
        self.linear(scope.graph.add([scope.at_state(self.form, state), change]))
    }

    /// F′ at a state.
    pub fn jacobian(&self, state: &[Function]) -> Result<BilinearForm> {
        let derivative = self.scope.derivative_at(self.form, state);
        let form = BilinearForm::bilinear(&self.scope, "the residual's derivative", derivative);
        form.map_err(|error| error.near(self.data.place()))
    }

    /// The values of a form on the functions of each field's unknowns.
    pub fn loads(&self, form: &LinearForm, fields: &[Unknowns]) -> Result<Vec<Vec<f64>>> {
        let vectors = form.vectors(&self.scope)?;
        let pairs = fields.iter().zip(&vectors);
        pairs
            .map(|(field, vector)| field.constraints.reduce_vector(vector))
            .collect()
    }
}
