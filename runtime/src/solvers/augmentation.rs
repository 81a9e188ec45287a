//! The augmented Lagrangian: Bᵀ W times the constraint B u = g is added to the equations of u.
//!
//! The solution stays the same, and the inverse of the Schur complement gains W, which hides its small eigenvalues: those
//! of long channels, and of elements that nearly lock. The price is a block A + Bᵀ W B that is harder to precondition.
//! So W is as large as lets the diagonal of that block about double.

use super::auxiliary::{Prolongation, Standard, linear_vectors};
use crate::{
    Result,
    algebra::{
        Matrix, Shared, add_schur_diagonal, build, diagonal, multiply_add, row, times,
        transposed_times, vector,
    },
    forms::FieldPair,
    space::Unknowns,
};
use std::collections::BTreeMap;

/// Beyond this many cycles in an iteration, a Krylov method makes better use of the time.
const MOST_CYCLES: usize = 12;

/// That of one field by one multiplier.
pub(super) struct Augmentation {
    /// The block B, whose rows are the multiplier's.
    pub constraint: FieldPair,
    /// The diagonal W, times the factor that takes the opposite block to Bᵀ, and times the sign of the field's own.
    weights: Vec<f64>,
}

type Blocks = BTreeMap<FieldPair, Matrix>;

impl Augmentation {
    /// `viscous` is the diagonal of the field's terms with derivatives, and `sign` that of its block times that which
    /// takes the opposite block to Bᵀ.
    pub fn new(constraint: FieldPair, blocks: &Blocks, viscous: &[f64], sign: f64) -> Self {
        let mut schur = vec![0.0; blocks[&constraint].rows()];
        add_schur_diagonal(&blocks[&constraint], viscous, &mut schur);
        let weight = |&entry: &f64| if entry.is_normal() { sign / entry } else { 0.0 };
        Self {
            constraint,
            weights: schur.iter().map(weight).collect(),
        }
    }

    /// The block that multiplies the multiplier in the field's equations.
    fn opposite<'a>(&self, blocks: &'a Blocks) -> &'a Matrix {
        &blocks[&FieldPair {
            test: self.constraint.trial,
            trial: self.constraint.test,
        }]
    }

    /// A matrix plus `factor` times what the field's own block gains.
    pub fn added_to(&self, matrix: &Matrix, factor: f64, blocks: &Blocks) -> Matrix {
        let [constraint, opposite] = [&blocks[&self.constraint], self.opposite(blocks)];
        build(matrix.rows(), matrix.cols(), |i, sum| {
            row(matrix, i).for_each(|(j, value)| sum.add(j, value));
            for (k, left) in row(opposite, i) {
                let left = factor * left * self.weights[k];
                row(constraint, k).for_each(|(j, right)| sum.add(j, left * right));
            }
        })
    }

    /// Adds to the field's `load` what it gains from `factor` times the multiplier's.
    pub fn add_load(&self, factor: f64, multipliers: &[f64], blocks: &Blocks, load: &mut [f64]) {
        let weighted = vector::entrywise(multipliers, &self.weights);
        multiply_add(factor, self.opposite(blocks), &weighted, load);
    }
}

/// The cycles for one iteration, for a positive matrix in the unknowns of a vector field.
///
/// Stiff bubbles act as a penalty, whose kernel the smoother cannot reach: the diagonal then overrates the energy of
/// linear fields by some large factor, and the cycle has eigenvalues of about its inverse.
pub(super) fn cycles_for(matrix: &Matrix, field: &Unknowns) -> Result<usize> {
    /// The factor that one cycle copes with. That of m cycles is m² times this.
    const TOLERATED: f64 = 4.0;
    let space = field.space();
    if space.element().dofs() <= Standard::LINEAR.on(space.mesh())?.vector()?.dofs() {
        return Ok(1);
    }
    let Prolongation {
        matrix: linear,
        from,
    } = linear_vectors(field, &field.constraints.facets)?;
    // Each linear function gets the same share, whatever the size of its cells and the coefficient there.
    let entries = diagonal(matrix);
    let mut probe = from.sharing.random(linear.cols(), 1);
    let sizes = from.sharing.summed(transposed_times(
        &linear.map(|entry| entry * entry),
        &entries,
    ));
    vector::update(&mut probe, &sizes, |x, size| {
        if size > 0.0 { x / size.sqrt() } else { 0.0 }
    });
    let probe = times(&linear, &probe);
    let stiffness = field
        .sharing
        .sum(vector::weighted_square(&probe, &entries, 1))
        / field.sharing.pair(&times(matrix, &probe), &probe);
    Ok(((stiffness / TOLERATED).sqrt().round() as usize).clamp(1, MOST_CYCLES))
}
