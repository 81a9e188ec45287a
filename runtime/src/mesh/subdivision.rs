//! Uniform refinement: each cell is cut into mᵈ cells of equal volume.

use super::{
    Draft, Mesh, Point,
    build::admit,
    geometry::{combination, length},
    topology::key,
};
use crate::{Cell, Result};
use rustc_hash::FxHashMap;
use unisolve_compiler::Entity;

/// The cells that fill a box, by its corners: itself, or one simplex for each way to walk its diagonal along edges.
pub(super) fn box_pieces(cell: Cell) -> Vec<Vec<usize>> {
    if !cell.is_simplex() {
        return vec![(0..cell.vertex_count()).collect()];
    }
    let d = cell.dimension();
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
    weights: Vec<Vec<usize>>,
    pub cells: Vec<Vec<usize>>,
}

impl Subdivision {
    /// Freudenthal's: a simplex is the part m ≥ i₀ ≥ i₁ ≥ … ≥ 0 of a grid of boxes, split as `box_pieces` does.
    pub fn new(cell: Cell, m: usize) -> Self {
        let d = cell.dimension();
        let weights_at = |index: Vec<usize>| -> Option<Vec<usize>> {
            if cell.is_simplex() {
                return [&[m], &index[..], &[0]]
                    .concat()
                    .windows(2)
                    .map(|pair| pair[0].checked_sub(pair[1]))
                    .collect();
            }
            let factor = |v: usize, axis: usize| {
                if v >> axis & 1 == 1 {
                    index[axis]
                } else {
                    m - index[axis]
                }
            };
            Some(
                (0..1 << d)
                    .map(|v| (0..d).map(|axis| factor(v, axis)).product())
                    .collect(),
            )
        };
        let (mut result, mut numbers) = (
            Self {
                weights: Vec::new(),
                cells: Vec::new(),
            },
            FxHashMap::default(),
        );
        for (at, piece) in (0..m.pow(d as u32))
            .flat_map(|at| box_pieces(cell).into_iter().map(move |piece| (at, piece)))
        {
            let index = |corner: usize| {
                (0..d)
                    .map(|axis| at / m.pow(axis as u32) % m + (corner >> axis & 1))
                    .collect()
            };
            if let Some(corners) = piece
                .into_iter()
                .map(|corner| weights_at(index(corner)))
                .collect::<Option<Vec<_>>>()
            {
                let mut number = |weights: Vec<usize>| {
                    *numbers.entry(weights).or_insert_with_key(|weights| {
                        result.weights.push(weights.clone());
                        result.weights.len() - 1
                    })
                };
                let vertices = corners.into_iter().map(&mut number).collect();
                result.cells.push(vertices);
            }
        }
        result
    }

    /// With vertex `order[v]` in the role of vertex v.
    fn reordered(mut self, order: &[usize]) -> Self {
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
    fn within(&self, cell: Cell, facet: Entity) -> Vec<Vec<usize>> {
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

impl Mesh {
    pub(crate) fn admit_refinement(&self, levels: usize) -> Result<()> {
        admit(self.cell_count() as f64 * 2f64.powf(levels as f64 * self.dimension() as f64))
    }

    /// The mesh with every edge halved `levels` times. Groups are inherited.
    pub fn refine_uniformly(&self, levels: usize) -> Result<Self> {
        let (cell, d) = (self.cell(), self.dimension());
        self.admit_refinement(levels)?;
        if levels == 0 {
            return Ok(self.clone());
        }
        // A tetrahedron's inner octahedra are cut along the direction that joins the middles of edges (0, 2) and (1, 3).
        // Of the three such directions, the shortest gives the best shapes.
        let orders: &[&[usize]] = if cell == Cell::Tetrahedron {
            &[&[0, 1, 2, 3], &[0, 2, 1, 3], &[0, 1, 3, 2]]
        } else {
            &[&[]]
        };
        let patterns: Vec<Subdivision> = orders
            .iter()
            .map(|order| Subdivision::new(cell, 1 << levels).reordered(order))
            .collect();
        let choice = |c: usize| {
            let diagonal = |k: &usize| {
                length(combination(
                    orders[*k]
                        .iter()
                        .zip([1.0, -1.0, 1.0, -1.0])
                        .map(|(&v, sign)| (sign, self.points()[self.vertices(c)[v] as usize])),
                ))
            };
            (0..orders.len())
                .reduce(|best, k| {
                    if diagonal(&k) < 0.999 * diagonal(&best) {
                        k
                    } else {
                        best
                    }
                })
                .unwrap_or(0)
        };
        let small_facets: Vec<Vec<_>> = patterns
            .iter()
            .map(|pattern| {
                cell.facets()
                    .map(|facet| pattern.within(cell, facet))
                    .collect()
            })
            .collect();
        let pattern = &patterns[0];

        let mut draft = Draft::new(cell, Vec::new(), Vec::new());
        draft.rounding = self.rounding();
        let (mut known, mut numbers) = (FxHashMap::default(), Vec::new());
        for c in 0..self.cell_count() {
            let pattern = &patterns[choice(c)];
            for (weights, point) in pattern.weights.iter().zip(pattern.points(self.corners(c))) {
                let mut name: Vec<(u32, usize)> = self
                    .vertices(c)
                    .iter()
                    .copied()
                    .zip(weights.iter().copied())
                    .filter(|part| part.1 > 0)
                    .collect();
                name.sort_unstable();
                numbers.push(*known.entry(name).or_insert_with(|| {
                    draft.points.push(point);
                    draft.points.len() as u32 - 1
                }));
            }
            draft.vertices.extend(
                pattern
                    .cells
                    .iter()
                    .flatten()
                    .map(|point| numbers[c * pattern.weights.len() + point]),
            );
        }
        let children =
            |&c: &u32| c * pattern.cells.len() as u32..(c + 1) * pattern.cells.len() as u32;
        draft.regions = self
            .groups_of(d)
            .map(|region| {
                (
                    region.group.clone(),
                    region.members.iter().flat_map(children).collect(),
                )
            })
            .collect();
        let pieces = |&facet: &u32| {
            let [side, _] = self.sides(facet);
            let numbers = &numbers[side.cell * pattern.weights.len()..];
            small_facets[choice(side.cell)][side.facet.index]
                .iter()
                .map(|points| key(points.iter().map(|&point| numbers[point])))
        };
        draft.facet_groups = self
            .groups_of(d - 1)
            .map(|part| {
                (
                    part.group.clone(),
                    part.members.iter().flat_map(pieces).collect(),
                )
            })
            .collect();
        draft.build()
    }
}
