//! Affine maps from one reference cell into another, which place its entities and points.

use super::shape::{Cell, CellTopology};
use crate::exact::{Field, Matrix, Q, Substitution};

/// A reference cell placed inside another: s ↦ origin + tangents · s.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Chart {
    /// The cell that s ranges over.
    pub cell: Cell,
    /// The image of s = 0.
    pub origin: Vec<Q>,
    /// One column for each coordinate of s.
    pub tangents: Matrix,
}

impl Chart {
    /// The chart that takes the vertices of `cell` to the given ones.
    pub(crate) fn in_order(cell: Cell, vertices: &[Vec<Q>]) -> Self {
        let dimension = vertices[0].len();
        let tangents = Matrix::from_fn(dimension, cell.dimension(), |i, axis| {
            let [start, end] = cell.axis_edge(axis);
            (&vertices[end][i] - &vertices[start][i]) / Q::from(cell.side())
        });
        let from_first = Self {
            cell,
            origin: vertices[0].clone(),
            tangents,
        };
        Self {
            origin: from_first.point(&cell.vertex(0).map(|x| Q::from(-x))),
            ..from_first
        }
    }

    /// Writes functions of the outer coordinates in s.
    pub(crate) fn substitution<F: Field>(&self) -> Substitution<F> {
        Substitution::new(&self.origin, &self.tangents)
    }
    /// The image of the point `s`.
    pub fn point(&self, s: &[Q]) -> Vec<Q> {
        let coordinate = |(i, origin): (usize, &Q)| {
            self.tangents
                .row(i)
                .iter()
                .zip(s)
                .fold(origin.clone(), |x, (slope, s)| x + slope * s)
        };
        self.origin.iter().enumerate().map(coordinate).collect()
    }

    /// The tangents, completed by coordinate axes to a basis of the whole space.
    pub fn adapted_axes(&self) -> Matrix {
        let dimension = self.origin.len();
        let mut axes = self.tangents.transposed().sparse_rows();
        axes.extend(Matrix::identity(dimension).sparse_rows());
        let chosen = crate::exact::independent(&axes);
        Matrix::from_fn(dimension, dimension, |i, j| axes[chosen[j]].coefficient(i))
    }

    /// The Jacobian that lays this entity's tangents along the first axes, whichever entity it is.
    pub fn canonical_jacobian(&self) -> Matrix {
        self.adapted_axes().inverse().expect("the axes are a basis")
    }

    /// A Jacobian that places this entity as `jacobian` does, and gives each entry of the other sides to `random` to replace.
    pub fn with_other_sides<F: Field>(
        &self,
        jacobian: &Matrix<F>,
        mut random: impl FnMut(&F) -> F,
    ) -> Matrix<F> {
        let axes = self.adapted_axes().map(F::rational);
        let images = jacobian.product(&axes);
        let kept = self.cell.dimension();
        let moved = Matrix::from_fn(axes.rows(), axes.rows(), |i, j| {
            if j < kept {
                images[(i, j)].clone()
            } else {
                random(&images[(i, j)])
            }
        });
        moved.product(&self.canonical_jacobian().map(F::rational))
    }
}
