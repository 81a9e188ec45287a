//! A solver for one positive semi-definite matrix: by its factors, or by conjugate gradients with multigrid.

use super::Log;
use crate::{
    Error, Matrix, Result,
    algebra::{Convergence, Factor, Multigrid, Stop, conjugate_gradients, multiply, multiply_add, vector},
};

pub(crate) enum Positive {
    /// With the scale of its diagonal.
    Direct(Matrix, Factor, Vec<f64>),
    Iterative(Multigrid, &'static str),
}

impl Positive {
    /// `None` if the matrix is not positive.
    pub fn direct(matrix: Matrix, scale: &[f64]) -> Result<Option<Self>> {
        Ok(Factor::regularised(&matrix, scale)?.map(|(factor, _)| Self::Direct(matrix, factor, scale.to_vec())))
    }

    pub fn matrix(&self) -> &Matrix {
        match self {
            Self::Direct(matrix, ..) => matrix,
            Self::Iterative(multigrid, _) => &multigrid.matrix,
        }
    }

    /// Solves a consistent system. A direct solve goes on to full accuracy, whatever `stop` asks.
    pub fn solve(&mut self, name: &'static str, b: &[f64], stop: Stop, log: &Log) -> Result<Vec<f64>> {
        match self {
            Self::Direct(matrix, factor, scale) => log.record(name, "direct", refine(matrix, factor, scale, b)),
            Self::Iterative(multigrid, method) => {
                let (matrix, mut cycle) = multigrid.split();
                let precondition = |r: &[f64], z: &mut [f64]| {
                    cycle(r, z);
                    Ok(())
                };
                let apply = |x: &[f64], y: &mut [f64]| {
                    multiply(matrix, x, y);
                    Ok(())
                };
                log.record(name, method, conjugate_gradients(apply, precondition, b, stop))
            }
        }
    }

    /// Whether the factors show that `b`, which is meant to be in the matrix's range, reaches into its kernel.
    pub fn reaches_kernel(&self, b: &[f64]) -> bool {
        let Self::Direct(matrix, factor, _) = self else { return false };
        let mut x = b.to_vec();
        factor.solve(&mut x);
        // In the kernel, only the regularisation resists.
        vector::dot(&x, &crate::algebra::times(matrix, &x)) < 0.3 * vector::dot(&x, b)
    }
}

/// Iterative refinement, which undoes the regularisation of the factors, until the residual stops falling.
fn refine(matrix: &Matrix, factor: &Factor, scale: &[f64], b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
    let size =
        |x: &[f64], power: i32| x.iter().zip(scale).map(|(x, scale)| x * x * scale.powi(power)).sum::<f64>().sqrt();
    let (mut x, mut r, initial) = (vec![0.0; b.len()], b.to_vec(), size(b, -1));
    let (mut left, mut iterations) = (initial, 0);
    while left > 1e-14 * initial {
        factor.solve(&mut r);
        vector::add(&mut x, 1.0, &r);
        r.copy_from_slice(b);
        multiply_add(-1.0, matrix, &x, &mut r);
        let before = std::mem::replace(&mut left, size(&r, -1));
        iterations += 1;
        if left > 0.5 * before {
            break;
        }
    }
    let residual = left / initial.max(f64::MIN_POSITIVE);
    // A fourth-order operator magnifies the rounding of x itself far beyond the precision.
    if residual <= 1e-9 || residual <= 1e-4 && left <= 1e-14 * size(&x, 1) {
        return Ok((x, Convergence { iterations, residual }));
    }
    Err(Error::new(format!(
        "the system is singular or nearly so: a direct solve leaves a relative residual of {residual:.1e}"
    )))
}
