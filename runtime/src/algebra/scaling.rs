//! Positive diagonals that tell the size of a matrix's rows.

use super::{
    shared::Shared,
    sparse::{Matrix, STRETCH, diagonal, row},
};
use rayon::prelude::*;

/// A positive diagonal of the size that A's would have if no basis function lay in its kernel: each function's
/// squared norm times the largest ratio of diagonal to squared norm among its neighbours.
pub(crate) fn natural_scale(matrix: &Matrix, masses: &[f64], sharing: &dyn Shared) -> Vec<f64> {
    let ratios: Vec<f64> = sharing
        .summed(diagonal(matrix))
        .iter()
        .zip(masses)
        .map(|(entry, mass)| entry.abs() / mass)
        .collect();
    // A function all of whose neighbours are in the kernel takes the geometric mean.
    let logarithms = ratios
        .iter()
        .filter(|&&ratio| ratio > 0.0)
        .map(|ratio| ratio.ln());
    let count = sharing.sum(logarithms.clone().count() as f64);
    let fallback = (sharing.sum(logarithms.sum()) / count.max(1.0)).exp();
    let nearby = |i: usize| row(matrix, i).map(|(j, _)| ratios[j]).fold(0.0, f64::max);
    let rows = (0..matrix.rows()).into_par_iter().with_min_len(STRETCH);
    // Where processes meet, the sum of what each finds is as good a size as the largest.
    let nearby = sharing.summed(rows.map(nearby).collect());
    let scale = |(nearby, mass): (f64, &f64)| mass * if nearby > 0.0 { nearby } else { fallback };
    nearby.into_iter().zip(masses).map(scale).collect()
}

/// A positive D for which the largest entry in row and column i of D^−½ A D^−½ is about 1, by Ruiz's iteration.
///
/// It needs no diagonal, and so suits a saddle point whose fields are not known.
pub(crate) fn balancing_scale(matrix: &Matrix) -> Vec<f64> {
    /// Each round halves the exponent that is left, and a double has one of 11 bits.
    const ROUNDS: usize = 12;

    let own = |entry: f64| if entry == 0.0 { 1.0 } else { entry.abs() };
    let entries = diagonal(matrix);
    // A multiplier has no diagonal to give its unit, but its Schur complement has.
    let first_guess = |i: usize| match entries[i] {
        0.0 => {
            let tied = row(matrix, i).filter(|&(j, _)| entries[j] != 0.0);
            own(tied
                .map(|(j, entry)| entry / entries[j].abs() * entry)
                .sum())
        }
        entry => entry.abs(),
    };
    let mut scale: Vec<f64> = (0..matrix.rows()).map(first_guess).collect();
    for _ in 0..ROUNDS {
        let roots: Vec<f64> = scale.iter().map(|scale| scale.sqrt()).collect();
        let mut largest = vec![0.0f64; scale.len()];
        for i in 0..matrix.rows() {
            for (j, entry) in row(matrix, i) {
                let size = entry.abs() / roots[i] / roots[j];
                largest[i] = largest[i].max(size);
                largest[j] = largest[j].max(size);
            }
        }
        if largest.iter().all(|&size| (0.5..2.0).contains(&own(size))) {
            break;
        }
        scale
            .iter_mut()
            .zip(largest)
            .for_each(|(scale, size)| *scale *= own(size));
    }
    scale
}
