//! The Jacobian J = ∂x/∂X of a cell as expressions, with its entries as leaves, and the geometry that follows from it.
//!
//! On a surface or a curve, J has more rows than columns. Its inverse is then (JᵀJ)⁻¹ Jᵀ, and its determinant
//! √det(JᵀJ) with the sign of the cell's orientation.

use super::{
    field::{Field, field_from},
    graph::{Graph, Leaf, Scalar, Side},
};
use unisolve_compiler::{Jacobian, Jet, exact::Monomial};

/// The map of the cell on one side of a facet.
#[derive(Clone, Copy)]
pub(crate) struct Chart<'a> {
    pub graph: &'a Graph,
    pub side: Side,
    /// Whether J is the same all over the cell.
    pub is_affine: bool,
}

impl Chart<'_> {
    /// An entry of the matrix that is inverted, J or else JᵀJ, padded to 3×3 with the identity.
    fn square(&self, i: usize, a: usize) -> Scalar {
        let graph = self.graph;
        let column = |a: usize| (0..graph.dimension).map(move |k| self.entry(k, a));
        match graph.is_embedded() {
            _ if i.max(a) >= self.size() => f64::from(i == a).into(),
            true => graph.dot(column(i), column(a)),
            false => self.entry(i, a),
        }
    }

    fn cofactor(&self, i: usize, a: usize) -> Scalar {
        let graph = self.graph;
        let entry = |down: usize, right: usize| self.square((i + down) % 3, (a + right) % 3);
        graph.subtract(
            graph.multiply(entry(1, 1), entry(2, 2)),
            graph.multiply(entry(1, 2), entry(2, 1)),
        )
    }

    fn square_determinant(&self) -> Scalar {
        self.graph.dot(
            (0..3).map(|a| self.square(0, a)),
            (0..3).map(|a| self.cofactor(0, a)),
        )
    }

    fn sign(&self) -> Scalar {
        self.graph.leaf(Leaf::Sign(self.side))
    }

    /// |det J|.
    pub fn density(&self) -> Scalar {
        match self.graph.is_embedded() {
            true => self.graph.power(self.square_determinant(), 0.5),
            false => self.graph.multiply(self.sign(), self.square_determinant()),
        }
    }

    /// The unit normal and the density of a facet, from its normal in the reference cell, by Nanson's formula.
    pub fn facet(&self, reference_normal: [f64; 3]) -> (Field, Scalar) {
        let graph = self.graph;
        let gradient = field_from(&[graph.dimension], |i| {
            graph
                .add((0..self.size()).map(|a| self.inverse_entry(a, i).scaled(reference_normal[a])))
        });
        let length = graph.power(graph.squared_norm(&gradient), 0.5);
        (
            field_from(&gradient.shape, |i| self.over(gradient.entries[i], length)),
            graph.multiply(self.density(), length),
        )
    }

    /// The unit normal of a surface in space, or of a curve in the plane.
    pub fn normal(&self) -> Field {
        let graph = self.graph;
        // A curve is swept along z.
        let entry = |i: usize, a: usize| {
            if i % 3 < graph.dimension && a < self.size() {
                self.entry(i % 3, a)
            } else {
                f64::from(i % 3 == 2 && a == 1).into()
            }
        };
        field_from(&[graph.dimension], |i| {
            let area = graph.subtract(
                graph.multiply(entry(i + 1, 0), entry(i + 2, 1)),
                graph.multiply(entry(i + 2, 0), entry(i + 1, 1)),
            );
            self.over(area, self.determinant())
        })
    }

    /// An entry of the projection on the cell's tangents.
    pub(super) fn projection(&self, i: usize, j: usize) -> Scalar {
        if !self.graph.is_embedded() {
            return f64::from(i == j).into();
        }
        let axes = 0..self.size();
        self.graph.dot(
            axes.clone().map(|a| self.entry(i.min(j), a)),
            axes.map(|a| self.inverse_entry(a, i.max(j))),
        )
    }
}

impl Jacobian for Chart<'_> {
    type Scalar = Scalar;

    fn size(&self) -> usize {
        self.graph.cell_dimension
    }

    fn space_dimension(&self) -> usize {
        self.graph.dimension
    }

    fn entry(&self, i: usize, a: usize) -> Scalar {
        self.graph.leaf(match self.is_affine {
            true => Leaf::Jacobian(self.side, i, a),
            false => Leaf::Map(
                self.side,
                Jet {
                    derivative: Monomial::variable(a),
                    component: i,
                },
            ),
        })
    }

    fn inverse_entry(&self, a: usize, i: usize) -> Scalar {
        let axes = 0..self.size();
        let adjugate = match self.graph.is_embedded() {
            true => self.graph.dot(
                axes.clone().map(|b| self.cofactor(b, a)),
                axes.map(|b| self.entry(i, b)),
            ),
            false => self.cofactor(i, a),
        };
        self.over(adjugate, self.square_determinant())
    }

    fn adjugate_entry(&self, a: usize, i: usize) -> Scalar {
        match self.graph.is_embedded() {
            true => self.times(self.determinant(), self.inverse_entry(a, i)),
            false => self.cofactor(i, a),
        }
    }

    fn determinant(&self) -> Scalar {
        match self.graph.is_embedded() {
            true => self.times(self.sign(), self.density()),
            false => self.square_determinant(),
        }
    }

    fn integer(&self, value: i32) -> Scalar {
        f64::from(value).into()
    }

    fn times(&self, a: Scalar, b: Scalar) -> Scalar {
        self.graph.multiply(a, b)
    }

    fn over(&self, a: Scalar, b: Scalar) -> Scalar {
        self.graph.multiply(a, self.graph.power(b, -1.0))
    }
}
