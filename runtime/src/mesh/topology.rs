//! The edges and faces of a mesh, and which cells meet at each facet.

use super::{
    block::CellBlock,
    data::Mesh,
    entities::{Entities, sorted_entities},
    reference::file_order,
    sets::DisjointSets,
};
use unisolve_compiler::{CellKind, Entity};
use unisolve_elements::prelude::*;

/// A facet as one of its cells sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FacetSide {
    pub cell: usize,
    pub facet: Entity,
}

impl Mesh {
    /// The number of entities of a dimension, up to the mesh's.
    pub(crate) fn entity_count(&self, dimension: usize) -> usize {
        match dimension {
            0 => self.points().len(),
            _ if dimension == self.dimension() => self.cell_count(),
            _ => self.numbering(dimension).first.len(),
        }
    }

    /// The entities of one dimension below the mesh's that the cells of a block have, one cell after another.
    pub(crate) fn entities_in(&self, block: usize, dimension: usize) -> &[u32] {
        let CellBlock { shape, cells } = &self.blocks()[block];
        let per_cell = shape.entity_vertices(dimension).len();
        let all = match dimension {
            0 => &self.0.vertices,
            _ => &self.numbering(dimension).of_cells,
        };
        &all[cells.start * per_cell..cells.end * per_cell]
    }

    /// That of the edges or the faces, whose dimension is below the mesh's.
    pub(super) fn numbering(&self, dimension: usize) -> &Entities {
        let data = &*self.0;
        if dimension + 1 == self.dimension() {
            return &data.facets.entities;
        }
        data.edges.get().unwrap_or_else(|| {
            // Parallel work inside `get_or_init` could steal a task that waits for the same cell.
            let edges = Entities::new(&sorted_entities(self.cell(), &data.vertices, 1));
            data.edges.get_or_init(|| edges)
        })
    }

    pub(crate) fn facet_count(&self) -> usize {
        self.0.facets.last.len()
    }

    fn facets_per_cell(&self) -> usize {
        match self.cell().kind() {
            CellKind::Simplex => self.dimension() + 1,
            CellKind::Box => 2 * self.dimension(),
        }
    }

    /// The facets of a cell.
    pub(crate) fn facets_of(&self, cell: usize) -> &[u32] {
        &self.0.facets.entities.of_cells[cell * self.facets_per_cell()..][..self.facets_per_cell()]
    }

    /// The cells on the two sides of a facet; on the boundary, the same one twice.
    pub(crate) fn sides(&self, facet: u32) -> [FacetSide; 2] {
        let count = self.facets_per_cell();
        let dimension = self.dimension() - 1;
        let side = |at: u32| FacetSide {
            cell: at as usize / count,
            facet: Entity {
                dimension,
                index: at as usize % count,
            },
        };
        self.0.facets.positions(facet).map(side)
    }

    /// The cuts around a part of a mesh are not on the boundary.
    pub(crate) fn is_on_boundary(&self, facet: u32) -> bool {
        let [first, second] = self.0.facets.positions(facet);
        first == second && self.0.cuts.binary_search(&facet).is_err()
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
        let [FacetSide { cell, facet }, _] = self.sides(facet);
        self.cell()
            .vertices_of(facet)
            .iter()
            .map(move |&v| self.vertices(cell)[v])
    }

    /// The vertices of a facet, in order around it.
    pub(crate) fn facet_vertices_in_file_order(&self, facet: u32) -> Vec<u32> {
        let vertices: Vec<u32> = self.facet_vertices(facet).collect();
        let order = file_order(self.cell().part(self.dimension() - 1), 1.0);
        order.into_iter().map(|v| vertices[v]).collect()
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
