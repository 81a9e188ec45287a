//! The Piola maps, written once for every kind of number: exact, symbolic and floating-point.
//!
//! A mapping acts on a function's components as a matrix P(J): u = P û pushes forward, and û = P⁻¹ u pulls back.

use crate::exact::Matrix;
use serde::{Deserialize, Serialize};

/// The derivative J = ∂x/∂X of a cell's map, and arithmetic on its entries.
pub trait Jacobian {
    /// An entry.
    type Scalar: Clone;

    /// The number of columns, which is the dimension of the cell.
    fn size(&self) -> usize;

    /// The number of rows. On a surface or a curve it is more, and the inverse is the pseudo-inverse.
    fn space_dimension(&self) -> usize {
        self.size()
    }

    /// ∂xᵢ/∂Xₐ.
    fn entry(&self, i: usize, a: usize) -> Self::Scalar;

    /// ∂Xₐ/∂xᵢ.
    fn inverse_entry(&self, a: usize, i: usize) -> Self::Scalar;

    /// det J.
    fn determinant(&self) -> Self::Scalar;

    /// A constant.
    fn integer(&self, value: i32) -> Self::Scalar;

    /// a b.
    fn times(&self, a: Self::Scalar, b: Self::Scalar) -> Self::Scalar;

    /// a / b.
    fn over(&self, a: Self::Scalar, b: Self::Scalar) -> Self::Scalar;

    /// det J · ∂Xₐ/∂xᵢ, which is a polynomial in the entries.
    fn adjugate_entry(&self, a: usize, i: usize) -> Self::Scalar {
        self.times(self.determinant(), self.inverse_entry(a, i))
    }
}

/// How functions on the reference cell are carried to a physical one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mapping {
    /// u = û.
    Identity,
    /// u = J⁻ᵀ û, which keeps tangential traces.
    Covariant,
    /// u = J û / det J, which keeps normal traces.
    Contravariant,
    /// u = û / det J, which keeps integrals.
    L2,
    /// u = J⁻ᵀ û J⁻¹, which keeps t · u t.
    DoubleCovariant,
    /// u = J û Jᵀ / (det J)², which keeps n · u n.
    DoubleContravariant,
    /// u = J⁻ᵀ û Jᵀ / det J, which keeps t · u n and the trace.
    CovariantContravariant,
}

/// How one index of a value is mapped.
#[derive(Clone, Copy, PartialEq)]
enum Variance {
    Covariant,
    Contravariant,
}

impl Mapping {
    /// The names that specs use.
    pub const NAMES: [(&'static str, Self); 7] = [
        ("identity", Self::Identity),
        ("covariant", Self::Covariant),
        ("contravariant", Self::Contravariant),
        ("l2", Self::L2),
        ("double-covariant", Self::DoubleCovariant),
        ("double-contravariant", Self::DoubleContravariant),
        ("covariant-contravariant", Self::CovariantContravariant),
    ];

    fn variances(self) -> &'static [Variance] {
        use Variance::{Contravariant, Covariant};
        match self {
            Self::Identity | Self::L2 => &[],
            Self::Covariant => &[Covariant],
            Self::Contravariant => &[Contravariant],
            Self::DoubleCovariant => &[Covariant, Covariant],
            Self::DoubleContravariant => &[Contravariant, Contravariant],
            Self::CovariantContravariant => &[Covariant, Contravariant],
        }
    }

    /// The shape of the values that it maps in `d` dimensions; `None` if it takes any, and treats components alike.
    pub fn value_shape(self, d: usize) -> Option<Vec<usize>> {
        Some(vec![d; self.variances().len()]).filter(|shape| !shape.is_empty())
    }

    /// Whether the components of a value are Cartesian ones already on the reference cell.
    pub fn is_componentwise(self) -> bool {
        self.variances().is_empty()
    }

    /// Whether the image changes its sign with the orientation of the cell.
    pub fn needs_orientation(self) -> bool {
        matches!(self, Self::Contravariant | Self::CovariantContravariant)
    }

    /// P, from reference components to Cartesian ones, unless it is the identity. The former are `components` many.
    pub fn push_forward<J: Jacobian>(self, j: &J, components: usize) -> Option<Matrix<J::Scalar>> {
        let over_determinant = |entry| j.over(entry, j.determinant());
        if self == Self::L2 {
            return Some(diagonal(j, components, over_determinant(j.integer(1))));
        }
        self.by_index(j, |variance| {
            Matrix::from_fn(j.space_dimension(), j.size(), |i, a| match variance {
                Variance::Covariant => j.inverse_entry(a, i),
                Variance::Contravariant => over_determinant(j.entry(i, a)),
            })
        })
    }

    /// P⁻¹, from `components` Cartesian components to reference ones, unless it is the identity.
    pub fn pull_back<J: Jacobian>(self, j: &J, components: usize) -> Option<Matrix<J::Scalar>> {
        if self == Self::L2 {
            return Some(diagonal(j, components, j.determinant()));
        }
        self.by_index(j, |variance| {
            Matrix::from_fn(j.size(), j.space_dimension(), |a, i| match variance {
                Variance::Covariant => j.entry(i, a),
                Variance::Contravariant => j.adjugate_entry(a, i),
            })
        })
    }

    /// The Kronecker product of one matrix for each index.
    fn by_index<J: Jacobian>(
        self,
        j: &J,
        matrix: impl Fn(Variance) -> Matrix<J::Scalar>,
    ) -> Option<Matrix<J::Scalar>> {
        self.variances().iter().copied().map(matrix).reduce(|a, b| {
            let [m, n] = [b.rows(), b.columns()];
            Matrix::from_fn(a.rows() * m, a.columns() * n, |row, column| {
                j.times(
                    a[(row / m, column / n)].clone(),
                    b[(row % m, column % n)].clone(),
                )
            })
        })
    }
}

fn diagonal<J: Jacobian>(j: &J, size: usize, entry: J::Scalar) -> Matrix<J::Scalar> {
    Matrix::from_fn(size, size, |row, column| {
        if row == column {
            entry.clone()
        } else {
            j.integer(0)
        }
    })
}
