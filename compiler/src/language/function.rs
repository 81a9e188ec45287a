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
    /// The one subcell on which it is not zero, if it is confined to one.
    pub subcell: Option<usize>,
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
                    subcell: None,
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

    /// The same formula, on the given subcell alone or else on the whole cell.
    pub fn on(mut self, subcell: Option<usize>) -> Self {
        self.terms
            .iter_mut()
            .for_each(|term| term.subcell = subcell);
        self
    }

    /// The formula that it has on one subcell.
    pub fn formula_on(&self, graph: &Graph, subcell: usize) -> Self {
        if self.terms.iter().all(|term| term.subcell.is_none()) {
            return self.clone();
        }
        let own = self
            .terms
            .iter()
            .filter(|term| term.subcell.is_none_or(|only| only == subcell));
        Self::sum(
            graph,
            own.map(|term| Term {
                subcell: None,
                ..term.clone()
            })
            .collect(),
        )
    }

    /// Adds terms. Those with proportional polynomials merge first, so that the graph sees sums such as
    /// Σᵢ Jᵢₐ Jᵢᵦ whole and can simplify them.
    pub fn sum(graph: &Graph, mut terms: Vec<Term>) -> Self {
        if terms.len() <= 1 {
            return Self { terms };
        }
        if terms.iter().any(|term| term.factor != NodeId::ONE) {
            let mut positions = FxHashMap::default();
            let mut groups: Vec<(Term, Vec<Scalar>)> = Vec::new();
            for mut term in terms {
                let scale = term
                    .polynomial
                    .leading()
                    .expect("terms are not zero")
                    .1
                    .clone();
                term.polynomial = term.polynomial.scaled(&scale.reciprocal());
                let factor = Scalar {
                    scale,
                    node: term.factor,
                };
                let at = *positions
                    .entry((term.polynomial.clone(), term.jet, term.subcell))
                    .or_insert(groups.len());
                if at == groups.len() {
                    groups.push((term, Vec::new()));
                }
                groups[at].1.push(factor);
            }
            let merged = groups.into_iter().map(|(monic, factors)| {
                Self::new(&graph.sum(factors), &monic.polynomial, monic.jet).on(monic.subcell)
            });
            terms = merged.flat_map(|function| function.terms).collect();
        }
        let mut by_factor: BTreeMap<_, Polynomial> = BTreeMap::new();
        for term in terms {
            by_factor
                .entry((term.subcell, term.jet, term.factor))
                .or_default()
                .add_scaled(&Q::ONE, &term.polynomial);
        }
        let terms = by_factor
            .into_iter()
            .map(|((subcell, jet, factor), polynomial)| Term {
                subcell,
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
                    subcell: None,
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
                    subcell: None,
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
        self.map(|polynomial| substitution.apply(polynomial))
    }

    /// Applies a linear map to the polynomial of each term.
    pub fn map(&self, mut image: impl FnMut(&Polynomial) -> Polynomial) -> Self {
        let terms = self.terms.iter().map(|term| Term {
            polynomial: image(&term.polynomial),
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
