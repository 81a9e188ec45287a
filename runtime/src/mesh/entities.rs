//! Numbers the edges or faces of a list of cells.
//!
//! Each cell names each of its entities by a key made of the vertices. Sorting brings the copies of an entity together.

use rayon::prelude::*;
use unisolve_compiler::Cell;
use unisolve_elements::prelude::*;

/// The three lowest vertices of an entity, which identify it. It is padded with `u32::MAX`.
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

/// An entity as one cell has it.
#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    pub key: Key,
    /// `cell * per_cell + local`: its place among the entities of all cells, one cell after another.
    pub position: u32,
}

impl Occurrence {
    pub fn is_same_entity(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

/// The entities of one dimension of the cells with the given vertices, with the copies of each adjacent.
pub(super) fn sorted_entities(cell: Cell, vertices: &[u32], dimension: usize) -> Vec<Occurrence> {
    let local = cell.entity_vertices(dimension);
    let corners = cell.vertex_count();
    let occurrence = |position: usize| {
        let of_cell = &vertices[position / local.len() * corners..];
        Occurrence {
            key: key(local[position % local.len()].iter().map(|&v| of_cell[v])),
            position: position as u32,
        }
    };
    let positions = 0..vertices.len() / corners * local.len();
    let mut all: Vec<Occurrence> = positions.into_par_iter().map(occurrence).collect();
    // One wide number compares faster than four narrow ones.
    all.par_sort_unstable_by_key(
        |&Occurrence {
             key: [a, b, c],
             position,
         }| {
            (a as u128) << 96 | (b as u128) << 64 | (c as u128) << 32 | position as u128
        },
    );
    all
}

/// A numbering of the entities of one dimension.
pub(super) struct Entities {
    /// The number of the entity at each position.
    pub of_cells: Vec<u32>,
    /// The first position of each entity.
    pub first: Vec<u32>,
}

impl Entities {
    pub fn new(sorted: &[Occurrence]) -> Self {
        let mut of_cells = vec![0; sorted.len()];
        let mut first = Vec::new();
        for copies in sorted.chunk_by(Occurrence::is_same_entity) {
            for copy in copies {
                of_cells[copy.position as usize] = first.len() as u32;
            }
            first.push(copies[0].position);
        }
        Self { of_cells, first }
    }
}

/// A numbering of the facets, each of which has one or two cells.
pub(super) struct Facets {
    pub entities: Entities,
    /// The last position of each facet; on the boundary, it is also the first.
    pub last: Vec<u32>,
}

impl Facets {
    pub fn new(sorted: &[Occurrence]) -> Self {
        let facets = sorted.chunk_by(Occurrence::is_same_entity);
        Self {
            entities: Entities::new(sorted),
            last: facets
                .map(|copies| copies[copies.len() - 1].position)
                .collect(),
        }
    }

    pub fn positions(&self, facet: u32) -> [u32; 2] {
        [
            self.entities.first[facet as usize],
            self.last[facet as usize],
        ]
    }
}
