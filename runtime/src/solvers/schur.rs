//! The preconditioner of a multiplier, from the diagonals of the fields that it constrains.

use super::{block::FieldInverse, primal::Diagonals, system::System};
use crate::{
    Result,
    algebra::{
        Matrix, add_schur_diagonal, combination, diagonal, map_entries, product, times, transpose,
        transposed_times, vector,
    },
    forms::FieldPair,
};

/// The sign of most of a diagonal, each entry against its scale.
pub(super) fn prevailing_sign(entries: &[f64], scale: &[f64]) -> f64 {
    let votes = entries
        .iter()
        .zip(scale)
        .map(|(entry, scale)| entry / scale);
    votes.sum::<f64>().signum()
}

/// For the Schur complement C − Σ B A⁻¹ Bᵀ of a multiplier, with each A replaced by the diagonals of its two parts.
pub(super) fn schur_inverse(
    system: &System,
    scale: &[f64],
    field: usize,
    eliminated: &[Diagonals],
) -> Result<FieldInverse> {
    let blocks = &system.blocks;
    let size = scale.len();
    let probe = vector::random(size, 1);
    let mut energy = 0.0;
    let mut mass: Option<Vec<f64>> = None;
    let mut laplacian: Option<Matrix> = None;
    for part in eliminated {
        let block = |test, trial| blocks.get(&FieldPair { test, trial });
        let (Some(row), Some(column)) = (block(field, part.field), block(part.field, field)) else {
            continue;
        };
        let [back, forth] = [transposed_times(row, &probe), times(column, &probe)];
        energy -= part.sign * vector::dot(&back, &forth);
        if let Some(entries) = &part.viscous {
            add_schur_diagonal(row, entries, mass.get_or_insert_with(|| vec![0.0; size]));
        }
        if let Some(entries) = &part.resistive {
            let term = product(
                row,
                &map_entries(&transpose(row), |i, _, value| value / entries[i]),
            );
            laplacian = Some(match laplacian {
                Some(sum) => combination(1.0, &sum, 1.0, &term),
                None => term,
            });
        }
    }
    if let Some(block) = blocks.get(&FieldPair::own(field)) {
        let entries = diagonal(block);
        let sign = prevailing_sign(&entries, scale);
        if let Some(mass) = &mut mass {
            vector::update(mass, &entries, |sum, entry| sum + entry.abs());
        }
        laplacian = laplacian.map(|sum| combination(1.0, &sum, sign, block));
    }
    if let Some(mass) = &mut mass {
        vector::update(mass, scale, |sum, scale| sum.max(1e-12 * scale));
    }
    FieldInverse::schur(
        field,
        energy.signum(),
        &system.fields[field],
        mass,
        laplacian,
    )
}
