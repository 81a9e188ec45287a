//! Integer dot products, the inner loop of exact matrix products.

use super::rational::Q;
use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// A row of integers that uses machine words where the result is sure to fit.
///
/// A user's crate runs the macro unoptimised, where big integers cost ten times as much as `i128`.
pub(crate) struct IntegerRow {
    big: Vec<IBig>,
    /// Empty unless every entry fits.
    small: Vec<i128>,
    support: Vec<usize>,
    bits: usize,
}

impl IntegerRow {
    pub fn new(big: Vec<IBig>) -> Self {
        let support: Vec<usize> = (0..big.len()).filter(|&i| !big[i].is_zero()).collect();
        let bits = support
            .iter()
            .map(|&i| (&big[i]).unsigned_abs().bit_len())
            .max()
            .unwrap_or(0);
        let mut small = vec![0; if bits < 127 { big.len() } else { 0 }];
        for &i in support.iter().filter(|_| bits < 127) {
            small[i] = i128::try_from(&big[i]).expect("it has fewer than 127 bits");
        }
        Self {
            big,
            small,
            support,
            bits,
        }
    }

    /// The least common denominator of `values`.
    pub fn denominator<'a>(values: impl IntoIterator<Item = &'a Q>) -> UBig {
        values
            .into_iter()
            .map(Q::denominator)
            .fold(UBig::ONE, |common, next| {
                if next.is_one() || (&common % next).is_zero() {
                    common
                } else {
                    &common / (&common).gcd(next) * next
                }
            })
    }

    /// `values` times `denominator`, which must clear them.
    pub fn scaled(values: &[Q], denominator: &UBig) -> Self {
        let scale = |q: &Q| {
            if q.is_zero() {
                IBig::ZERO
            } else {
                q.numerator() * (denominator / q.denominator())
            }
        };
        Self::new(values.iter().map(scale).collect())
    }

    /// `values` as integers over their least common denominator.
    pub fn cleared(values: &[Q]) -> (Self, UBig) {
        let denominator = Self::denominator(values);
        (Self::scaled(values, &denominator), denominator)
    }

    pub fn entries(&self) -> &[IBig] {
        &self.big
    }

    pub fn dot(&self, other: &Self) -> IBig {
        let support = if self.support.len() < other.support.len() {
            &self.support
        } else {
            &other.support
        };
        if support.is_empty() {
            return IBig::ZERO;
        }
        if self.bits + other.bits + support.len().ilog2() as usize + 1 >= 127 {
            let shared = support
                .iter()
                .filter(|&&i| !self.big[i].is_zero() && !other.big[i].is_zero());
            return shared.map(|&i| &self.big[i] * &other.big[i]).sum();
        }
        // Slices and `while` need no calls in an unoptimised build.
        let a = &self.small[..];
        let b = &other.small[..];
        let support = &support[..];
        let mut sum = 0;
        let mut k = support.len();
        while k > 0 {
            k -= 1;
            sum += a[support[k]] * b[support[k]];
        }
        sum.into()
    }
}
