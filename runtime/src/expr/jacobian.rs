//! The Jacobian J = ∂x/∂X of a cell as expressions, with its entries as leaves.

use super::graph::{Graph, Leaf, Scalar, Side};
use unisolve_compiler::Jacobian;

impl Graph {
    /// An entry of J, padded to 3×3 with the identity.
    pub(super) fn jacobian(&self, side: Side, i: usize, a: usize) -> Scalar {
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
}

/// The Jacobian on one side of a facet, for the Piola maps.
pub(super) struct Symbolic<'a> {
    pub graph: &'a Graph,
    pub side: Side,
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
