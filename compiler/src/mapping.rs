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
}

impl Mapping {
    /// The names that specs use.
    pub const NAMES: [(&'static str, Self); 3] = [
        ("identity", Self::Identity),
        ("covariant", Self::Covariant),
        ("contravariant", Self::Contravariant),
    ];

    /// P, from reference components to Cartesian ones, unless it is the identity.
    pub fn push_forward<J: Jacobian>(self, j: &J) -> Option<Matrix<J::Scalar>> {
        let d = j.size();
        match self {
            Self::Identity => None,
            Self::Covariant => Some(Matrix::from_fn(j.space_dimension(), d, |i, a| {
                j.inverse_entry(a, i)
            })),
            Self::Contravariant => {
                let determinant = j.determinant();
                Some(Matrix::from_fn(j.space_dimension(), d, |i, a| {
                    j.over(j.entry(i, a), determinant.clone())
                }))
            }
        }
    }

    /// P⁻¹, from Cartesian components to reference ones, unless it is the identity.
    pub fn pull_back<J: Jacobian>(self, j: &J) -> Option<Matrix<J::Scalar>> {
        let d = j.size();
        match self {
            Self::Identity => None,
            Self::Covariant => Some(Matrix::from_fn(d, j.space_dimension(), |a, i| {
                j.entry(i, a)
            })),
            Self::Contravariant => Some(Matrix::from_fn(d, j.space_dimension(), |a, i| {
                j.adjugate_entry(a, i)
            })),
        }
    }
}
