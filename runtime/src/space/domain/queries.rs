//! Questions about the whole mesh, which the ranks answer together.

use super::share::Domain;
use crate::mesh::Point;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The cell that holds a point.
#[derive(Clone, Copy)]
pub(crate) enum Home {
    /// With the point's reference coordinates in it.
    Here(usize, Point),
    /// It is another rank's.
    Elsewhere,
}

impl Domain {
    /// The home of a point, unless that is outside the mesh. Between cells, it is the first of them.
    pub fn locate(&self, point: Point) -> Option<Home> {
        let mesh = self.mesh();
        let found = mesh.locate(point).filter(|&(cell, _)| mesh.owns(cell));
        let here = found.map(|(cell, reference)| Home::Here(cell, reference));
        if !self.is_shared() {
            return here;
        }
        let own = found.map(|(cell, _)| mesh.precedence(cell, point));
        let first = self.ranks().gather(own).into_iter().flatten().min()?;
        if own == Some(first) {
            here
        } else {
            Some(Home::Elsewhere)
        }
    }

    /// The same for many points. After the first that is outside, the others may be given up.
    pub fn locate_all(&self, points: &[Point]) -> Vec<Option<Home>> {
        if self.is_shared() {
            return points.iter().map(|&point| self.locate(point)).collect();
        }
        let found = self.mesh().locate_all(points).into_iter();
        found
            .map(|found| found.map(|(cell, reference)| Home::Here(cell, reference)))
            .collect()
    }

    /// The connected pieces of the sets of vertices that the ranks list: for each vertex, a name of its piece.
    pub fn pieces(&self, sets: impl Iterator<Item = impl Iterator<Item = u32>>) -> Vec<u64> {
        let mesh = self.mesh();
        let lowest = mesh.pieces(sets);
        // By the lowest vertex here, the lowest name that other ranks have told of.
        let mut told: FxHashMap<u32, u64> = FxHashMap::default();
        let name = |told: &FxHashMap<u32, u64>, vertex: u32| {
            let first = lowest[vertex as usize];
            told.get(&first)
                .copied()
                .unwrap_or(mesh.vertex_id(first).number)
        };
        let mut has_changed = self.is_shared();
        while self.ranks().any(std::mem::take(&mut has_changed)) {
            let names = |cell: usize| -> Vec<u64> {
                mesh.vertices(cell)
                    .iter()
                    .map(|&vertex| name(&told, vertex))
                    .collect()
            };
            for (ghost, names) in self.to_ghosts(names) {
                for (&vertex, theirs) in mesh.vertices(ghost).iter().zip(names) {
                    if theirs < name(&told, vertex) {
                        told.insert(lowest[vertex as usize], theirs);
                        has_changed = true;
                    }
                }
            }
        }
        (0..lowest.len() as u32)
            .map(|vertex| name(&told, vertex))
            .collect()
    }

    /// For each vertex, the name of the connected piece of the mesh that it is in.
    pub fn bodies(&self) -> Vec<u64> {
        let mesh = self.mesh();
        self.pieces((0..mesh.cell_count()).map(|cell| mesh.vertices(cell).iter().copied()))
    }

    /// The names of all of those pieces that have one of the facets that the ranks list.
    pub fn bodies_at(
        &self,
        bodies: &[u64],
        facets: impl IntoIterator<Item = u32>,
    ) -> BTreeSet<u64> {
        let vertices = facets
            .into_iter()
            .filter_map(|facet| self.mesh().facet_vertices(facet).next());
        self.ranks()
            .union(vertices.map(|vertex| bodies[vertex as usize]).collect())
    }

    /// The names of all of those pieces.
    pub fn all_bodies(&self, bodies: &[u64]) -> BTreeSet<u64> {
        self.ranks()
            .union(bodies.chunk_by(|a, b| a == b).map(|run| run[0]).collect())
    }

    /// A closed surface has none, nor has a mesh that is periodic all round.
    pub fn has_boundary(&self) -> bool {
        self.ranks().any(!self.mesh().boundary_facets().is_empty())
    }

    pub fn volume(&self) -> f64 {
        let volumes = self.mesh().cell_volumes();
        self.ranks()
            .sum(self.mesh().own_cells().map(|cell| volumes[cell]).sum())
    }

    /// The largest share of its size by which a cell's affine image misses one of its corners.
    pub fn gaps(&self) -> f64 {
        self.ranks().max(self.mesh().gaps())
    }

    pub fn curved_cell_count(&self) -> usize {
        let mesh = self.mesh();
        self.ranks().total(
            mesh.own_cells()
                .filter(|&cell| mesh.block(cell).degree() > 1)
                .count(),
        )
    }

    /// The largest ratio of a cell's length to its thickness, with the number by which the user knows that cell.
    pub fn thinnest(&self) -> (f64, u64) {
        let all = self
            .ranks()
            .gather(self.mesh().thinnest())
            .into_iter()
            .flatten();
        all.max_by(|a, b| a.0.total_cmp(&b.0))
            .expect("a mesh has cells")
    }
}
