//! What a bilinear form does to each field by itself, from which its preconditioner is chosen.

use super::regularity::Regularity;
use crate::{
    Result,
    assembly::Block,
    expr::{Over, Scalar},
    forms::{BilinearForm, Product, Scope},
    solvers::{OwnTerms, Principal, Structure},
};
use unisolve_compiler::Trace;

/// The terms of each field, or else what there is no iteration for.
pub(super) fn structure(scope: &Scope, form: &BilinearForm) -> Result<Structure> {
    let mut all = Vec::new();
    for (number, field) in scope.fields.iter().enumerate() {
        let is_own =
            |product: &Product| product.test.field == number && product.trial.field == number;
        let own = form.filtered(|_, product| is_own(product).then_some(*product));
        let element = field.space.element();
        let regularity = Regularity::of(&scope.graph, &own, number, element);
        let couples_components = own
            .products()
            .any(|(measure, Product { test, trial, .. })| {
                let are_derivatives =
                    test.jet.derivative.degree() > 0 && trial.jet.derivative.degree() > 0;
                measure.over() == Over::Cells
                    && are_derivatives
                    && test.jet.component != trial.jet.component
            });
        let principal = match regularity.trace {
            None => Principal::Mass,
            Some(Trace::Gradient | Trace::Curl | Trace::Divergence) => {
                return Ok(Err("a weak form of fourth order".to_owned()));
            }
            Some(trace) => match Principal::of(element, trace, couples_components)? {
                Some(principal) => principal,
                None => return Ok(Err(format!("this form in {element}"))),
            },
        };
        all.push(OwnTerms {
            principal,
            has_jumps: regularity.has_jumps,
            masses: [
                mass_terms(scope, &own, 1.0)?,
                mass_terms(scope, &own, -1.0)?,
            ],
        });
    }
    Ok(Ok(all))
}

/// The block of the terms c · u · v on cells, with max(sign · c, 0) in the place of c.
fn mass_terms(scope: &Scope, own: &BilinearForm, sign: f64) -> Result<Option<Block>> {
    let graph = &scope.graph;
    let positive_part = |c: Scalar| graph.add([graph.magnitude(c), c.scaled(sign)]).scaled(0.5);
    let terms = own.filtered(|measure, &product| {
        let is_mass = product.test == product.trial && product.test.jet.derivative.degree() == 0;
        let coefficient = (is_mass && measure.over() == Over::Cells)
            .then(|| positive_part(product.coefficient))?;
        (!coefficient.is_zero()).then_some(Product {
            coefficient,
            ..product
        })
    });
    Ok(terms.blocks(scope)?.into_values().next())
}
