//! Scalar functions on a cell, with what depends on the cell's shape kept apart from what depends on position.

use crate::{
    exact::{Field, Monomial, Polynomial, Q, Substitution},
    ir::{Graph, NodeId, Scalar},
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A derivative of one component of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Jet {
    /// The multi-index of the derivative.
    pub derivative: Monomial,
    /// The component.
    pub component: usize,
}

/// g(J) · p(X), times a reference derivative of the unknown function if there is a jet.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub factor: NodeId,
    pub polynomial: Polynomial,
    pub jet: Option<Jet>,
}

/// A sum of terms.
#[derive(Clone, Debug, Default)]
pub(crate) struct Function {
    pub terms: Vec<Term>,
}

impl Function {
    pub fn new(factor: &Scalar, polynomial: &Polynomial, jet: Option<Jet>) -> Self {
        let polynomial = polynomial.scaled(&factor.scale);
        Self {
            terms: if polynomial.is_zero() {
                Vec::new()
            } else {
                vec![Term {
                    factor: factor.node,
                    polynomial,
                    jet,
                }]
            },
        }
    }

    pub fn constant(value: &Scalar) -> Self {
        Self::new(value, &Polynomial::unit(Monomial::ONE), None)
    }

    pub fn polynomial(polynomial: &Polynomial) -> Self {
        Self::new(&Scalar::ONE, polynomial, None)
    }

    /// Adds terms. Those with proportional polynomials merge first, so that the graph sees sums such as
    /// Σᵢ Jᵢₐ Jᵢᵦ whole and can simplify them.
    pub fn sum(graph: &Graph, mut terms: Vec<Term>) -> Self {
        if terms.len() <= 1 {
            return Self { terms };
        }
        if terms.iter().any(|term| term.factor != NodeId::ONE) {
            let mut positions = FxHashMap::default();
            let mut groups: Vec<(Polynomial, Option<Jet>, Vec<Scalar>)> = Vec::new();
            for Term {
                factor,
                polynomial,
                jet,
            } in terms
            {
                let scale = polynomial.leading().expect("terms are not zero").1.clone();
                let monic = polynomial.scaled(&scale.reciprocal());
                let at = *positions
                    .entry((monic.clone(), jet))
                    .or_insert(groups.len());
                if at == groups.len() {
                    groups.push((monic, jet, Vec::new()));
                }
                groups[at].2.push(Scalar {
                    scale,
                    node: factor,
                });
            }
            let merged = groups
                .into_iter()
                .map(|(monic, jet, factors)| Self::new(&graph.sum(factors), &monic, jet));
            terms = merged.flat_map(|function| function.terms).collect();
        }
        let mut by_factor: BTreeMap<_, Polynomial> = BTreeMap::new();
        for term in terms {
            by_factor
                .entry((term.jet, term.factor))
                .or_default()
                .add_scaled(&Q::ONE, &term.polynomial);
        }
        let terms = by_factor
            .into_iter()
            .map(|((jet, factor), polynomial)| Term {
                factor,
                polynomial,
                jet,
            });
        Self {
            terms: terms.filter(|term| !term.polynomial.is_zero()).collect(),
        }
    }

    /// The polynomial, if this depends neither on the cell's shape nor on the unknown.
    pub fn as_polynomial(&self) -> Option<Polynomial> {
        match &self.terms[..] {
            [] => Some(Polynomial::default()),
            [
                Term {
                    factor: NodeId::ONE,
                    polynomial,
                    jet: None,
                },
            ] => Some(polynomial.clone()),
            _ => None,
        }
    }

    /// The value, if this depends on the cell's shape at most.
    pub fn as_constant(&self) -> Option<Scalar> {
        match &self.terms[..] {
            [] => Some(Scalar::ZERO),
            [
                Term {
                    factor,
                    polynomial,
                    jet: None,
                },
            ] if matches!(polynomial.terms(), [(Monomial::ONE, _)]) => Some(Scalar {
                scale: polynomial.coefficient(Monomial::ONE),
                node: *factor,
            }),
            _ => None,
        }
    }

    /// The function in other coordinates, such as those of an entity.
    pub fn substituted(&self, substitution: &mut Substitution) -> Self {
        let terms = self.terms.iter().map(|term| Term {
            polynomial: substitution.apply(&term.polynomial),
            ..*term
        });
        Self {
            terms: terms.filter(|term| !term.polynomial.is_zero()).collect(),
        }
    }

    /// The monomials of all its terms.
    pub fn monomials(&self) -> impl Iterator<Item = Monomial> {
        let terms = self.terms.iter().flat_map(|term| term.polynomial.iter());
        terms.map(|&(monomial, _)| monomial)
    }

    pub fn involves_unknown(&self) -> bool {
        self.terms.iter().any(|term| term.jet.is_some())
    }
}
