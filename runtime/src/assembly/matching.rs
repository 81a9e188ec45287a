//! Recognises the terms of a bilinear form that have a generated kernel, however they were written.
//!
//! Both the form and each D u : D v are tables of coefficients by test jet and trial jet. A multiple of the second
//! is subtracted from the first, and the kernels serve if nothing is left.

use crate::{
    Operator,
    expr::{Leaf, Scalar},
    forms::{Argument, Product, Scope},
};
use std::collections::BTreeMap;
use unisolve_compiler::Jet;
use unisolve_elements::prelude::*;

/// The operators by the order of their derivatives. Curl and div couple components, which tells them from grad; so
/// they are taken out first.
const BY_ORDER: [&[Operator]; 3] = [
    &[Operator::Value],
    &[Operator::Curl, Operator::Div, Operator::Grad],
    &[Operator::GradCurl, Operator::Hessian],
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct JetPair {
    test: Jet,
    trial: Jet,
}

/// coefficient · D u : D v.
pub(super) struct Square {
    pub operator: Operator,
    pub coefficient: Scalar,
}

/// The coefficients of D u : D v for a field.
fn coefficients_of(scope: &Scope, field: usize, operator: Operator) -> BTreeMap<JetPair, f64> {
    let graph = &scope.graph;
    let mut table = BTreeMap::new();
    let image = operator.apply(graph, &scope.argument(Argument::Test, field));
    for entry in image.map(|image| image.entries).unwrap_or_default() {
        let parts = graph.linear_parts(entry, Leaf::as_jet);
        let terms = parts.map(|parts| parts.terms).unwrap_or_default();
        for (test, a) in &terms {
            for (trial, b) in &terms {
                let pair = JetPair {
                    test: test.jet,
                    trial: trial.jet,
                };
                *table.entry(pair).or_insert(0.0) +=
                    graph.multiply(*a, *b).constant().unwrap_or(0.0);
            }
        }
    }
    table.retain(|_, value| *value != 0.0);
    table
}

/// Takes the squares with coefficients that are constant on each cell out of `products`, which are in one space.
///
/// The terms of one order go together or not at all: taking out part of them would save no quadrature.
pub(super) fn take_squares(
    scope: &Scope,
    has_kernel: impl Fn(Operator) -> bool,
    products: &mut Vec<Product>,
) -> Vec<Square> {
    let graph = &scope.graph;
    let mut squares = Vec::new();
    for (order, operators) in BY_ORDER.into_iter().enumerate() {
        let has_order = |product: &Product| {
            [product.test, product.trial].map(|factor| factor.jet.derivative.degree()) == [order; 2]
        };
        let mut rest = BTreeMap::new();
        for product in products.iter().filter(|product| has_order(product)) {
            let pair = JetPair {
                test: product.test.jet,
                trial: product.trial.jet,
            };
            rest.insert(pair, product.coefficient);
        }
        let mut found = Vec::new();
        for &operator in operators {
            if rest.is_empty() || !has_kernel(operator) {
                continue;
            }
            let table = coefficients_of(scope, products[0].test.field, operator);
            let telling = table
                .iter()
                .max_by_key(|(pair, _)| pair.test.component != pair.trial.component);
            let Some(coefficient) =
                telling.and_then(|(pair, value)| Some(rest.get(pair)?.scaled(1.0 / value)))
            else {
                continue;
            };
            for (pair, value) in table {
                let entry = rest.entry(pair).or_insert(Scalar::ZERO);
                *entry = graph.subtract(*entry, coefficient.scaled(value));
            }
            rest.retain(|_, coefficient| !coefficient.is_zero());
            found.push(Square {
                operator,
                coefficient,
            });
        }
        if rest.is_empty()
            && found
                .iter()
                .all(|square| is_by_cells(scope, square.coefficient))
        {
            products.retain(|product| !has_order(product));
            squares.extend(found);
        }
    }
    squares
}

/// Whether a coefficient can be sampled at any one point of each cell.
fn is_by_cells(scope: &Scope, coefficient: Scalar) -> bool {
    let is_constant = |leaf: &Leaf| match leaf {
        Leaf::Region(..) | Leaf::Size => true,
        Leaf::Jet(_) => scope.is_constant_on_cells(scope.graph.leaf(*leaf)),
        _ => false,
    };
    scope.graph.leaves(&[coefficient]).iter().all(is_constant)
}
