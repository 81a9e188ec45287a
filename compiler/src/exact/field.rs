//! The rationals, and the integers modulo a large prime.

use super::{IntegerRow, Matrix};
use dashu_base::{Inverse, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// An exact rational number.
pub type Q = dashu_ratio::RBig;

/// The fraction `numerator / denominator`.
pub fn ratio(numerator: i64, denominator: u64) -> Q {
    Q::from_parts(numerator.into(), denominator.into())
}

/// The nearest floating-point number.
pub fn to_f64(value: &Q) -> f64 {
    value.to_f64().value()
}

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

    /// `a bᵀ`: every row of `a` dotted with every row of `b`.
    fn row_products(a: &Matrix<Self>, b: &Matrix<Self>) -> Matrix<Self> {
        let sparse: Vec<_> = (0..a.rows()).map(|i| a.sparse_row(i)).collect();
        Matrix::from_fn(a.rows(), b.rows(), |i, j| {
            let row = b.row(j);
            sparse[i].iter().fold(Self::integer(0), |sum, (k, value)| {
                sum.plus(&value.times(&row[*k]))
            })
        })
    }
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

    /// Clearing denominators first costs one gcd an entry, not one a term.
    fn row_products(a: &Matrix<Q>, b: &Matrix<Q>) -> Matrix<Q> {
        let clear = |m: &Matrix<Q>| {
            (0..m.rows())
                .map(|i| IntegerRow::cleared(m.row(i)))
                .collect::<Vec<_>>()
        };
        let (left, right) = (clear(a), clear(b));
        Matrix::from_fn(a.rows(), b.rows(), |i, j| {
            match left[i].0.dot(&right[j].0) {
                numerator if numerator.is_zero() => Q::ZERO,
                numerator => Q::from_parts(numerator, &left[i].1 * &right[j].1),
            }
        })
    }
}

/// An integer modulo the prime 2⁶¹ − 1.
///
/// What is non-zero here is non-zero over the rationals, so a full rank is a proof. A rational function of
/// degree d that is not zero vanishes at a random point with probability about d · 2⁻⁶¹.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Modular(u64);

const PRIME: u64 = (1 << 61) - 1;

impl Modular {
    /// A uniformly random non-zero element.
    pub fn random(rng: &mut fastrand::Rng) -> Self {
        Self(rng.u64(1..PRIME))
    }

    /// The fraction with this image whose terms are at most 2¹⁴, if there is one. A random element has one
    /// with probability below 2⁻³².
    pub fn small_rational(self) -> Option<Q> {
        const BOUND: i64 = 1 << 14;
        let (remainder, multiplier) = self.euclid(BOUND);
        (multiplier.abs() <= BOUND)
            .then(|| ratio(remainder * multiplier.signum(), multiplier.unsigned_abs()))
    }

    /// The first remainder r ≤ `bound` of Euclid's algorithm, and the m with m · self = r.
    fn euclid(self, bound: i64) -> (i64, i64) {
        let (mut previous, mut current) = ((PRIME as i64, 0), (self.0 as i64, 1));
        while current.0 > bound {
            let quotient = previous.0 / current.0;
            (previous, current) = (
                current,
                (
                    previous.0 - quotient * current.0,
                    previous.1 - quotient * current.1,
                ),
            );
        }
        current
    }

    fn reduced(value: u64) -> Self {
        Self(if value >= PRIME { value - PRIME } else { value })
    }
}

impl Field for Modular {
    fn integer(value: i64) -> Self {
        Self(value.rem_euclid(PRIME as i64) as u64)
    }
    fn rational(value: &Q) -> Self {
        let residue = |n: &UBig| Self(n % PRIME);
        let magnitude = residue(&value.numerator().unsigned_abs());
        let magnitude = match value.denominator() {
            one if one.is_one() => magnitude,
            denominator => magnitude.times(&residue(denominator).reciprocal()),
        };
        if *value.numerator() < IBig::ZERO {
            magnitude.negated()
        } else {
            magnitude
        }
    }
    fn vanishes(&self) -> bool {
        self.0 == 0
    }
    fn plus(&self, other: &Self) -> Self {
        Self::reduced(self.0 + other.0)
    }
    fn times(&self, other: &Self) -> Self {
        let product = self.0 as u128 * other.0 as u128;
        Self::reduced((product as u64 & PRIME) + (product >> 61) as u64)
    }
    fn negated(&self) -> Self {
        Self::reduced(PRIME - self.0)
    }
    fn reciprocal(&self) -> Self {
        if self.vanishes() {
            *self
        } else {
            Self::integer(self.euclid(1).1)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_fractions_survive_the_round_trip_and_large_ones_are_not_mistaken() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let small = ratio(rng.i64(-9999..9999), rng.u64(1..9999));
            assert_eq!(Modular::rational(&small).small_rational(), Some(small));
            let any = Modular::random(&mut rng);
            assert_eq!(any.small_rational(), None);
            assert_eq!(any.times(&any.reciprocal()), Modular::integer(1));
        }
    }
}
