//! Recognises the terms of a bilinear form that have a generated kernel, however they were written.

use crate::expr::{Leaf, Scalar, Scope};
use std::collections::BTreeMap;
use unisolve_compiler::{Jet, element::Operator};
use unisolve_elements::prelude::*;

/// The coefficient of each product of a test jet and a trial jet.
pub(super) type Coefficients = BTreeMap<(Jet, Jet), Scalar>;

/// The coefficients of D u : D v.
fn pattern(scope: &Scope, symbol: usize, operator: Operator) -> BTreeMap<(Jet, Jet), f64> {
    let mut pattern = BTreeMap::new();
    for entry in operator
        .apply(&scope.graph, &scope.symbol(symbol))
        .map(|image| image.entries)
        .unwrap_or_default()
    {
        let jet = |leaf| {
            if let Leaf::Jet(_, _, jet) = leaf {
                Some(jet)
            } else {
                None
            }
        };
        let (parts, _) = scope
            .graph
            .linear_parts(entry, jet)
            .unwrap_or((Vec::new(), Scalar::ZERO));
        for ((a, x), (b, y)) in parts.iter().flat_map(|a| parts.iter().map(move |b| (a, b))) {
            *pattern.entry((*a, *b)).or_insert(0.0) +=
                x.constant().unwrap_or(0.0) * y.constant().unwrap_or(0.0);
        }
    }
    pattern.retain(|_, value| *value != 0.0);
    pattern
}

/// Takes out the terms Σ c · D u : D v with each c constant on every cell, and gives the operators with their c.
///
/// The terms of one order go together or not at all: taking out part of them would save no quadrature.
pub(super) fn take_kernels(
    scope: &Scope,
    symbol: usize,
    coefficients: &mut Coefficients,
) -> Vec<(Operator, Scalar)> {
    let graph = &scope.graph;
    let element = scope.symbols[symbol].space.element();
    // Curl and div couple components, which tells them from grad; so they are taken out first.
    let by_order = [
        &[Operator::Value][..],
        &[Operator::Curl, Operator::Div, Operator::Grad],
        &[Operator::GradCurl, Operator::Hessian],
    ];
    let mut kernels = Vec::new();
    for (order, operators) in by_order.into_iter().enumerate() {
        let of_order =
            |(a, b): &(Jet, Jet)| a.derivative.degree() == order && b.derivative.degree() == order;
        let mut rest: Coefficients = coefficients
            .iter()
            .filter(|(jets, _)| of_order(jets))
            .map(|(jets, c)| (*jets, *c))
            .collect();
        let mut found = Vec::new();
        for &operator in operators
            .iter()
            .filter(|&&operator| element.operators().any(|known| known == operator))
        {
            let pattern = pattern(scope, symbol, operator);
            let telling = pattern
                .iter()
                .max_by_key(|((a, b), _)| a.component != b.component);
            let Some(factor) =
                telling.and_then(|(jets, value)| Some(rest.get(jets)?.scaled(1.0 / value)))
            else {
                continue;
            };
            for (jets, value) in pattern {
                let entry = rest.entry(jets).or_insert(Scalar::ZERO);
                *entry = graph.subtract(*entry, factor.scaled(value));
            }
            rest.retain(|_, coefficient| !coefficient.is_zero());
            found.push((operator, factor));
        }
        let constant = |leaf: &Leaf| matches!(leaf, Leaf::Region(..) | Leaf::Size);
        if rest.is_empty()
            && found
                .iter()
                .all(|(_, factor)| graph.leaves(&[*factor]).iter().all(constant))
        {
            coefficients.retain(|jets, _| !of_order(jets));
            kernels.extend(found);
        }
    }
    kernels
}
