//! Between Cartesian quantities and those of the reference cell, with the Jacobian's entries as leaves.

use super::{Graph, Leaf, Scalar, Scope, Side};
use unisolve_compiler::{Jet, Mapping, exact::Monomial};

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
        let (side, axes) = (Side::Only, || 0..self.dimension);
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
        match mapping {
            Mapping::Identity => components[jet.component],
            Mapping::Covariant => self.dot(
                axes().map(|i| self.jacobian(side, i, jet.component)),
                components.iter().copied(),
            ),
            Mapping::Contravariant => self.dot(
                axes().map(|i| self.cofactor(side, i, jet.component)),
                components.iter().copied(),
            ),
        }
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
            let combine = |factor: &dyn Fn(usize) -> Scalar| {
                graph.add((0..graph.dimension).map(|a| graph.multiply(factor(a), own(a))))
            };
            let value = match self.symbols[symbol].space.element().data().mapping {
                Mapping::Identity => own(i),
                Mapping::Covariant => combine(&|a| graph.inverse_jacobian(side, a, i)),
                Mapping::Contravariant => combine(&|a| {
                    graph.multiply(
                        graph.jacobian(side, i, a),
                        graph.power(graph.determinant(side), -1.0),
                    )
                }),
            };
            Some(graph.partial(value, derivative))
        })
    }
}
