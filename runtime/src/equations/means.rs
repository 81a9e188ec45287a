//! The fields of a weak form that are determined only up to a constant, and have a mean for that.

use super::{
    compatibility::{correction, is_explained, lost_in_interpolation},
    context::Context,
    problem::Unknown,
    stage::Stage,
};
use crate::{
    Error, Result,
    boundary::Essential,
    expr::{Field, Graph, Leaf, Over, Scalar},
    forms::{BilinearForm, FieldPair, Product},
    presentation::significant,
    solvers::{Constant, Scales},
};
use unisolve_compiler::{exact::Monomial, text::names};
use unisolve_elements::prelude::*;

/// The open constants of a system, each with the mean that it is to give its field.
#[derive(Default)]
pub(super) struct Means {
    pub constants: Vec<Constant>,
    values: Vec<f64>,
}

/// What is needed to judge a load that does not vanish on a constant.
pub(super) struct Boundaries<'a> {
    pub form: &'a BilinearForm,
    /// Those of each field.
    pub conditions: &'a [Vec<Essential>],
}

impl Means {
    /// Finds the constants that the problem gives a mean, and makes the loads vanish on them.
    pub fn new(
        context: &Context,
        stage: &mut Stage,
        scales: &Scales,
        boundaries: Boundaries,
    ) -> Result<Self> {
        let unknowns = &context.problem.unknowns;
        let mut means = Self::default();
        for (name, mean) in &context.problem.means {
            let known = unknowns.iter().map(|unknown| unknown.name.as_str());
            let field = known.clone().position(|own| own == name);
            let field = field.ok_or_else(|| names::unknown("field", name, known))?;
            let Unknown {
                test,
                element,
                place,
                ..
            } = &unknowns[field];
            let fault = |message: String| Error::new(message).near(place.as_ref());
            let open = match element.value_shape() {
                [] => stage.system.open_constants(field, scales)?,
                _ => Vec::new(),
            };
            if open.is_empty() {
                return Err(fault(format!(
                    "`{name}` is given a mean, but it is not a scalar that the equations determine only up to a constant"
                )));
            }
            for constant in open {
                if let Some(imbalance) = stage.system.balance(&constant, scales)? {
                    let finding = format!(
                        "with `{test}` = 1 the left-hand side is 0, but the right-hand side is {}",
                        significant(imbalance.defect, 4)
                    );
                    if !is_explained(&imbalance, context.mesh(), boundaries.lost(stage, field)?) {
                        return Err(fault(format!("incompatible data: {finding}")));
                    }
                    let source = format!("the source that multiplies `{test}`");
                    context.diagnosis.warn(correction(
                        &imbalance,
                        &finding,
                        &source,
                        -imbalance.density,
                    ));
                }
                means.constants.push(constant);
                means.values.push(*mean);
            }
        }
        Ok(means)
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
    fn lost(&self, stage: &Stage, test: usize) -> Result<f64> {
        let mut lost = 0.0;
        for (trial, conditions) in self.conditions.iter().enumerate() {
            let flux =
                |values: &Field| self.flux(&stage.scope.graph, FieldPair { test, trial }, values);
            lost += lost_in_interpolation(
                &stage.scope,
                conditions,
                &stage.system.fields[trial].constraints,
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
