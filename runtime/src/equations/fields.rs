//! The fields of a user's form: their spaces, their conditions and the norms of their errors.

use super::{
    context::Context, definitions::exact_name, errors::Measured, phase::Phase, problem::Unknown,
    regularity::Regularity, solution::Solution,
};
use crate::{
    Element, Error, Operator, Result,
    boundary::Essential,
    expr::Scalar,
    forms::{BilinearForm, Data, Definition, FormField, Scope},
    space::{Constraints, Function, Space, Unknowns},
};
use unisolve_compiler::{Mapping, Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// The fields of a problem on one mesh.
pub(super) struct Fields<'a> {
    pub context: &'a Context<'a>,
    pub spaces: Vec<Space>,
    /// Empty until a form has been examined.
    regularities: Vec<Regularity>,
}

/// Evaluates a user's form, and points at it if it or what `split` makes of it is at fault.
pub(super) fn read<T>(
    scope: &Scope,
    data: &Data,
    split: impl FnOnce(Scalar) -> Result<T>,
) -> Result<T> {
    let form = scope
        .data(data)
        .and_then(|field| field.as_scalar().copied());
    form.and_then(split)
        .map_err(|error| error.near(data.place()))
}

impl<'a> Fields<'a> {
    pub fn new(context: &'a Context<'a>) -> Result<Self> {
        if context.problem.unknowns.is_empty() {
            return Err(Error::new("a weak form needs at least one field"));
        }
        let spaces = context
            .problem
            .unknowns
            .iter()
            .map(|unknown| context.space(&unknown.element));
        Ok(Self {
            context,
            spaces: spaces.collect::<Result<_>>()?,
            regularities: Vec::new(),
        })
    }

    pub fn names(&self) -> Vec<String> {
        let unknowns = self.context.problem.unknowns.iter();
        unknowns.map(|unknown| unknown.name.clone()).collect()
    }

    /// The names that forms are written in, with the given data.
    pub fn scope(&self, definitions: &[Definition]) -> Result<Scope> {
        let mut scope = Scope::with(self.context.domain, definitions)?;
        for (unknown, space) in self.context.problem.unknowns.iter().zip(&self.spaces) {
            let added = scope.add_field(&unknown.name, &unknown.test, space);
            added.map_err(|error| error.near(unknown.place.as_ref()))?;
        }
        Ok(scope)
    }

    /// Finds what the problem's form asks of each field, and warns of an element that falls short of it.
    pub fn examine(&mut self, scope: &Scope, form: &BilinearForm) {
        for (field, Unknown { name, element, .. }) in
            self.context.problem.unknowns.iter().enumerate()
        {
            let regularity = Regularity::of(&scope.graph, form, field, element);
            if let Some(warning) = regularity.warning(name, element) {
                self.context.diagnosis.warn(warning);
            }
            self.regularities.push(regularity);
        }
    }

    /// The essential conditions of each field, as expressions of `scope`.
    pub fn conditions(&self, scope: &Scope) -> Result<Vec<Vec<Essential>>> {
        let mut all = Vec::new();
        for (field, space) in self.spaces.iter().enumerate() {
            let mut conditions = self.context.problem.conditions_on(scope, field)?;
            for condition in conditions
                .iter_mut()
                .filter(|condition| condition.traces.is_none())
            {
                condition.traces = self.regularities[field].default_traces(space, condition.origin);
            }
            all.push(conditions);
        }
        Ok(all)
    }

    /// The unknowns that those leave.
    pub fn walls(&self, scope: &Scope) -> Result<Vec<Unknowns>> {
        let each = |(field, conditions): (&FormField, Vec<Essential>)| {
            let constraints = Constraints::new(scope, &field.name, &field.space, &conditions)?;
            Ok(Unknowns::new(constraints))
        };
        scope
            .fields
            .iter()
            .zip(self.conditions(scope)?)
            .map(each)
            .collect()
    }

    /// A source that nothing uses is a mistake, and a definition that nothing uses may still have one. `scope` has
    /// evaluated the forms and the conditions.
    pub fn check_all_is_used(&self, scope: &Scope) -> Result<()> {
        let problem = self.context.problem;
        for Unknown { name, .. } in &problem.unknowns {
            if problem.has_exact(name) {
                scope.text(&exact_name(name))?;
            }
        }
        for (_, data) in problem
            .integrals
            .iter()
            .chain(&problem.derived)
            .chain(&problem.initial)
        {
            scope.data(data)?;
        }
        if let Some((name, data)) = problem
            .settings
            .iter()
            .find(|(name, _)| !scope.has_reached(name))
        {
            let error = Error::new(format!("`{name}` is set, but nothing uses it"));
            return Err(error
                .help("a source acts through the linear form, as in linear = \"f * v\"")
                .near(data.place()));
        }
        scope.check_definitions()
    }

    /// The solution in which the fields are `functions` and the data are `definitions`.
    pub fn state(&self, definitions: &[Definition], functions: Vec<Function>) -> Solution {
        let fields = self.names().into_iter().zip(functions).collect();
        Solution::new(self.context.problem, definitions.to_vec(), fields)
    }

    /// Gives a solution the errors of each field that has an exact one. Those of the first go without its name.
    pub fn measured(&self, mut solution: Solution) -> Result<Solution> {
        let problem = self.context.problem;
        let mut all = Vec::new();
        for (field, Unknown { name, element, .. }) in problem.unknowns.iter().enumerate() {
            if !problem.has_exact(name) {
                continue;
            }
            let prefix = if field == 0 {
                String::new()
            } else {
                format!("{name}_")
            };
            all.extend(
                norms(element, &self.regularities[field]).map(|(norm, operator)| Measured {
                    name: format!("{prefix}{norm}"),
                    field: name.clone(),
                    exact: exact_name(name),
                    operator,
                    up_to_constant: false,
                }),
            );
        }
        self.context.timer.enter(Phase::Errors);
        solution.measure(all)?;
        Ok(solution)
    }
}

/// The norms in which an element is meant to converge, by name.
fn norms(
    element: &Element,
    regularity: &Regularity,
) -> impl Iterator<Item = (&'static str, Operator)> {
    let mapping = element.data().mapping;
    let is_tied = |trace| element.smoothness(trace) != Smoothness::None;
    let is_plate = regularity.has_second_derivatives;
    let is_stress =
        element.value_shape().len() == 2 && element.smoothness(Trace::Normal) == Smoothness::Full;
    let all = [
        Some(("l2", Operator::Value)),
        (is_plate || is_tied(Trace::Value)).then_some(("grad", Operator::Grad)),
        (mapping == Mapping::Covariant).then_some(("curl", Operator::Curl)),
        (mapping == Mapping::Contravariant || is_stress).then_some(("div", Operator::Div)),
        (mapping == Mapping::Covariant && is_tied(Trace::Curl))
            .then_some(("grad_curl", Operator::GradCurl)),
        is_plate.then_some(("hessian", Operator::Hessian)),
    ];
    all.into_iter().flatten()
}
