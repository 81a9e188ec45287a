//! Runs of cells that are alike, and so share their kernels and quadrature rules.

use super::{geometry::Point, outline::BlockKind};
use std::ops::Range;
use unisolve_compiler::Cell;
use unisolve_elements::{Geometry, prelude::*};

/// Consecutive cells of one shape and one kind of map. Edges and faces are numbered across the blocks of a mesh.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CellBlock {
    pub shape: Cell,
    pub cells: Range<usize>,
    /// `None` if each cell is an affine image of the reference cell and fills its space.
    pub geometry: Option<&'static Geometry>,
    /// Those of each cell: ascending on simplices, so that neighbours agree on what they share.
    pub(super) vertices: Vec<u32>,
    /// With a geometry, the nodes of each cell.
    pub(super) nodes: Vec<Point>,
}

impl CellBlock {
    /// A block with no cells yet, whose first will be the given one of its mesh.
    pub(super) fn new(shape: Cell, geometry: Option<&'static Geometry>, first_cell: usize) -> Self {
        Self {
            shape,
            cells: first_cell..first_cell,
            geometry,
            vertices: Vec::new(),
            nodes: Vec::new(),
        }
    }

    pub(super) fn push(
        &mut self,
        vertices: impl IntoIterator<Item = u32>,
        nodes: impl IntoIterator<Item = Point>,
    ) {
        self.cells.end += 1;
        self.vertices.extend(vertices);
        self.nodes.extend(nodes);
    }

    /// The vertices of one of its cells, in the order of the corners.
    #[inline]
    pub fn vertices(&self, cell: usize) -> &[u32] {
        let count = self.shape.vertex_count();
        &self.vertices[(cell - self.cells.start) * count..][..count]
    }

    /// The nodes of one of its cells; none if that is affine.
    #[inline]
    pub fn nodes(&self, cell: usize) -> &[Point] {
        let count = self.geometry.map_or(0, |geometry| geometry.nodes().len());
        &self.nodes[(cell - self.cells.start) * count..][..count]
    }

    pub(super) fn kind(&self) -> BlockKind {
        BlockKind {
            shape: self.shape,
            degree: self.geometry.map_or(0, Geometry::degree) as u8,
        }
    }

    /// The degree of its cells' maps.
    pub fn degree(&self) -> usize {
        self.geometry.map_or(1, Geometry::degree)
    }

    /// The entities of a dimension that one cell has.
    #[inline]
    pub(super) fn per_cell(&self, dimension: usize) -> usize {
        self.shape.entity_vertices(dimension).len()
    }
}
