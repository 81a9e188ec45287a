//! Uniform refinement: each cell is cut into mᵈ cells of equal volume, for a power m of 2.

use super::{
    data::Mesh,
    draft::{Draft, admit},
    geometry::{combination, length},
    subdivision::Subdivision,
};
use rustc_hash::FxHashMap;
use unisolve_compiler::{Cell, text::Result};

/// A tetrahedron's inner octahedra are cut along the direction that joins the middles of edges (0, 2) and (1, 3).
/// These orders of its vertices give the three such directions.
const TETRAHEDRON_ORDERS: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 1, 3, 2]];

/// One way to cut a cell.
struct Pattern {
    subdivision: Subdivision,
    /// For each facet of the cell, the points of the small facets in it.
    small_facets: Vec<Vec<Vec<usize>>>,
}

impl Pattern {
    /// The ways to cut a cell, which all have as many points and small cells.
    fn all(cell: Cell, m: usize) -> Vec<Self> {
        let pattern = |subdivision: Subdivision| Self {
            small_facets: cell
                .facets()
                .map(|facet| subdivision.within(cell, facet))
                .collect(),
            subdivision,
        };
        if cell != Cell::Tetrahedron {
            return vec![pattern(Subdivision::new(cell, m))];
        }
        let turned = |order: &[usize; 4]| pattern(Subdivision::new(cell, m).reordered(order));
        TETRAHEDRON_ORDERS.iter().map(turned).collect()
    }
}

impl Mesh {
    /// Refuses a refinement that would be too large.
    pub(crate) fn admit_refinement(&self, levels: usize) -> Result<()> {
        admit(self.cell_count() as f64 * 2f64.powf(levels as f64 * self.dimension() as f64))
    }

    /// The pattern for a cell. For a tetrahedron, the shortest cut gives the best shapes.
    fn best_pattern<'a>(&self, c: usize, patterns: &'a [Pattern]) -> &'a Pattern {
        let cut = |pattern: usize| {
            let corner = |v: usize| self.points()[self.vertices(c)[v] as usize];
            let corners = TETRAHEDRON_ORDERS[pattern].map(corner);
            length(combination([1.0, -1.0, 1.0, -1.0].into_iter().zip(corners)))
        };
        // Rounding must not decide between equal cuts.
        let better = |best: usize, other: usize| {
            if cut(other) < 0.999 * cut(best) {
                other
            } else {
                best
            }
        };
        &patterns[(1..patterns.len()).fold(0, better)]
    }

    /// The mesh with every edge halved `levels` times. Groups are inherited.
    pub fn refine_uniformly(&self, levels: usize) -> Result<Self> {
        self.admit_refinement(levels)?;
        if levels == 0 {
            return Ok(self.clone());
        }
        let patterns = Pattern::all(self.cell(), 1 << levels);
        let points_per_cell = patterns[0].subdivision.weights.len();
        let children_per_cell = patterns[0].subdivision.cells.len() as u32;
        let mut draft = Draft::new(self.cell(), Vec::new(), Vec::new());
        draft.rounding = self.rounding();

        // Neighbours know a point that they share by the old vertices that it is a mean of, with their weights.
        let mut known = FxHashMap::default();
        // The new vertex at each point of each old cell.
        let mut numbers = Vec::new();
        for c in 0..self.cell_count() {
            let subdivision = &self.best_pattern(c, &patterns).subdivision;
            for (weights, point) in subdivision
                .weights
                .iter()
                .zip(subdivision.points(self.corners(c)))
            {
                let terms = self
                    .vertices(c)
                    .iter()
                    .copied()
                    .zip(weights.iter().copied());
                let mut name: Vec<(u32, usize)> = terms.filter(|&(_, weight)| weight > 0).collect();
                name.sort_unstable();
                numbers.push(*known.entry(name).or_insert_with(|| {
                    draft.points.push(point);
                    draft.points.len() as u32 - 1
                }));
            }
            let of_cell = &numbers[c * points_per_cell..];
            let points = subdivision.cells.iter().flatten();
            draft.vertices.extend(points.map(|&point| of_cell[point]));
        }

        let children = |&c: &u32| c * children_per_cell..(c + 1) * children_per_cell;
        for region in self.groups_of(self.dimension()) {
            draft.add_region(
                region.group.clone(),
                region.members.iter().flat_map(children),
            );
        }
        let small_facets = |&facet: &u32| {
            let [side, _] = self.sides(facet);
            let of_cell = &numbers[side.cell * points_per_cell..];
            let pattern = self.best_pattern(side.cell, &patterns);
            let within = pattern.small_facets[side.facet.index].iter();
            within.map(move |points| points.iter().map(move |&point| of_cell[point]))
        };
        for part in self.groups_of(self.dimension() - 1) {
            draft.add_facet_group(
                part.group.clone(),
                part.members.iter().flat_map(small_facets),
            );
        }
        draft.build()
    }
}
