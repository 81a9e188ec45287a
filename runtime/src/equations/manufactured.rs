//! The load that an exact solution gives a weak form.
//!
//! It is the form's differential operator, found by integrating by parts in each cell and leaving out the terms on
//! its boundary, plus the form's own boundary terms.

use super::definitions::exact_name;
use crate::{
    Error, Result,
    expr::{Over, Scalar},
    forms::{Argument, BilinearForm, Factor, Product, Scope},
};
use unisolve_compiler::exact::Monomial;

/// The linear form for a problem in which every field has an exact solution.
pub(super) fn manufactured_load(scope: &Scope, form: &BilinearForm) -> Result<Scalar> {
    let graph = &scope.graph;
    let exact = scope
        .fields
        .iter()
        .map(|field| scope.text(&exact_name(&field.name)));
    let exact = exact.collect::<Result<Vec<_>>>()?;
    let mut integrals = Vec::new();
    for part in &form.parts {
        // The coefficient of each test jet, with the exact solutions in place of the unknowns.
        let mut terms = Vec::new();
        for products in part.terms.chunk_by(|a, b| a.test == b.test) {
            let test = products[0].test;
            let coefficient = graph.add(products.iter().map(
                |Product {
                     trial, coefficient, ..
                 }| {
                    let component = exact[trial.field].entries[trial.jet.component];
                    graph.multiply(*coefficient, graph.partial(component, trial.jet.derivative))
                },
            ));
            terms.push(match part.measure.over() {
                // The flat cells of a surface have its curvature between them, where integrating by parts would lose it.
                Over::Cells if !graph.is_embedded() => by_parts(scope, test, coefficient),
                Over::Cells | Over::Boundary | Over::Point => {
                    graph.multiply(test.value(scope, Argument::Test), coefficient)
                }
                Over::InnerFacets => {
                    let error = Error::new("no load can be derived for a form with `dS`");
                    return Err(error.help("give the linear form"));
                }
            });
        }
        integrals.push(graph.multiply(graph.add(terms), scope.measure_leaf(part.measure.clone())));
    }
    Ok(graph.add(integrals))
}

/// (−1)^|α| ∂^α c · v, in place of c · ∂^α v.
fn by_parts(scope: &Scope, mut test: Factor, coefficient: Scalar) -> Scalar {
    let graph = &scope.graph;
    let derivative = std::mem::replace(&mut test.jet.derivative, Monomial::ONE);
    let moved = graph
        .partial(coefficient, derivative)
        .scaled((-1f64).powi(derivative.degree() as i32));
    graph.multiply(test.value(scope, Argument::Test), moved)
}
