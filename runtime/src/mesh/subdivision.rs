//! Cuts a reference cell into small ones whose edges are m times shorter.

use super::geometry::{Point, combination};
use rustc_hash::FxHashMap;
use unisolve_compiler::{Cell, CellKind, Entity};
use unisolve_elements::prelude::*;

/// The cells that fill a box, by its corners: itself, one simplex for each way to walk its diagonal along edges, two
/// prisms on its floor's diagonal, or three pyramids from its lowest corner.
pub(super) fn box_pieces(cell: Cell) -> Vec<Vec<usize>> {
    match cell.kind() {
        CellKind::Simplex => diagonal_walks(cell.dimension()),
        CellKind::Box => vec![(0..cell.vertex_count()).collect()],
        CellKind::Prism => vec![vec![0, 1, 3, 4, 5, 7], vec![0, 2, 3, 4, 6, 7]],
        CellKind::Pyramid => vec![
            vec![0, 1, 3, 5, 7],
            vec![0, 2, 3, 6, 7],
            vec![0, 4, 5, 6, 7],
        ],
    }
}

/// The small cells in one box of the grid, by its corners. A pyramid has an upright and an inverted one there,
/// and a tetrahedron beside them along x and along y.
fn small_cells(cell: Cell) -> Vec<Part> {
    let part = |shape, points: &[usize]| Part {
        shape,
        points: points.to_vec(),
    };
    match cell.kind() {
        CellKind::Simplex | CellKind::Box | CellKind::Prism => box_pieces(cell)
            .iter()
            .map(|corners| part(cell, corners))
            .collect(),
        CellKind::Pyramid => vec![
            part(Cell::Pyramid, &[0, 4, 5, 6, 7]),
            part(Cell::Pyramid, &[7, 0, 1, 2, 3]),
            part(Cell::Tetrahedron, &[0, 1, 5, 7]),
            part(Cell::Tetrahedron, &[0, 2, 6, 7]),
        ],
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

/// A small cell.
pub(super) struct Part {
    pub shape: Cell,
    pub points: Vec<usize>,
}

/// The subdivision of the reference cell.
pub(super) struct Subdivision {
    /// Each point by the whole-number weights of the cell's vertices.
    pub(super) weights: Vec<Vec<usize>>,
    pub cells: Vec<Part>,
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
        CellKind::Prism => {
            let across = weights_at(Cell::Triangle, m, &index[..2])?;
            Some(
                [m - index[2], index[2]]
                    .iter()
                    .flat_map(|level| across.iter().map(move |weight| level * weight))
                    .collect(),
            )
        }
        CellKind::Pyramid => {
            let [i, j, l] = [index[0], index[1], index[2]];
            let [before_i, before_j] = [l.checked_sub(i)?, l.checked_sub(j)?];
            Some(vec![
                (m - l) * l.max(1),
                before_i * before_j,
                i * before_j,
                before_i * j,
                i * j,
            ])
        }
    }
}

impl Subdivision {
    /// Freudenthal's: a simplex is the part m ≥ i₀ ≥ i₁ ≥ … ≥ 0 of a grid of boxes, split as `box_pieces` does.
    pub fn new(cell: Cell, m: usize) -> Self {
        let d = cell.dimension();
        let pieces = small_cells(cell);
        let mut weights = Vec::new();
        let mut cells = Vec::new();
        let mut numbers = FxHashMap::default();
        for small_box in 0..m.pow(d as u32) {
            let at_corner = |&corner: &usize| {
                let along = |axis: usize| small_box / m.pow(axis as u32) % m + (corner >> axis & 1);
                weights_at(cell, m, &(0..d).map(along).collect::<Vec<_>>())
            };
            for piece in &pieces {
                let Some(corners) = piece
                    .points
                    .iter()
                    .map(at_corner)
                    .collect::<Option<Vec<_>>>()
                else {
                    continue;
                };
                let number = |point: Vec<usize>| {
                    *numbers.entry(point).or_insert_with_key(|point| {
                        weights.push(point.clone());
                        weights.len() - 1
                    })
                };
                cells.push(Part {
                    shape: piece.shape,
                    points: corners.into_iter().map(number).collect(),
                });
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
        let candidates = self.cells.iter().map(|small| {
            small
                .points
                .iter()
                .copied()
                .filter(on_facet)
                .collect::<Vec<_>>()
        });
        candidates
            .filter(|points| points.len() == cell.vertices_of(facet).len())
            .collect()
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
