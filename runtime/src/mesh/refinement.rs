//! Uniform refinement: each edge is cut into m parts, for a power m of 2. A pyramid falls into pyramids and tetrahedra.

use super::{
    data::Mesh,
    draft::{Draft, admit, admit_nodes},
    geometry::{Point, combination, length},
    motion::PeriodicSide,
    offspring::{Lineage, Offspring, lineage},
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
    /// The subdivision's points on the reference cell.
    points: Vec<Point>,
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
            points: subdivision
                .points(cell.reference_vertices().into_iter())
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
        let factor = 2f64.powf(levels as f64 * self.dimension() as f64);
        admit(self.own_cells().count() as f64 * factor)?;
        let nodes = self
            .own_cells()
            .map(|cell| self.block(cell).nodes(cell).len());
        admit_nodes(nodes.sum::<usize>() as f64 * factor)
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

    /// The mesh with every edge halved `levels` times. The small cells follow the geometry of the large
    /// ones, and inherit their groups and periodic sides.
    pub fn refine_uniformly(&self, levels: usize) -> Result<Self> {
        self.admit_refinement(levels)?;
        if levels == 0 {
            return Ok(self.clone());
        }
        let draft = self.subdivided(levels).draft;
        draft.build()
    }

    /// The small cells of those that are no ghosts. Their identifiers do not depend on how the mesh is parted.
    pub(crate) fn subdivided(&self, levels: usize) -> Offspring {
        let patterns: Vec<Vec<Pattern>> = self
            .blocks()
            .iter()
            .map(|block| Pattern::all(block.shape, 1 << levels))
            .collect();
        let pattern = |cell: usize| self.best_pattern(cell, &patterns[self.block_of(cell)]);
        let mut draft = Draft::new(Vec::new());
        draft.rounding = self.rounding();
        let mut known: FxHashMap<Lineage, u32> = FxHashMap::default();
        let mut proposals: Vec<u64> = Vec::new();
        let mut cell_ids = Vec::new();
        let most = |count: fn(&Pattern) -> usize| {
            patterns
                .iter()
                .map(|ways| count(&ways[0]))
                .fold(0, usize::max) as u64
        };
        let most_points = most(|pattern| pattern.points.len());
        let most_cells = most(|pattern| pattern.subdivision.cells.len());
        // The new vertex at each point of each old cell, and where those of each cell and its children start.
        let mut numbers = Vec::new();
        let mut first_number = Vec::new();
        let mut first_child = vec![0];
        for cell in 0..self.cell_count() {
            let Pattern {
                subdivision,
                points,
                ..
            } = pattern(cell);
            first_number.push(numbers.len());
            if !self.owns(cell) {
                first_child.push(draft.cells.len() as u32);
                continue;
            }
            let id = self.cell_id(cell);
            let places = subdivision
                .weights
                .iter()
                .zip(self.place(cell, points.iter().copied()));
            for (proposal, (weights, point)) in (id * most_points..).zip(places) {
                let number = *known
                    .entry(lineage(self.vertices(cell), weights))
                    .or_insert_with(|| {
                        draft.points.push(point);
                        proposals.push(proposal);
                        draft.points.len() as u32 - 1
                    });
                proposals[number as usize] = proposal.min(proposals[number as usize]);
                numbers.push(number);
            }
            cell_ids.extend((id * most_cells..).take(subdivision.cells.len()));
            for part in &subdivision.cells {
                let point = |v: usize| part.points[v.min(part.points.len() - 1)];
                let vertices: [u32; 8] =
                    std::array::from_fn(|v| numbers[first_number[cell] + point(v)]);
                let corners: [Point; 8] = std::array::from_fn(|v| points[point(v)]);
                draft.push_part(self, cell, part.shape, &vertices, &corners);
            }
            first_child.push(draft.cells.len() as u32);
        }

        let children = |&cell: &u32| first_child[cell as usize]..first_child[cell as usize + 1];
        for region in self.groups_of(self.dimension()) {
            draft.add_region(
                region.group.clone(),
                region.members.iter().flat_map(children),
            );
        }
        let small_facets = |&facet: &u32| {
            let sides = self
                .0
                .facets
                .positions(facet)
                .map(|at| self.occurrence(self.dimension() - 1, at));
            let own = sides.into_iter().find(|side| self.owns(side.cell));
            own.into_iter().flat_map(|side| {
                let of_cell = &numbers[first_number[side.cell]..];
                let within = pattern(side.cell).small_facets[side.facet.index].iter();
                within.map(move |points| points.iter().map(move |&point| of_cell[point]))
            })
        };
        for part in self.groups_of(self.dimension() - 1) {
            draft.add_facet_group(
                part.group.clone(),
                part.members.iter().flat_map(small_facets),
            );
        }
        for side in &self.seams().sides {
            let is_on_side = |facet: &&u32| {
                self.facet_vertices(**facet)
                    .all(|v| side.vertices.binary_search(&v).is_ok())
            };
            let facets = self.seams().partners.keys().filter(is_on_side);
            draft.sides.push(PeriodicSide {
                motion: side.motion,
                vertices: facets.flat_map(small_facets).flatten().collect(),
            });
        }
        let mut lineages = vec![Lineage::new(); known.len()];
        known
            .into_iter()
            .for_each(|(lineage, number)| lineages[number as usize] = lineage);
        Offspring {
            draft,
            lineages,
            proposals,
            cell_ids,
        }
    }
}
