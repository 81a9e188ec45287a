//! Numbers the edges or faces of some blocks of cells.
//!
//! Each cell names each of its entities by a key made of the vertices. Sorting brings the copies of an entity together.

use super::block::CellBlock;
use crate::{algebra::pieces, memory};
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
#[derive(Clone, Copy, Default)]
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
    // A counting sort by the lowest vertex leaves only the few entities at each to be compared.
    let vertices = blocks.iter().flat_map(|block| block.vertices.iter().max());
    let mut ends = vec![0u32; vertices.max().map_or(1, |&last| last as usize + 2)];
    for_each_occurrence(blocks, dimension, |copy| {
        ends[copy.lowest[0] as usize + 1] += 1
    });
    for vertex in 1..ends.len() {
        ends[vertex] += ends[vertex - 1];
    }
    let mut all: Vec<Occurrence> = memory::zeros(ends[ends.len() - 1] as usize);
    // Each entry says where its vertex begins, and moves on to its end.
    for_each_occurrence(blocks, dimension, |copy| {
        let next = &mut ends[copy.lowest[0] as usize];
        all[*next as usize] = copy;
        *next += 1;
    });
    let starts = [0].iter().chain(&ends);
    let lengths = ends
        .iter()
        .zip(starts)
        .map(|(end, start)| (end - start) as usize);
    // The sort is stable, so the copies of an entity stay in the order of their positions.
    pieces(&mut all, lengths)
        .into_par_iter()
        .for_each(|at_vertex| {
            at_vertex
                .sort_by_key(|copy| u64::from(copy.lowest[1]) << 32 | u64::from(copy.lowest[2]));
        });
    all
}

/// Visits the entities of one dimension, cell by cell.
#[inline(always)]
fn for_each_occurrence(blocks: &[CellBlock], dimension: usize, mut visit: impl FnMut(Occurrence)) {
    let mut position = 0;
    for block in blocks {
        let local = block.shape.entity_vertices(dimension);
        for vertices in block.vertices.chunks(block.shape.vertex_count()) {
            for corners in local.iter() {
                let [a, b, c, _] = key(corners.iter().map(|&corner| vertices[corner]));
                visit(Occurrence {
                    lowest: [a, b, c],
                    position,
                });
                position += 1;
            }
        }
    }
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
