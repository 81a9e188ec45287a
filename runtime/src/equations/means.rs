//! The fields of a weak form that are determined only up to a constant, and have a mean for that.

use super::{
    compatibility::{correction, is_explained, lost_in_interpolation},
    context::Context,
    problem::Unknown,
};
use crate::{
    Error, Result,
    algebra::vector,
    boundary::Essential,
    expr::{Field, Graph, Leaf, Over, Scalar},
    forms::{BilinearForm, FieldPair, Product, Scope},
    presentation::significant,
    solvers::{Constant, Scales, System},
};
use std::rc::Rc;
use unisolve_compiler::{exact::Monomial, text::names};
use unisolve_elements::prelude::*;

/// The open constants of a system, each with the mean that it is to give its field.
pub(super) struct Means {
    pub constants: Rc<[Constant]>,
    values: Vec<f64>,
}

/// What is needed to judge a load that does not vanish on a constant.
pub(super) struct Boundaries<'a> {
    pub scope: &'a Scope,
    pub form: &'a BilinearForm,
    /// Those of each field.
    pub conditions: &'a [Vec<Essential>],
}

impl Means {
    /// Finds the constants that the problem gives a mean.
    pub fn new(context: &Context, system: &System, scales: &Scales) -> Result<Self> {
        let unknowns = &context.problem.unknowns;
        let mut constants = Vec::new();
        let mut values = Vec::new();
        for (name, mean) in &context.problem.means {
            let known = unknowns.iter().map(|unknown| unknown.name.as_str());
            let field = known.clone().position(|own| own == name);
            let field = field.ok_or_else(|| names::unknown("field", name, known))?;
            let Unknown { element, place, .. } = &unknowns[field];
            let open = match element.value_shape() {
                [] => system.open_constants(field, scales)?,
                _ => Vec::new(),
            };
            if open.is_empty() {
                let error = Error::new(format!(
                    "`{name}` is given a mean, but it is not a scalar that the equations determine only up to a constant"
                ));
                return Err(error.near(place.as_ref()));
            }
            constants.extend(open);
            values.resize(constants.len(), *mean);
        }
        Ok(Self {
            constants: constants.into(),
            values,
        })
    }

    /// Makes the loads of a system vanish on the constants, and gives a warning for each that missed. One that
    /// the mesh does not explain is an error.
    pub fn balance(
        &self,
        context: &Context,
        system: &mut System,
        scales: &Scales,
        boundaries: &Boundaries,
    ) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for constant in self.constants.iter() {
            let Some(imbalance) = system.balance(constant, scales)? else {
                continue;
            };
            let Unknown { test, place, .. } = &context.problem.unknowns[constant.field];
            let finding = format!(
                "with `{test}` = 1 the left-hand side is 0, but the right-hand side is {}",
                significant(imbalance.defect, 4)
            );
            if !is_explained(
                &imbalance,
                context.domain,
                boundaries.lost(system, constant.field)?,
            ) {
                return Err(
                    Error::new(format!("incompatible data: {finding}")).near(place.as_ref())
                );
            }
            let source = format!("the source that multiplies `{test}`");
            warnings.push(correction(
                &imbalance,
                &finding,
                &source,
                -imbalance.density,
            ));
        }
        Ok(warnings)
    }

    /// Takes from some loads the uniform source that keeps them from vanishing on the constants.
    pub fn level(&self, loads: &mut [Vec<f64>]) {
        for constant in self.constants.iter() {
            let load = &mut loads[constant.field];
            let density = constant.density(load);
            vector::add(load, -density, &constant.integrals);
        }
    }

    /// Gives the unknowns of each field their means.
    pub fn impose(&self, unknowns: &mut [Vec<f64>]) {
        for (constant, &mean) in self.constants.iter().zip(&self.values) {
            constant.set_mean(&mut unknowns[constant.field], mean);
        }
    }
}

impl Boundaries<'_> {
    /// A bound on what interpolating the boundary values has changed in the equation of a constant test function.
    fn lost(&self, system: &System, test: usize) -> Result<f64> {
        let mut lost = 0.0;
        for (trial, conditions) in self.conditions.iter().enumerate() {
            let flux =
                |values: &Field| self.flux(&self.scope.graph, FieldPair { test, trial }, values);
            lost += lost_in_interpolation(
                self.scope,
                conditions,
                &system.fields[trial].constraints,
                flux,
            )?;
        }
        Ok(lost)
    }

    /// The density of the flux that boundary `values` of the trial field put into that equation. On cells, a term
    /// c ∂ᵢu gives c nᵢ u by the divergence theorem.
    fn flux(&self, graph: &Graph, fields: FieldPair, values: &Field) -> Scalar {
        let mut terms = Vec::new();
        for (
            measure,
            Product {
                test,
                trial,
                coefficient,
            },
        ) in self.form.products()
        {
            if test.field != fields.test
                || trial.field != fields.trial
                || test.jet.derivative != Monomial::ONE
            {
                continue;
            }
            let weight = match (measure.over(), trial.jet.derivative.split()) {
                (Over::Cells, Some((axis, Monomial::ONE))) => graph.leaf(Leaf::Normal(axis)),
                (Over::Boundary, None) => Scalar::ONE,
                _ => continue,
            };
            terms.push(graph.multiply(
                graph.multiply(*coefficient, weight),
                values.entries[trial.jet.component],
            ));
        }
        graph.add(terms)
    }
}
