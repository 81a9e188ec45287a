//! What the operators need of a tensor's components.

use crate::text::Result;

/// Scalars that can be added, multiplied and differentiated.
pub trait Calculus {
    /// A scalar function of position.
    type Scalar: Clone;
    /// The dimension of space.
    fn dimension(&self) -> usize;
    /// The constant `numerator / denominator`.
    fn fraction(&self, numerator: i64, denominator: u64) -> Self::Scalar;
    /// The sum of any number of terms.
    fn sum(&self, terms: Vec<Self::Scalar>) -> Self::Scalar;
    /// The product.
    fn product(&self, a: &Self::Scalar, b: &Self::Scalar) -> Result<Self::Scalar>;
    /// The derivative along a Cartesian axis.
    fn derivative(&self, a: &Self::Scalar, axis: usize) -> Result<Self::Scalar>;

    /// The projection on the normal, by rows, if functions live on a surface and derivatives are along it.
    fn normal_projection(&self) -> Option<[[Self::Scalar; 3]; 3]> {
        None
    }

    /// `-a`.
    fn negative(&self, a: &Self::Scalar) -> Result<Self::Scalar> {
        self.product(&self.fraction(-1, 1), a)
    }

    /// `a - b`.
    fn difference(&self, a: Self::Scalar, b: &Self::Scalar) -> Result<Self::Scalar> {
        Ok(self.sum(vec![a, self.negative(b)?]))
    }
}
