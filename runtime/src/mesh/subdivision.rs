//! Cuts a reference cell into mᵈ cells of equal volume.

use super::geometry::{Point, combination};
use rustc_hash::FxHashMap;
use unisolve_compiler::{Cell, CellKind, Entity};
use unisolve_elements::prelude::*;

/// The cells that fill a box, by its corners: itself, or one simplex for each way to walk its diagonal along edges.
pub(super) fn box_pieces(cell: Cell) -> Vec<Vec<usize>> {
    match cell.kind() {
        CellKind::Simplex => diagonal_walks(cell.dimension()),
        CellKind::Box => vec![(0..cell.vertex_count()).collect()],
    }
}

/// The ways from the lowest corner of a box to the highest, each step along another axis.
fn diagonal_walks(d: usize) -> Vec<Vec<usize>> {
    (0..d).fold(vec![vec![0]], |walks, step| {
        let onwards = |walk: Vec<usize>| {
            let here = walk[step];
            (0..d)
                .filter(move |axis| here >> axis & 1 == 0)
                .map(move |axis| [&walk[..], &[here | 1 << axis]].concat())
        };
        walks.into_iter().flat_map(onwards).collect()
    })
}

/// The subdivision of the reference cell.
pub(crate) struct Subdivision {
    /// Each point by the whole-number weights of the cell's vertices.
    pub(super) weights: Vec<Vec<usize>>,
    /// The points of each small cell.
    pub cells: Vec<Vec<usize>>,
}

/// The weights of a cell's vertices at a point of the grid with m steps along each axis, if it is in the cell.
fn weights_at(cell: Cell, m: usize, index: &[usize]) -> Option<Vec<usize>> {
    match cell.kind() {
        CellKind::Simplex => {
            let descending = [&[m], index, &[0]].concat();
            descending
                .windows(2)
                .map(|pair| pair[0].checked_sub(pair[1]))
                .collect()
        }
        CellKind::Box => {
            let factor = |v: usize, axis: usize| match v >> axis & 1 {
                1 => index[axis],
                _ => m - index[axis],
            };
            let weight = |v: usize| (0..index.len()).map(|axis| factor(v, axis)).product();
            Some((0..cell.vertex_count()).map(weight).collect())
        }
    }
}

impl Subdivision {
    /// Freudenthal's: a simplex is the part m ≥ i₀ ≥ i₁ ≥ … ≥ 0 of a grid of boxes, split as `box_pieces` does.
    pub fn new(cell: Cell, m: usize) -> Self {
        let d = cell.dimension();
        let pieces = box_pieces(cell);
        let mut weights = Vec::new();
        let mut cells = Vec::new();
        let mut numbers = FxHashMap::default();
        for small_box in 0..m.pow(d as u32) {
            let at_corner = |&corner: &usize| {
                let along = |axis: usize| small_box / m.pow(axis as u32) % m + (corner >> axis & 1);
                weights_at(cell, m, &(0..d).map(along).collect::<Vec<_>>())
            };
            let inside =
                |piece: &Vec<usize>| piece.iter().map(at_corner).collect::<Option<Vec<_>>>();
            for corners in pieces.iter().filter_map(inside) {
                let number = |point: Vec<usize>| {
                    *numbers.entry(point).or_insert_with_key(|point| {
                        weights.push(point.clone());
                        weights.len() - 1
                    })
                };
                cells.push(corners.into_iter().map(number).collect());
            }
        }
        Self { weights, cells }
    }

    /// With vertex `order[v]` in the role of vertex v.
    pub(super) fn reordered(mut self, order: &[usize]) -> Self {
        for weights in &mut self.weights {
            let old = weights.clone();
            order
                .iter()
                .zip(old)
                .for_each(|(&v, weight)| weights[v] = weight);
        }
        self
    }

    /// The small facets that lie in a facet of the cell.
    pub(super) fn within(&self, cell: Cell, facet: Entity) -> Vec<Vec<usize>> {
        let on_facet = |&point: &usize| {
            self.weights[point]
                .iter()
                .enumerate()
                .all(|(v, &w)| w == 0 || cell.vertices_of(facet).contains(&v))
        };
        let candidates = self
            .cells
            .iter()
            .map(|small| small.iter().copied().filter(on_facet).collect::<Vec<_>>());
        candidates
            .filter(|points| points.len() == cell.vertices_of(facet).len())
            .collect()
    }

    /// A label for each point in the cell with the given vertices. Cells that share a point give it the same label,
    /// and other points almost never have it.
    pub fn labels(&self, vertices: &[u32]) -> impl Iterator<Item = u32> {
        // A sum does not depend on the order of the vertices, and random terms keep sums apart.
        let random = |&vertex: &u32| fastrand::Rng::with_seed(vertex.into()).u32(..);
        let terms: Vec<u32> = vertices.iter().map(random).collect();
        self.weights.iter().map(move |weights| {
            let products = weights
                .iter()
                .zip(&terms)
                .map(|(&weight, term)| term.wrapping_mul(weight as u32));
            products.fold(0, u32::wrapping_add)
        })
    }

    /// The points in the cell with the given corners.
    pub fn points(
        &self,
        corners: impl Iterator<Item = Point> + Clone,
    ) -> impl Iterator<Item = Point> {
        self.weights.iter().map(move |weights| {
            let total = weights.iter().sum::<usize>() as f64;
            combination(
                weights
                    .iter()
                    .map(|&weight| weight as f64 / total)
                    .zip(corners.clone()),
            )
        })
    }
}
