//! The lowest eigenpairs of A u = λ M u on a subspace, by inverse iteration on a block of vectors.
//!
//! A block finds every copy of a repeated eigenvalue, which a single Krylov sequence can miss.

use super::{
    dense::symmetric_eigen,
    krylov::Convergence,
    sparse::{Matrix, diagonal, times},
    vector::random,
};
use crate::{Error, Result, memory};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

const MAX_ITERATIONS: usize = 500;
/// Of the eigenvectors; the error of the eigenvalues is about its square.
const TOLERANCE: f64 = 1e-7;

/// An eigenproblem on the M-orthogonal complement of A's known kernel.
pub(crate) struct Pencil<'a> {
    pub stiffness: &'a Matrix,
    pub mass: &'a Matrix,
    /// Applies a positive, nearly exact inverse of A to vectors that stand one after another.
    pub invert: &'a (dyn Fn(&mut [f64]) + Sync),
    /// Takes the known kernel out of such vectors.
    pub project: &'a (dyn Fn(&mut [f64]) + Sync),
}

/// Eigenvalues in ascending order, with M-orthonormal vectors.
pub(crate) struct Eigenpairs {
    pub values: Vec<f64>,
    pub vectors: DMatrix<f64>,
    /// The same up to the known kernel, as `invert` gave them: A can be applied to these without cancellation.
    pub representatives: DMatrix<f64>,
    pub convergence: Convergence,
}

fn in_parallel(block: &mut DMatrix<f64>, apply: &(dyn Fn(&mut [f64]) + Sync)) {
    let length = 6 * block.nrows();
    block.as_mut_slice().par_chunks_mut(length).for_each(apply);
}

fn image(matrix: &Matrix, block: &DMatrix<f64>) -> DMatrix<f64> {
    let columns: Vec<Vec<f64>> = block
        .as_slice()
        .par_chunks(block.nrows())
        .map(|column| times(matrix, column))
        .collect();
    DMatrix::from_vec(block.nrows(), block.ncols(), columns.concat())
}

/// aᵀ b, through the blocked product.
fn inner(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    a.transpose() * b
}

/// The eigenpairs of a small pencil, in ascending order, leaving out the directions in which `mass` vanishes.
fn ritz(stiffness: DMatrix<f64>, mass: DMatrix<f64>) -> Result<(Vec<f64>, DMatrix<f64>)> {
    let scaling = DMatrix::from_diagonal(&mass.diagonal().map(|entry| {
        if entry > 0.0 {
            entry.sqrt().recip()
        } else {
            0.0
        }
    }));
    let decompose = |matrix: DMatrix<f64>| {
        let is_sound = matrix.iter().all(|entry| entry.is_finite()) && !matrix.is_empty();
        is_sound
            .then(|| symmetric_eigen(&matrix))
            .ok_or_else(|| Error::new("the eigenvalue iteration broke down"))
    };
    let (sizes, axes) = decompose(&scaling * mass * &scaling)?;
    let kept: Vec<DVector<f64>> = (0..sizes.len())
        .filter(|&k| sizes[k] > 1e-13)
        .map(|k| &scaling * axes.column(k) / sizes[k].sqrt())
        .collect();
    let basis = if kept.is_empty() {
        DMatrix::zeros(sizes.len(), 0)
    } else {
        DMatrix::from_columns(&kept)
    };
    let (values, vectors) = decompose(basis.tr_mul(&stiffness) * &basis)?;
    Ok((values.as_slice().to_vec(), basis * vectors))
}

/// The lowest `count` pairs of a problem that has `dimension` of them.
pub(crate) fn lowest_eigenpairs(
    pencil: &Pencil,
    count: usize,
    dimension: usize,
) -> Result<Eigenpairs> {
    let size = pencil.mass.rows();
    let width = (2 * count).max(count + 7).min(dimension);
    memory::ensure(
        64.0 * (size * width) as f64,
        &format!("finding {count} eigenvalues"),
    )?;
    // These have an even weight on a graded mesh.
    let weights = diagonal(pencil.mass);
    let mut u = DMatrix::from_iterator(
        size,
        width,
        random(size * width, 5)
            .iter()
            .zip(weights.iter().cycle())
            .map(|(x, weight)| x / weight.sqrt()),
    );
    in_parallel(&mut u, pencil.project);
    let mut mass_u = image(pencil.mass, &u);
    let mut values = Vec::new();
    let mut best = (f64::INFINITY, 0);
    for iterations in 1..=MAX_ITERATIONS {
        let mut y = mass_u.clone();
        in_parallel(&mut y, pencil.invert);
        let mut next = y.clone();
        in_parallel(&mut next, pencil.project);
        let mass_next = image(pencil.mass, &next);
        let defect = |k: usize| {
            let value: f64 = *values.get(k)?;
            Some(
                (next.column(k) * value - u.column(k))
                    .dot(&(mass_next.column(k) * value - mass_u.column(k)))
                    .abs()
                    .sqrt(),
            )
        };
        let residual = (0..count)
            .map(|k| defect(k).unwrap_or(f64::INFINITY))
            .fold(0.0, f64::max);
        best = if residual < 0.9 * best.0 {
            (residual, iterations)
        } else {
            best
        };
        // Rounding may set a floor above the tolerance.
        let done = residual <= TOLERANCE || residual <= 1e-4 && iterations > best.1 + 8;
        // Until then yᵀ M u stands for yᵀ A y, which it equals up to the error of the inverse.
        let stiffness = if done {
            inner(&y, &image(pencil.stiffness, &y))
        } else {
            inner(&y, &mass_u)
        };
        let (ritz_values, combinations) = ritz(stiffness, inner(&next, &mass_next))?;
        u = next * &combinations;
        mass_u = mass_next * &combinations;
        values = ritz_values;
        if values.len() < count {
            break;
        }
        if done {
            return Ok(Eigenpairs {
                values,
                vectors: u,
                representatives: y * combinations,
                convergence: Convergence {
                    iterations,
                    residual,
                    ..Default::default()
                },
            });
        }
    }
    Err(Error::new(format!(
        "the eigenvalue iteration did not converge: its least residual was {:.1e}",
        best.0
    )))
}
