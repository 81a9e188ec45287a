//! What elimination needs of its numbers, and the rationals as such a field.

use super::{integers::IntegerRow, rational::Q, residues::rational_inverse};
use dashu_base::Inverse;

/// A field in which equality is decidable.
pub trait Field: Clone + PartialEq + std::fmt::Debug {
    /// The image of an integer.
    fn integer(value: i64) -> Self;
    /// The image of a rational number.
    fn rational(value: &Q) -> Self;
    /// Whether this is zero.
    fn vanishes(&self) -> bool;
    /// The sum.
    fn plus(&self, other: &Self) -> Self;
    /// The product.
    fn times(&self, other: &Self) -> Self;
    /// The additive inverse.
    fn negated(&self) -> Self;
    /// The multiplicative inverse, and zero for zero.
    fn reciprocal(&self) -> Self;

    /// The inverse of a square matrix that is stored by rows, by a method for large and dense ones.
    fn invert(entries: &[Self], size: usize) -> Option<Vec<Self>>;

    /// The dot product of each of `left` with each of `right`, by member of `left`.
    fn dot_products(left: &[&[Self]], right: &[&[Self]]) -> Vec<Self>;
}

impl Field for Q {
    fn integer(value: i64) -> Self {
        value.into()
    }
    fn rational(value: &Q) -> Self {
        value.clone()
    }
    fn vanishes(&self) -> bool {
        self.is_zero()
    }
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn reciprocal(&self) -> Self {
        if self.is_zero() {
            Q::ZERO
        } else {
            self.clone().inv()
        }
    }

    fn invert(entries: &[Q], size: usize) -> Option<Vec<Q>> {
        rational_inverse(entries, size)
    }

    /// Clearing denominators first costs one gcd an entry, not one a term.
    fn dot_products(left: &[&[Q]], right: &[&[Q]]) -> Vec<Q> {
        let right: Vec<_> = right.iter().map(|row| IntegerRow::cleared(row)).collect();
        let mut products = Vec::with_capacity(left.len() * right.len());
        for (a, a_denominator) in left.iter().map(|row| IntegerRow::cleared(row)) {
            products.extend(right.iter().map(|(b, b_denominator)| match a.dot(b) {
                numerator if numerator.is_zero() => Q::ZERO,
                numerator => Q::from_parts(numerator, &a_denominator * b_denominator),
            }));
        }
        products
    }
}
