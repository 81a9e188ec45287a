//! Between Cartesian quantities and those of the reference cell, with the Jacobian's entries as leaves.

use super::{Graph, Leaf, Scalar, Scope, Side};
use unisolve_compiler::{Jacobian, Jet, Mapping, exact::Monomial};
use unisolve_elements::prelude::*;

impl Graph {
    /// An entry of J, padded to 3×3 with the identity.
    fn jacobian(&self, side: Side, i: usize, a: usize) -> Scalar {
        if i.max(a) < self.dimension {
            self.leaf(Leaf::Jacobian(side, i, a))
        } else {
            f64::from(i == a).into()
        }
    }

    fn cofactor(&self, side: Side, i: usize, a: usize) -> Scalar {
        let entry =
            |down: usize, right: usize| self.jacobian(side, (i + down) % 3, (a + right) % 3);
        self.subtract(
            self.multiply(entry(1, 1), entry(2, 2)),
            self.multiply(entry(1, 2), entry(2, 1)),
        )
    }

    fn determinant(&self, side: Side) -> Scalar {
        self.add(
            (0..3).map(|a| self.multiply(self.jacobian(side, 0, a), self.cofactor(side, 0, a))),
        )
    }

    /// ∂Xₐ/∂xᵢ.
    pub(super) fn inverse_jacobian(&self, side: Side, a: usize, i: usize) -> Scalar {
        self.multiply(
            self.cofactor(side, i, a),
            self.power(self.determinant(side), -1.0),
        )
    }

    /// A reference derivative of a reference component of the function with the given Cartesian components.
    pub fn pull_back(&self, mapping: Mapping, components: &[Scalar], jet: Jet) -> Scalar {
        let side = Side::Only;
        let axes = || 0..self.dimension;
        if let Some((a, rest)) = jet.derivative.split() {
            let lower = self.pull_back(
                mapping,
                components,
                Jet {
                    derivative: rest,
                    ..jet
                },
            );
            return self.dot(
                axes().map(|i| self.jacobian(side, i, a)),
                axes().map(|i| self.along(lower, i)),
            );
        }
        match mapping.pull_back(&Symbolic { graph: self, side }) {
            None => components[jet.component],
            Some(matrix) => self.dot(
                matrix.row(jet.component).iter().copied(),
                components.iter().copied(),
            ),
        }
    }
}

/// The Jacobian on one side of a facet, as expressions.
struct Symbolic<'a> {
    graph: &'a Graph,
    side: Side,
}

impl Jacobian for Symbolic<'_> {
    type Scalar = Scalar;

    fn size(&self) -> usize {
        self.graph.dimension
    }

    fn entry(&self, i: usize, a: usize) -> Scalar {
        self.graph.jacobian(self.side, i, a)
    }

    fn inverse_entry(&self, a: usize, i: usize) -> Scalar {
        self.graph.inverse_jacobian(self.side, a, i)
    }

    fn adjugate_entry(&self, a: usize, i: usize) -> Scalar {
        self.graph.cofactor(self.side, i, a)
    }

    fn determinant(&self) -> Scalar {
        self.graph.determinant(self.side)
    }

    fn times(&self, a: Scalar, b: Scalar) -> Scalar {
        self.graph.multiply(a, b)
    }

    fn over(&self, a: Scalar, b: Scalar) -> Scalar {
        self.graph.multiply(a, self.graph.power(b, -1.0))
    }
}

impl Scope {
    /// Writes the derivatives of finite element functions in terms of those on the reference cell.
    pub fn to_reference(&self, of: Scalar) -> Scalar {
        let graph = &self.graph;
        graph.substitute(of, |leaf| {
            let (
                side,
                symbol,
                Jet {
                    derivative,
                    component: i,
                },
            ) = match leaf {
                Leaf::Jet(side, symbol, jet) => (side, symbol, jet),
                Leaf::Offset(_) => return Some(Scalar::ZERO),
                _ => return None,
            };
            let own = |component| {
                graph.leaf(Leaf::ReferenceJet(
                    side,
                    symbol,
                    Jet {
                        derivative: Monomial::ONE,
                        component,
                    },
                ))
            };
            let mapping = self.symbols[symbol].space.element().data().mapping;
            let value = match mapping.push_forward(&Symbolic { graph, side }) {
                None => own(i),
                Some(matrix) => {
                    graph.dot(matrix.row(i).iter().copied(), (0..graph.dimension).map(own))
                }
            };
            Some(graph.partial(value, derivative))
        })
    }
}
