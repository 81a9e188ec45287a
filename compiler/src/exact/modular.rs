//! The integers modulo a large prime, in which ranks and identities are decided without any growth of numbers.

use super::{
    field::Field,
    rational::{Q, ratio},
    residues::Prime,
};
use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};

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
        let mut previous = (PRIME as i64, 0);
        let mut current = (self.0 as i64, 1);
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

    fn invert(entries: &[Self], size: usize) -> Option<Vec<Self>> {
        let residues: Vec<u64> = entries.iter().map(|entry| entry.0).collect();
        Some(
            Prime(PRIME)
                .invert(&residues, size)?
                .into_iter()
                .map(Self)
                .collect(),
        )
    }

    /// Sums of 64 products fit 128 bits, and are reduced once.
    fn dot_products(left: &[&[Self]], right: &[&[Self]]) -> Vec<Self> {
        let support = |row: &&[Self]| (0..row.len()).filter(|&k| row[k].0 != 0).collect();
        let supports: Vec<Vec<usize>> = right.iter().map(support).collect();
        let mut products = Vec::with_capacity(left.len() * right.len());
        for a in left {
            let own = support(a);
            for (b, theirs) in right.iter().zip(&supports) {
                let shorter = if own.len() < theirs.len() {
                    &own
                } else {
                    theirs
                };
                let partial_sums = shorter.chunks(64).map(|chunk| {
                    let sum: u128 = chunk
                        .iter()
                        .map(|&k| u128::from(a[k].0) * u128::from(b[k].0))
                        .sum();
                    let low = (sum as u64 & PRIME) + (sum >> 122) as u64;
                    Self::reduced(low).plus(&Self::reduced((sum >> 61) as u64 & PRIME))
                });
                products.push(partial_sums.fold(Self(0), |sum, more| sum.plus(&more)));
            }
        }
        products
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
