//! The edges and faces of a mesh, and which cells meet at each facet.

use super::{
    block::CellBlock,
    data::Mesh,
    entities::{Entities, sorted_entities},
    motion::Seams,
    reference::file_corners,
    sets::DisjointSets,
};
use unisolve_compiler::{Cell, Entity};
use unisolve_elements::prelude::*;

/// A facet, or an edge, as one of its cells sees it.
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
        let own = &self.blocks()[block];
        if dimension == 0 {
            return &own.vertices;
        }
        let count = |block: &CellBlock| block.cells.len() * block.per_cell(dimension);
        let first: usize = self.blocks()[..block].iter().map(count).sum();
        &self.numbering(dimension).of_cells[first..][..count(own)]
    }

    /// The same for one cell.
    pub(crate) fn entities_of(&self, cell: usize, dimension: usize) -> &[u32] {
        let block = self.block_of(cell);
        let own = &self.blocks()[block];
        let count = own.per_cell(dimension);
        &self.entities_in(block, dimension)[(cell - own.cells.start) * count..][..count]
    }

    /// The cell and its entity at a position among the entities of one dimension of all cells.
    pub(super) fn occurrence(&self, dimension: usize, position: u32) -> FacetSide {
        let mut position = position as usize;
        for block in self.blocks() {
            let count = block.per_cell(dimension);
            if position < block.cells.len() * count {
                return FacetSide {
                    cell: block.cells.start + position / count,
                    facet: Entity {
                        dimension,
                        index: position % count,
                    },
                };
            }
            position -= block.cells.len() * count;
        }
        unreachable!("the position is one of a cell's")
    }

    /// That of the edges or the faces, whose dimension is below the mesh's.
    pub(super) fn numbering(&self, dimension: usize) -> &Entities {
        let data = &*self.0;
        if dimension + 1 == self.dimension() {
            return &data.facets.entities;
        }
        data.edges.get().unwrap_or_else(|| {
            // Parallel work inside `get_or_init` could steal a task that waits for the same cell.
            let edges = Entities::new(&sorted_entities(self.blocks(), 1));
            data.edges.get_or_init(|| edges)
        })
    }

    pub(crate) fn facet_count(&self) -> usize {
        self.0.facets.last.len()
    }

    /// The facets of a cell.
    pub(crate) fn facets_of(&self, cell: usize) -> &[u32] {
        // On a line, facets are numbered as the vertices are.
        self.entities_of(cell, self.dimension() - 1)
    }

    pub(crate) fn seams(&self) -> &Seams {
        &self.0.seams
    }

    /// The cells on the two sides of a facet; on the boundary, the same one twice. On a seam, the second has the
    /// facet's partner.
    pub(crate) fn sides(&self, facet: u32) -> [FacetSide; 2] {
        let [first, _] = self.0.facets.positions(facet);
        let [_, second] = self.0.facets.positions(self.partner(facet));
        [first, second].map(|position| self.occurrence(self.dimension() - 1, position))
    }

    /// The facet that a seam joins to this one, or else itself.
    pub(crate) fn partner(&self, facet: u32) -> u32 {
        self.seams().partners.get(&facet).copied().unwrap_or(facet)
    }

    /// Seams, and the cuts around a part of a mesh, are not on the boundary.
    pub(crate) fn is_on_boundary(&self, facet: u32) -> bool {
        let [first, second] = self.0.facets.positions(facet);
        first == second
            && self.0.cuts.binary_search(&facet).is_err()
            && self.partner(facet) == facet
    }

    pub(crate) fn boundary_facets(&self) -> Vec<u32> {
        (0..self.facet_count() as u32)
            .filter(|&facet| self.is_on_boundary(facet))
            .collect()
    }

    /// Two facets that a seam joins count once.
    pub(crate) fn inner_facets(&self) -> Vec<u32> {
        (0..self.facet_count() as u32)
            .filter(|&facet| !self.is_on_boundary(facet) && facet <= self.partner(facet))
            .collect()
    }

    pub(crate) fn facet_shape(&self, facet: u32) -> Cell {
        let [side, _] = self.sides(facet);
        self.block(side.cell).shape.shape_of(side.facet)
    }

    pub(crate) fn facet_vertices(&self, facet: u32) -> impl Iterator<Item = u32> + Clone {
        let [FacetSide { cell, facet }, _] = self.sides(facet);
        let block = self.block(cell);
        block
            .shape
            .vertices_of(facet)
            .iter()
            .map(move |&v| block.vertices(cell)[v])
    }

    /// The vertices of a facet, in order around it.
    pub(crate) fn facet_vertices_in_file_order(&self, facet: u32) -> Vec<u32> {
        let vertices: Vec<u32> = self.facet_vertices(facet).collect();
        file_corners(self.facet_shape(facet))
            .iter()
            .map(|&v| vertices[v])
            .collect()
    }

    /// The connected pieces of some sets of vertices: the lowest vertex of the piece that each vertex is in.
    pub(crate) fn pieces(&self, sets: impl Iterator<Item = impl Iterator<Item = u32>>) -> Vec<u32> {
        let mut pieces = DisjointSets::new(self.points().len());
        sets.for_each(|set| pieces.join_all(set));
        for (vertex, copy) in (0..).zip(&self.seams().copies[0]) {
            pieces.join(vertex, copy.original);
        }
        pieces.into_lowest()
    }
}
