//! The essential conditions that a problem's boundaries put on each of its fields.

use super::{
    definitions::exact_name,
    problem::{Problem, Unknown},
};
use crate::{
    Error, Result,
    boundary::{Boundary, Essential, Origin},
    expr::{Field, Graph, Leaf, field_from},
    forms::{Data, Scope},
};
use unisolve_compiler::{
    tensor::{Binary, Unary},
    text::Infix,
};
use unisolve_elements::prelude::*;

/// What a boundary of a built-in equation may give a value.
#[derive(Clone, Copy)]
pub(crate) enum Prescribes {
    Field,
    FieldAndCurl,
}

/// A field that has the values of `u` and the curl `curl` at each point where it is evaluated.
fn with_curl(graph: &Graph, u: &Field, curl: &Field) -> Result<Field> {
    // The curl of c × (x − x₀) / 2 at x₀ is c.
    let half_offset = field_from(&[graph.dimension], |axis| {
        graph.leaf(Leaf::Offset(axis)).scaled(0.5)
    });
    let missing = curl.infix(graph, Infix::Subtract, &u.unary(graph, Unary::Curl)?)?;
    u.infix(
        graph,
        Infix::Add,
        &missing.binary(graph, Binary::Cross, &half_offset)?,
    )
}

impl Problem {
    /// Whether a value is the exact solution of the field called `name`.
    fn origin(&self, scope: &Scope, name: &str, value: &Field) -> Result<Origin> {
        let is_exact = self.has_exact(name) && scope.text(&exact_name(name))? == *value;
        Ok(if is_exact {
            Origin::ExactSolution
        } else {
            Origin::Given
        })
    }

    /// The conditions on `u` in a built-in equation.
    pub(crate) fn conditions_on_u(
        &self,
        scope: &Scope,
        prescribes: Prescribes,
    ) -> Result<Vec<Essential>> {
        let d = scope.graph.dimension;
        let known: &[&str] = match prescribes {
            Prescribes::Field => &["u"],
            Prescribes::FieldAndCurl => &["u", "curl"],
        };
        let default = match self.has_exact("u") {
            true => Data::from(exact_name("u")),
            false => Data::from(0.0),
        };
        let condition = |boundary: &Boundary| {
            let given = boundary.values_of(known)?;
            let mut value = scope.shaped(
                "the boundary value of `u`",
                given[0].unwrap_or(&default),
                &[d],
            )?;
            let origin = self.origin(scope, "u", &value)?;
            if let [_, Some(curl)] = given[..] {
                let shape: &[usize] = if d == 3 { &[3] } else { &[] };
                let curl = scope.shaped("the boundary value of the curl", curl, shape)?;
                value = with_curl(&scope.graph, &value, &curl)?;
            }
            boundary.essential(&scope.domain, value, origin)
        };
        match self.boundaries.is_empty() {
            true if !scope.domain.has_boundary() => Ok(Vec::new()),
            true => Ok(vec![condition(&Boundary::everywhere())?]),
            false => self.boundaries.iter().map(condition).collect(),
        }
    }

    /// The conditions on one field of a weak form.
    pub(super) fn conditions_on(&self, scope: &Scope, field: usize) -> Result<Vec<Essential>> {
        let known: Vec<&str> = self
            .unknowns
            .iter()
            .map(|unknown| unknown.name.as_str())
            .collect();
        let Unknown { name, .. } = &self.unknowns[field];
        let mut conditions = Vec::new();
        for boundary in &self.boundaries {
            if boundary.values.is_empty() {
                let error = Error::new("this boundary gives no field a value");
                return Err(error
                    .help(format!("write for example {name} = 0"))
                    .near(boundary.place.as_ref()));
            }
            if let Some(data) = boundary.values_of(&known)?[field] {
                let value = scope.shaped(
                    &format!("the boundary value of `{name}`"),
                    data,
                    scope.fields[field].space.value_shape(),
                )?;
                let origin = self.origin(scope, name, &value)?;
                conditions.push(boundary.essential(&scope.domain, value, origin)?);
            }
        }
        Ok(conditions)
    }
}
