//! What a bilinear form does to each field by itself, from which its preconditioner is chosen.

use super::regularity::Regularity;
use crate::{
    Result,
    assembly::Block,
    expr::Over,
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
///
/// A term c · uᵢ · vⱼ that has no mirror image, as Newton's method makes of transport, may be of either sign. It is
/// bounded by |c| (uᵢ vᵢ + uⱼ vⱼ) / 2, so it counts as half of that for each sign.
fn mass_terms(scope: &Scope, own: &BilinearForm, sign: f64) -> Result<Option<Block>> {
    let graph = &scope.graph;
    let mut terms = own.filtered(|measure, &product| {
        let has_no_derivative =
            product.test.jet.derivative.degree() + product.trial.jet.derivative.degree() == 0;
        (has_no_derivative && measure.over() == Over::Cells).then(|| Product {
            coefficient: graph.unlumped(product.coefficient),
            ..product
        })
    });
    for part in &mut terms.parts {
        let mut squares = Vec::new();
        for &Product {
            test,
            trial,
            coefficient,
        } in &part.terms
        {
            let is_mirror = |other: &Product| {
                other.test == trial && other.trial == test && other.coefficient == coefficient
            };
            let magnitude = graph.magnitude(coefficient);
            if test == trial {
                squares.push((
                    test,
                    graph.add([magnitude, coefficient.scaled(sign)]).scaled(0.5),
                ));
            } else if !part.terms.iter().any(is_mirror) {
                squares.extend([test, trial].map(|factor| (factor, magnitude.scaled(0.25))));
            }
        }
        squares.retain(|(_, coefficient)| !coefficient.is_zero());
        let square = |(test, coefficient)| Product {
            test,
            trial: test,
            coefficient,
        };
        part.terms = squares.into_iter().map(square).collect();
    }
    Ok(terms.blocks(scope)?.into_values().next())
}
