//! The edges and faces of a mesh, and which cells meet at each facet.

use super::{Mesh, sets::DisjointSets};
use crate::Cell;
use rayon::prelude::*;
use unisolve_compiler::Entity;

/// The three lowest vertices of an entity, which identify it.
pub(super) type Key = [u32; 3];

pub(super) fn key(vertices: impl IntoIterator<Item = u32>) -> Key {
    let mut lowest = [u32::MAX; 3];
    for mut vertex in vertices {
        for slot in &mut lowest {
            (*slot, vertex) = (vertex.min(*slot), vertex.max(*slot));
        }
    }
    lowest
}

/// Each entity of each cell as its key and its position `cell * per_cell + local`, with equal entities adjacent.
pub(super) fn sorted_entities(cell: Cell, vertices: &[u32], dimension: usize) -> Vec<(Key, u32)> {
    let (local, count) = (cell.entity_vertices(dimension), cell.vertex_count());
    let entry = |at: usize| {
        (
            key(local[at % local.len()]
                .iter()
                .map(|v| vertices[at / local.len() * count + v])),
            at as u32,
        )
    };
    let mut all: Vec<(Key, u32)> = (0..vertices.len() / count * local.len())
        .into_par_iter()
        .map(entry)
        .collect();
    all.par_sort_unstable_by_key(|&([a, b, c], at)| {
        (a as u128) << 96 | (b as u128) << 64 | (c as u128) << 32 | at as u128
    });
    all
}

/// A numbering of the entities of one dimension.
pub(super) struct Entities {
    count: usize,
    of_cells: Vec<u32>,
}

impl Entities {
    pub fn new(sorted: &[(Key, u32)]) -> Self {
        let mut entities = Self {
            count: 0,
            of_cells: vec![0; sorted.len()],
        };
        for copies in sorted.chunk_by(|a, b| a.0 == b.0) {
            copies
                .iter()
                .for_each(|&(_, at)| entities.of_cells[at as usize] = entities.count as u32);
            entities.count += 1;
        }
        entities
    }
}

pub(super) struct Facets {
    entities: Entities,
    /// The one or two positions of each facet; a facet on the boundary has the same one twice.
    sides: Vec<[u32; 2]>,
}

impl Facets {
    pub fn new(sorted: &[(Key, u32)]) -> Self {
        let sides = sorted
            .chunk_by(|a, b| a.0 == b.0)
            .map(|copies| [copies[0].1, copies[copies.len() - 1].1]);
        Self {
            entities: Entities::new(sorted),
            sides: sides.collect(),
        }
    }
}

/// A facet as one of its cells sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Side {
    pub cell: usize,
    pub facet: Entity,
}

impl Mesh {
    /// The number of entities of one dimension below the mesh's, and those of each cell, one cell after another.
    pub(crate) fn entities(&self, dimension: usize) -> (usize, &[u32]) {
        let data = &*self.0;
        let entities = match dimension {
            0 => return (data.points.len(), &data.vertices),
            _ if dimension + 1 == self.dimension() => &data.facets.entities,
            _ => data.edges.get().unwrap_or_else(|| {
                // Parallel work inside `get_or_init` could steal a task that waits for the same cell.
                let edges = Entities::new(&sorted_entities(data.cell, &data.vertices, 1));
                data.edges.get_or_init(|| edges)
            }),
        };
        (entities.count, &entities.of_cells)
    }

    pub(crate) fn facet_count(&self) -> usize {
        self.0.facets.sides.len()
    }

    fn facets_per_cell(&self) -> usize {
        if self.cell().is_simplex() {
            self.dimension() + 1
        } else {
            2 * self.dimension()
        }
    }

    /// The facets of a cell.
    pub(crate) fn facets_of(&self, cell: usize) -> &[u32] {
        &self.0.facets.entities.of_cells[cell * self.facets_per_cell()..][..self.facets_per_cell()]
    }

    /// The cells on the two sides of a facet; on the boundary, the same one twice.
    pub(crate) fn sides(&self, facet: u32) -> [Side; 2] {
        let (count, dimension) = (self.facets_per_cell(), self.dimension() - 1);
        let side = |at: u32| Side {
            cell: at as usize / count,
            facet: Entity {
                dimension,
                index: at as usize % count,
            },
        };
        self.0.facets.sides[facet as usize].map(side)
    }

    pub(crate) fn is_on_boundary(&self, facet: u32) -> bool {
        let [first, second] = self.0.facets.sides[facet as usize];
        let in_whole = |whole: &Mesh| {
            let [Side { cell, facet }, _] = self.sides(facet);
            whole.is_on_boundary(whole.facets_of(self.in_whole(cell))[facet.index])
        };
        first == second && self.part().is_none_or(|part| in_whole(&part.whole))
    }

    pub(crate) fn boundary_facets(&self) -> Vec<u32> {
        (0..self.facet_count() as u32)
            .filter(|&facet| self.is_on_boundary(facet))
            .collect()
    }

    pub(crate) fn inner_facets(&self) -> Vec<u32> {
        (0..self.facet_count() as u32)
            .filter(|&facet| !self.is_on_boundary(facet))
            .collect()
    }

    pub(crate) fn facet_vertices(&self, facet: u32) -> impl Iterator<Item = u32> + Clone {
        let [Side { cell, facet }, _] = self.sides(facet);
        self.cell()
            .vertices_of(facet)
            .iter()
            .map(move |&v| self.vertices(cell)[v])
    }

    /// The connected pieces of some sets of vertices: the lowest vertex of the piece that each vertex is in.
    pub(crate) fn pieces(&self, sets: impl Iterator<Item = impl Iterator<Item = u32>>) -> Vec<u32> {
        let mut pieces = DisjointSets::new(self.points().len());
        sets.for_each(|set| pieces.join_all(set));
        pieces.into_lowest()
    }

    /// The connected piece of the mesh that each vertex is in, named by its lowest vertex.
    pub(crate) fn bodies(&self) -> Vec<u32> {
        self.pieces((0..self.cell_count()).map(|cell| self.vertices(cell).iter().copied()))
    }
}
