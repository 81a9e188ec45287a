//! A symmetric matrix in the form that iterations want: half of it, in blocks, and in an order that threads can share.

use super::{
    slabs::Slabs,
    sparse::{Matrix, build, diagonal, row, sampled_fill, selected_rows, transpose},
    triangle::{Sweeps, Triangle},
    vector::BLOCK,
};
use rayon::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Blocks pay if at least this share of their entries is not zero.
const FILLED: f64 = 0.6;

/// Its own order is that of its sweeps. Only [`Self::multiply`] takes vectors in the original one.
pub(crate) struct Symmetric {
    node_size: usize,
    /// The original row in each place, and the place of each.
    order: Vec<u32>,
    places: Vec<u32>,
    pub(super) sweeps: Box<dyn Sweeps>,
    /// Those of the original matrix.
    pub entries: usize,
    /// Two vectors for whoever works in its order.
    scratch: Mutex<[Vec<f64>; 2]>,
}

/// Whether the unknowns come in nodes of this size that couple with each other as wholes.
fn has_blocks(matrix: &Matrix, size: usize) -> bool {
    matrix.rows().is_multiple_of(size) && sampled_fill(matrix, size, size) > FILLED
}

/// to[i] ← from[picks[i]].
fn pick(picks: &[u32], from: &[f64], to: &mut [f64]) {
    let stretches = to.par_chunks_mut(BLOCK).zip(picks.par_chunks(BLOCK));
    stretches.for_each(|(to, picks)| {
        for (to, &i) in to.iter_mut().zip(picks) {
            *to = from[i as usize];
        }
    });
}

impl Symmetric {
    /// Two vectors of its size, whose contents do not matter.
    pub(super) fn scratch(&self) -> MutexGuard<'_, [Vec<f64>; 2]> {
        self.scratch.lock().unwrap_or_else(PoisonError::into_inner)
    }
    /// `scale` is the size that the diagonal would have with no cancellation.
    pub(super) fn new(matrix: &Matrix, scale: &[f64]) -> Self {
        let node_size = [3, 2].into_iter().find(|&size| has_blocks(matrix, size));
        let node_size = node_size.unwrap_or(1);
        let slabs = Slabs::new(matrix, node_size);
        let diagonal = diagonal(matrix);
        let by_rows = |nodes: &[u32]| {
            let size = node_size as u32;
            let rows = nodes.iter().flat_map(|node| node * size..(node + 1) * size);
            rows.collect()
        };
        Self {
            node_size,
            order: by_rows(&slabs.order),
            places: by_rows(&slabs.places),
            sweeps: match node_size {
                3 => Box::new(Triangle::<3>::new(matrix, &diagonal, scale, &slabs)),
                2 => Box::new(Triangle::<2>::new(matrix, &diagonal, scale, &slabs)),
                _ => Box::new(Triangle::<1>::new(matrix, &diagonal, scale, &slabs)),
            },
            entries: matrix.nnz(),
            scratch: Mutex::new([(); 2].map(|()| vec![0.0; matrix.rows()])),
        }
    }

    pub fn size(&self) -> usize {
        self.order.len()
    }

    /// Copies a vector into its order.
    pub(super) fn enter(&self, original: &[f64], own: &mut [f64]) {
        pick(&self.order, original, own);
    }

    /// Copies one back.
    pub(super) fn leave(&self, own: &[f64], original: &mut [f64]) {
        pick(&self.places, own, original);
    }

    /// Another matrix, with its rows in this one's order.
    pub(super) fn with_rows_in_order(&self, other: &Matrix) -> Matrix {
        selected_rows(other, &self.order)
    }

    /// y ← A x.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        let [own, image] = &mut *self.scratch();
        self.enter(x, own);
        self.sweeps.multiply(own, image);
        self.leave(image, y);
    }

    /// The whole matrix again.
    pub fn to_matrix(&self) -> Matrix {
        let size = self.node_size;
        let firsts = self.order.iter().step_by(size);
        let nodes: Vec<u32> = firsts.map(|first| first / size as u32).collect();
        let lower = selected_rows(&self.sweeps.lower(&nodes), &self.places);
        let upper = transpose(&lower);
        build(self.size(), self.size(), |i, sum| {
            let beyond_its_node = row(&upper, i).filter(|(j, _)| j / size != i / size);
            row(&lower, i)
                .chain(beyond_its_node)
                .for_each(|(j, value)| sum.add(j, value));
        })
    }
}

/// The product y ← A x with a symmetric matrix, as the iterative solvers compute it.
pub fn sparse_product(matrix: &Matrix) -> impl Fn(&[f64], &mut [f64]) + use<> {
    let half = Symmetric::new(matrix, &diagonal(matrix));
    move |x, y| half.multiply(x, y)
}

#[cfg(test)]
mod tests;
