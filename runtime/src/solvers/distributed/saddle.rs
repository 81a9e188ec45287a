//! Any square system, by MUMPS with pivoting.

use super::steps::refine;
use crate::{
    Result,
    algebra::{
        Convergence, Matrix, SINGULAR, Shared, equilibrated, times, transposed_times, vector,
    },
    cluster::{DistributedMatrix, Preconditioner, Sharing, Symmetry},
};

/// The largest residual that rounding may leave, as in our own factors. The solution's uncertainty then tells its worth.
const TOLERATED: f64 = 1e-3;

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
        let solver = factors.map(|factors| Self {
            matrix,
            scaling,
            factors,
            symmetry,
        });
        Ok(solver.filter(|solver| !solver.has_kernel()))
    }

    /// The norm of an owned vector.
    fn norm(&self, x: &[f64]) -> f64 {
        self.matrix.rows.world.sum(vector::dot(x, x)).sqrt()
    }

    /// What the factors alone make of an owned vector.
    fn approximate(&self, b: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; b.len()];
        self.factors.apply(b, &mut x);
        x
    }

    /// Rounding can lift a pivot above MUMPS's threshold, but then its null vector drowns the rest of a solution.
    fn has_kernel(&self) -> bool {
        let rows = &self.matrix.rows;
        let noise = vector::random(rows.owned().len(), rows.world.rank() as u64);
        let z = self.approximate(&self.approximate(&noise));
        let mut image = noise;
        self.matrix.multiply(&z, &mut image);
        self.norm(&image) < SINGULAR * self.norm(&z)
    }

    /// Their number, if the matrix is symmetric.
    pub fn negative_eigenvalues(&self) -> Option<usize> {
        (self.symmetry != Symmetry::General).then_some(self.factors.negative_pivots)
    }

    pub fn solve(&self, b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
        let ones = vec![1.0; self.matrix.rows.owned().len()];
        let b = vector::entrywise(b, &self.scaling);
        let (x, mut convergence) = refine(&self.matrix, &self.factors, &ones, TOLERATED, &b)?;
        // Rounding the matrix changes the load by about ε x.
        let owned = self.matrix.rows.pick(&x);
        convergence.uncertainty = f64::EPSILON * self.norm(&self.approximate(&owned))
            / self.norm(&owned).max(f64::MIN_POSITIVE);
        Ok((vector::entrywise(&x, &self.scaling), convergence))
    }
}
