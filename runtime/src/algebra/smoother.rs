//! Gauss–Seidel within fixed blocks of rows, and Jacobi between them, so that the blocks run in parallel.

use super::sparse::{Matrix, diagonal, row, row_slices, sparse_dot};
use rayon::prelude::*;

/// A diagonal entry below this share of its natural size is the rounding error of a zero.
pub(crate) const NULL_ROW: f64 = 1e-12;

pub(super) struct Smoother {
    block: usize,
    /// One over each pivot; zero for a row of zeros.
    inverses: Vec<f64>,
    /// For each row, the positions of its block's first entry, its diagonal, and its block's end.
    cuts: Vec<[u32; 3]>,
}

impl Smoother {
    /// `scale` is the size that the diagonal would have with no cancellation.
    pub fn new(matrix: &Matrix, scale: &[f64]) -> Self {
        let block = (matrix.rows() / 8).clamp(1 << 13, 1 << 17);
        let entries: Vec<f64> = diagonal(matrix)
            .iter()
            .zip(scale)
            .map(|(&entry, scale)| if entry > NULL_ROW * scale { entry } else { 0.0 })
            .collect();
        let prepare = |i: usize| {
            let first = i / block * block;
            let outside = row(matrix, i)
                .filter(|&(j, _)| !(first..first + block).contains(&j) && entries[j] > 0.0);
            // A pivot above half of the diagonal plus the couplings to other blocks makes the sweep converge.
            let coupling: f64 = outside
                .map(|(j, value)| value.abs() * (entries[i] / entries[j]).sqrt())
                .sum();
            let cut = |column: usize| {
                row_slices(matrix, i)
                    .0
                    .partition_point(|&j| (j as usize) < column) as u32
            };
            (
                if entries[i] > 0.0 {
                    entries[i].max(0.6 * (entries[i] + coupling)).recip()
                } else {
                    0.0
                },
                [first, i, first + block].map(cut),
            )
        };
        let (inverses, cuts) = (0..matrix.rows())
            .into_par_iter()
            .with_min_len(1 << 10)
            .map(prepare)
            .unzip();
        Self {
            block,
            inverses,
            cuts,
        }
    }

    /// A forward sweep from zero gives `x`, and `r` is its residual.
    pub fn forward(&self, matrix: &Matrix, b: &[f64], x: &mut [f64], r: &mut [f64]) {
        x.par_chunks_mut(self.block)
            .zip(r.par_chunks_mut(self.block))
            .enumerate()
            .for_each(|(number, (x, r))| {
                let first = number * self.block;
                for k in 0..x.len() {
                    let (indices, values) = row_slices(matrix, first + k);
                    let [low, middle, _] = self.cuts[first + k].map(|cut| cut as usize);
                    r[k] = b[first + k]
                        - sparse_dot(&indices[low..middle], &values[low..middle], |j| {
                            x[j - first]
                        });
                    x[k] = r[k] * self.inverses[first + k];
                }
            });
        r.par_chunks_mut(1 << 11)
            .enumerate()
            .for_each(|(number, r)| {
                for (i, r) in (number << 11..).zip(r) {
                    let (indices, values) = row_slices(matrix, i);
                    let [low, middle, _] = self.cuts[i].map(|cut| cut as usize);
                    *r -= sparse_dot(&indices[middle..], &values[middle..], |j| x[j]);
                    if low > 0 {
                        *r -= sparse_dot(&indices[..low], &values[..low], |j| x[j]);
                    }
                }
            });
    }

    /// The transposed sweep, from `old` to `x`.
    pub fn backward(&self, matrix: &Matrix, b: &[f64], old: &[f64], x: &mut [f64]) {
        x.par_chunks_mut(self.block)
            .enumerate()
            .for_each(|(number, x)| {
                let first = number * self.block;
                x.copy_from_slice(&old[first..][..x.len()]);
                for k in (0..x.len()).rev() {
                    let (indices, values) = row_slices(matrix, first + k);
                    let [low, _, high] = self.cuts[first + k];
                    let product = match low == 0 && high as usize == indices.len() {
                        true => sparse_dot(indices, values, |j| x[j - first]),
                        false => sparse_dot(indices, values, |j| {
                            *x.get(j.wrapping_sub(first)).unwrap_or(&old[j])
                        }),
                    };
                    x[k] += (b[first + k] - product) * self.inverses[first + k];
                }
            });
    }
}
