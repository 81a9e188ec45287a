//! Inverts dense matrices modulo word-sized primes, and recovers a rational inverse from several of them.
//!
//! Elimination over the rationals spends its time on numbers far longer than those of the result. Here the work grows
//! only with the length of the result (von zur Gathen and Gerhard, Modern Computer Algebra, sections 5.5 and 5.10).

use super::{integers::IntegerRow, rational::Q};
use dashu_base::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, UBig};

/// A fraction is believed if it is this many bits shorter than the modulus.
const MARGIN_BITS: usize = 40;

/// A prime below 2⁶².
#[derive(Clone, Copy)]
pub(super) struct Prime(pub u64);

impl Prime {
    /// The primes from 2⁶² downwards, as Fermat's test finds them. A result is checked, so it does not rest on that.
    fn all() -> impl Iterator<Item = Self> {
        let odd = (0..).map(|step: u64| Self((1 << 62) - 1 - 2 * step));
        odd.filter(|p| [2, 3, 5, 7].iter().all(|&base| p.power(base, p.0 - 1) == 1))
    }

    fn times(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
    }

    fn power(self, base: u64, exponent: u64) -> u64 {
        (0..64)
            .rev()
            .fold(1, |power, bit| match exponent >> bit & 1 {
                0 => self.times(power, power),
                _ => self.times(self.times(power, power), base),
            })
    }

    fn reciprocal(self, a: u64) -> u64 {
        self.power(a, self.0 - 2)
    }

    fn residue(self, value: &IBig) -> u64 {
        match value.unsigned_abs() % self.0 {
            magnitude @ 1.. if *value < IBig::ZERO => self.0 - magnitude,
            magnitude => magnitude,
        }
    }

    /// Adds `factor` times one row to another. Shoup's product needs one division for the whole row.
    fn add_scaled(self, row: &mut [u64], factor: u64, other: &[u64]) {
        let p = self.0;
        let quotient = (u128::from(factor) << 64) / u128::from(p);
        for (entry, &value) in row.iter_mut().zip(other) {
            let estimate = ((quotient as u64 as u128 * u128::from(value)) >> 64) as u64;
            let product = factor
                .wrapping_mul(value)
                .wrapping_sub(estimate.wrapping_mul(p));
            let sum = entry.wrapping_add(product.min(product.wrapping_sub(p)));
            *entry = sum.min(sum.wrapping_sub(p));
        }
    }

    /// The inverse of a square matrix that is stored by rows, by Gauss and Jordan's elimination in place.
    pub fn invert(self, entries: &[u64], size: usize) -> Option<Vec<u64>> {
        let mut rows: Vec<Vec<u64>> = entries.chunks(size).map(<[u64]>::to_vec).collect();
        let mut swaps = Vec::new();
        for k in 0..size {
            let found = (k..size).find(|&i| rows[i][k] != 0)?;
            rows.swap(k, found);
            swaps.push(found);
            // Column k is finished, and takes the column of the identity that this step is the first to change.
            let scale = self.reciprocal(std::mem::replace(&mut rows[k][k], 1));
            let mut pivot = vec![0; size];
            self.add_scaled(&mut pivot, scale, &rows[k]);
            for row in rows.iter_mut().filter(|row| row[k] != 0) {
                let factor = self.0 - std::mem::take(&mut row[k]);
                self.add_scaled(row, factor, &pivot);
            }
            rows[k] = pivot;
        }
        for (k, &found) in swaps.iter().enumerate().rev() {
            rows.iter_mut().for_each(|row| row.swap(k, found));
        }
        Some(rows.concat())
    }

    fn dot(self, a: impl Iterator<Item = u64>, b: &[u64]) -> u64 {
        a.zip(b)
            .fold(0, |sum, (a, &b)| (sum + self.times(a, b)) % self.0)
    }
}

/// Integers over one denominator.
struct Fractions {
    numerators: Vec<IBig>,
    denominator: UBig,
}

impl Fractions {
    /// The short fractions that have the given residues, if there are any.
    fn recover(residues: impl Iterator<Item = UBig>, modulus: &UBig) -> Option<Self> {
        let room = modulus.bit_len().checked_sub(MARGIN_BITS)?;
        let mut found = Self {
            numerators: Vec::new(),
            denominator: UBig::ONE,
        };
        for residue in residues {
            // Most entries need no more than the denominator so far.
            let scaled = residue * &found.denominator % modulus;
            let negated = modulus - &scaled;
            let numerator = if scaled.bit_len() <= room {
                scaled.into()
            } else if negated.bit_len() <= room {
                -IBig::from(negated)
            } else {
                let (numerator, more) = short_fraction(scaled, modulus, room)?;
                found
                    .numerators
                    .iter_mut()
                    .for_each(|earlier| *earlier *= &more);
                found.denominator *= more;
                numerator
            };
            found.numerators.push(numerator);
        }
        Some(found)
    }
}

/// The numerator and denominator, of `bits` bits together, of a fraction with the given residue: Euclid's algorithm
/// passes through every such pair.
fn short_fraction(residue: UBig, modulus: &UBig, bits: usize) -> Option<(IBig, UBig)> {
    let mut remainders = [modulus.clone(), residue];
    let mut multipliers = [UBig::ZERO, UBig::ONE];
    let mut sign = IBig::ONE;
    while remainders[1].bit_len() + multipliers[1].bit_len() > bits {
        if remainders[1].is_zero() {
            return None;
        }
        let (quotient, rest) = (&remainders[0]).div_rem(&remainders[1]);
        remainders[0] = rest;
        multipliers[0] += quotient * &multipliers[1];
        remainders.swap(0, 1);
        multipliers.swap(0, 1);
        sign = -sign;
    }
    Some((sign * &remainders[1], multipliers[1].clone()))
}

/// The inverse of a square rational matrix that is stored by rows.
pub(super) fn rational_inverse(entries: &[Q], size: usize) -> Option<Vec<Q>> {
    // With A = D⁻¹ B for a diagonal D and integers B, the inverse is B⁻¹ D.
    let rows: Vec<(IntegerRow, UBig)> = entries.chunks(size).map(IntegerRow::cleared).collect();
    let mut known = vec![UBig::ZERO; size * size];
    let mut modulus = UBig::ONE;
    let mut candidate: Option<Vec<Fractions>> = None;
    let mut failures = 0;
    for p in Prime::all() {
        let matrix: Vec<u64> = rows
            .iter()
            .flat_map(|row| row.0.entries())
            .map(|entry| p.residue(entry))
            .collect();
        let scales: Vec<u64> = rows.iter().map(|row| &row.1 % p.0).collect();
        if let Some(columns) = candidate
            .take()
            .filter(|columns| is_inverse(p, &matrix, &scales, columns))
        {
            let entry = |at: usize| {
                let column = &columns[at % size];
                Q::from_parts(
                    column.numerators[at / size].clone(),
                    column.denominator.clone(),
                )
            };
            return Some((0..size * size).map(entry).collect());
        }
        let Some(inverse) = p.invert(&matrix, size) else {
            // Few primes divide a determinant that is not zero.
            failures += 1;
            if failures == 2 && modulus.is_one() {
                return None;
            }
            continue;
        };
        // The Chinese remainder theorem, one prime at a time.
        let step = p.reciprocal(&modulus % p.0);
        for (at, value) in known.iter_mut().enumerate() {
            let gap = p.times(inverse[at], scales[at % size]) + p.0 - &*value % p.0;
            *value += &modulus * p.times(gap, step);
        }
        modulus *= p.0;
        let column =
            |j: usize| Fractions::recover(known[j..].iter().step_by(size).cloned(), &modulus);
        candidate = (0..size).map(column).collect();
    }
    unreachable!("there are enough primes")
}

/// Whether B X = D holds on a random vector, modulo a prime that had no part in X.
fn is_inverse(p: Prime, matrix: &[u64], scales: &[u64], columns: &[Fractions]) -> bool {
    let mut rng = fastrand::Rng::with_seed(p.0);
    let weights: Vec<u64> = columns.iter().map(|_| rng.u64(..p.0)).collect();
    let mixed = |i: usize| {
        p.dot(
            columns
                .iter()
                .map(|column| p.residue(&column.numerators[i])),
            &weights,
        )
    };
    let mixed: Vec<u64> = (0..columns.len()).map(mixed).collect();
    matrix.chunks(columns.len()).enumerate().all(|(i, row)| {
        let expected = p.times(
            p.times(scales[i], weights[i]),
            &columns[i].denominator % p.0,
        );
        p.dot(row.iter().copied(), &mixed) == expected
    })
}
