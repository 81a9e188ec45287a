//! Dense vectors. Sums are taken in blocks of a fixed size, so that their rounding is reproducible.

use crate::interrupt::Interrupt;
use rayon::prelude::*;

pub(super) const BLOCK: usize = 1 << 13;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Every step of an iteration takes one.
    Interrupt::poll();
    let block = |(a, b): (&[f64], &[f64])| {
        let (a, a_rest) = a.as_chunks::<8>();
        let (b, b_rest) = b.as_chunks::<8>();
        let mut sums = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
        }
        sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
    };
    a.par_chunks(BLOCK)
        .zip(b.par_chunks(BLOCK))
        .map(block)
        .collect::<Vec<_>>()
        .iter()
        .sum()
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// yᵢ ← f(yᵢ, xᵢ).
pub(crate) fn update(y: &mut [f64], x: &[f64], f: impl Fn(f64, f64) -> f64 + Sync) {
    y.par_chunks_mut(BLOCK)
        .zip(x.par_chunks(BLOCK))
        .for_each(|(y, x)| y.iter_mut().zip(x).for_each(|(y, &x)| *y = f(*y, x)));
}

/// yᵢ ← f(aᵢ, bᵢ).
pub(crate) fn assign(y: &mut [f64], [a, b]: [&[f64]; 2], f: impl Fn(f64, f64) -> f64 + Sync) {
    y.par_chunks_mut(BLOCK).enumerate().for_each(|(block, y)| {
        let pairs = a[block * BLOCK..].iter().zip(&b[block * BLOCK..]);
        y.iter_mut()
            .zip(pairs)
            .for_each(|(y, (&a, &b))| *y = f(a, b));
    });
}

/// y ← y + a x.
pub(crate) fn add(y: &mut [f64], a: f64, x: &[f64]) {
    update(y, x, |y, x| y + a * x);
}

/// y ← y + Σ aₖ xₖ, in one pass over y.
pub(super) fn add_combination<'a>(y: &mut [f64], a: &[f64], x: impl Iterator<Item = &'a [f64]>) {
    let terms: Vec<(&f64, &[f64])> = a.iter().zip(x).collect();
    y.par_chunks_mut(BLOCK).enumerate().for_each(|(block, y)| {
        for &(a, x) in &terms {
            y.iter_mut()
                .zip(&x[block * BLOCK..])
                .for_each(|(y, x)| *y += a * x);
        }
    });
}

/// y ← a y.
pub(crate) fn scale(y: &mut [f64], a: f64) {
    if a != 1.0 {
        y.par_chunks_mut(BLOCK)
            .for_each(|y| y.iter_mut().for_each(|y| *y *= a));
    }
}

/// The products aᵢ bᵢ.
pub(crate) fn entrywise(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// Reproducible numbers between −1 and 1.
pub(crate) fn random(length: usize, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

/// The sums aᵢ + bᵢ.
pub(crate) fn sum(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// Σ xᵢ² wᵢ^power.
pub(crate) fn weighted_square(x: &[f64], weights: &[f64], power: i32) -> f64 {
    x.iter()
        .zip(weights)
        .map(|(x, weight)| x * x * weight.powi(power))
        .sum()
}
