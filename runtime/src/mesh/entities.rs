//! Numbers the edges or faces of some blocks of cells.
//!
//! Each cell names each of its entities by a key made of the vertices. Sorting brings the copies of an entity together.

use super::block::CellBlock;
use rayon::prelude::*;
use unisolve_elements::prelude::*;

/// Pads a list of vertices.
pub(super) const NO_VERTEX: u32 = u32::MAX;

/// The vertices of an edge or a face in ascending order, which identify it.
pub(super) type Key = [u32; 4];

pub(super) fn key(vertices: impl IntoIterator<Item = u32>) -> Key {
    let mut lowest = [NO_VERTEX; 4];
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
    /// The start of its key. In a sound mesh, no two faces share three vertices.
    pub lowest: [u32; 3],
    /// Its place among the entities of all cells, one cell after another.
    pub position: u32,
}

impl Occurrence {
    pub fn is_same_entity(&self, other: &Self) -> bool {
        self.lowest == other.lowest
    }
}

/// The entities of one dimension, with the copies of each adjacent.
pub(super) fn sorted_entities(blocks: &[CellBlock], dimension: usize) -> Vec<Occurrence> {
    let mut all = Vec::new();
    for block in blocks {
        let local = block.shape.entity_vertices(dimension);
        let corners = block.shape.vertex_count();
        let first = all.len();
        let occurrence = |within: usize| {
            let of_cell = &block.vertices[within / local.len() * corners..];
            let [a, b, c, _] = key(local[within % local.len()].iter().map(|&v| of_cell[v]));
            Occurrence {
                lowest: [a, b, c],
                position: (first + within) as u32,
            }
        };
        all.par_extend(
            (0..block.cells.len() * local.len())
                .into_par_iter()
                .map(occurrence),
        );
    }
    // One wide number compares faster than four narrow ones.
    all.par_sort_unstable_by_key(
        |&Occurrence {
             lowest: [a, b, c],
             position,
         }| {
            (a as u128) << 96 | (b as u128) << 64 | (c as u128) << 32 | position as u128
        },
    );
    all
}

/// A numbering of the entities of one dimension.
#[derive(Clone)]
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
#[derive(Clone)]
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
