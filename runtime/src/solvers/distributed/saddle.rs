//! Symmetric systems of several fields, by MUMPS with pivoting.

use super::steps::refine;
use crate::{
    Result,
    algebra::{Convergence, Matrix, equilibrated, vector::entrywise},
    cluster::{DistributedMatrix, Layout, Preconditioner},
    space::Unknowns,
};

/// The factors of a matrix A, scaled by a diagonal S.
pub(crate) struct DistributedSaddle {
    /// S A S, with only a diagonal in the pinned rows.
    matrix: DistributedMatrix,
    /// S, with zeros in the pinned rows.
    scaling: Vec<f64>,
    factors: Preconditioner,
}

impl DistributedSaddle {
    /// Factors the part's `matrix` with the `pinned` unknowns held at zero; `None` if it is singular.
    pub fn new(
        matrix: &Matrix,
        fields: &[Unknowns],
        scale: &[f64],
        pinned: &[usize],
    ) -> Result<Option<Self>> {
        let layout = Layout::concatenate(
            &fields
                .iter()
                .map(|field| &**field.shared())
                .collect::<Vec<_>>(),
        );
        let (matrix, scaling) =
            equilibrated(matrix, &layout.spread(&layout.collect(scale)), pinned);
        let matrix = DistributedMatrix::sum(&matrix, &layout, &layout);
        Ok(
            Preconditioner::factors("coupled_", &matrix, false)?.map(|factors| Self {
                matrix,
                scaling,
                factors,
            }),
        )
    }

    pub fn solve(&self, b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
        let ones = vec![1.0; self.matrix.rows.owned().len()];
        let (x, convergence) = refine(
            &self.matrix,
            &self.factors,
            &ones,
            &entrywise(b, &self.scaling),
        )?;
        Ok((entrywise(&x, &self.scaling), convergence))
    }
}
