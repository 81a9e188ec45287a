//! Any square system, by MUMPS with pivoting.

use super::steps::refine;
use crate::{
    Result,
    algebra::{Convergence, Matrix, Shared, equilibrated, times, transposed_times, vector},
    cluster::{DistributedMatrix, Preconditioner, Sharing, Symmetry},
};

/// The factors of a matrix A, scaled by a diagonal S.
pub(crate) struct DistributedSaddle {
    /// S A S, with only a diagonal in the pinned rows.
    matrix: DistributedMatrix,
    /// S, with zeros in the pinned rows.
    scaling: Vec<f64>,
    factors: Preconditioner,
    symmetry: Symmetry,
}

/// That of the sum of the ranks' matrices, whose entries are of size 1.
fn symmetry(matrix: &Matrix, sharing: &Sharing) -> Symmetry {
    let probe = sharing.random(matrix.rows(), 1);
    let mut gap = times(matrix, &probe);
    vector::add(&mut gap, -1.0, &transposed_times(matrix, &probe));
    let ones = vec![1.0; probe.len()];
    match sharing.dual_square(gap, &ones) <= 1e-24 * sharing.square(&probe, &ones) {
        true => Symmetry::Symmetric,
        false => Symmetry::General,
    }
}

impl DistributedSaddle {
    /// Factors the sum of the ranks' matrices with the `pinned` unknowns held at zero; `None` if it is singular.
    pub fn new(
        matrix: &Matrix,
        sharing: &Sharing,
        scale: &[f64],
        pinned: &[usize],
    ) -> Result<Option<Self>> {
        let layout = sharing.layout().expect("ranks share these unknowns");
        let (matrix, scaling) = equilibrated(matrix, &sharing.agreed(scale.to_vec()), pinned);
        let symmetry = symmetry(&matrix, sharing);
        let matrix = DistributedMatrix::sum(&matrix, layout, layout);
        let factors = Preconditioner::factors("coupled_", &matrix, symmetry)?;
        Ok(factors.map(|factors| Self {
            matrix,
            scaling,
            factors,
            symmetry,
        }))
    }

    /// Their number, if the matrix is symmetric.
    pub fn negative_eigenvalues(&self) -> Option<usize> {
        (self.symmetry != Symmetry::General).then_some(self.factors.negative_pivots)
    }

    pub fn solve(&self, b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
        let ones = vec![1.0; self.matrix.rows.owned().len()];
        let b = vector::entrywise(b, &self.scaling);
        let (x, convergence) = refine(&self.matrix, &self.factors, &ones, &b)?;
        Ok((vector::entrywise(&x, &self.scaling), convergence))
    }
}
