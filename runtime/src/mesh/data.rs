//! What a mesh stores, and the plain questions about it. The other files of this folder add its other methods.

use super::{
    block::CellBlock,
    entities::{Entities, Facets},
    geometry::{AffineMap, Bounds, Point, reference_volume},
    group::Members,
    marks::Marks,
    reference::file_order,
};
use std::{
    fmt,
    sync::{Arc, OnceLock},
};
use unisolve_compiler::Cell;

/// A conforming mesh of intervals, triangles, tetrahedra, parallelograms or parallelepipeds. Clones share it.
///
/// Its cells are numbered along a space-filling curve, not in the order in which they were given.
#[derive(Clone)]
pub struct Mesh(pub(super) Arc<MeshData>);

pub(super) struct MeshData {
    pub blocks: Vec<CellBlock>,
    pub points: Vec<Point>,
    pub rounding: f64,
    /// The vertices of each cell: ascending on simplices, so that neighbours agree on what they share.
    pub vertices: Vec<u32>,
    /// The number by which the user knows each cell.
    pub tags: Vec<u64>,
    pub facets: Facets,
    /// The edges of a mesh in 3D, found when an element first needs them.
    pub edges: OnceLock<Entities>,
    pub groups: Vec<Members>,
    /// How each cell is bisected next, by tag, once the mesh has been.
    pub marks: Vec<Marks>,
    /// If this is a part of a larger mesh, the facets along which it was cut out, ascending.
    pub cuts: Vec<u32>,
}

impl Mesh {
    /// The shape of the cells.
    pub fn cell(&self) -> Cell {
        self.blocks()[0].shape
    }

    pub(crate) fn blocks(&self) -> &[CellBlock] {
        &self.0.blocks
    }

    /// The position of the block that a cell is in.
    #[inline]
    pub(crate) fn block_of(&self, cell: usize) -> usize {
        self.blocks()
            .partition_point(|block| block.cells.end <= cell)
    }

    /// Whether the two have the same points and cells, so that a function on one is a function on the other.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.blocks() == other.blocks()
                && self.0.vertices == other.0.vertices
                && self.points() == other.points()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.0.tags.len()
    }

    /// The corners of a cell. On boxes, bit i of a corner's position says at which end of axis i it is.
    pub fn corners(&self, cell: usize) -> impl ExactSizeIterator<Item = Point> + Clone {
        self.vertices(cell)
            .iter()
            .map(|&v| self.0.points[v as usize])
    }

    /// The total length, area or volume.
    pub fn volume(&self) -> f64 {
        (0..self.cell_count())
            .map(|cell| self.cell_volume(cell))
            .sum()
    }

    /// The dimension of the cells.
    pub fn dimension(&self) -> usize {
        self.cell().dimension()
    }

    /// The place of each vertex. Vertices keep the order in which they were given, less those that no cell has.
    pub fn points(&self) -> &[Point] {
        &self.0.points
    }

    /// The distance by which a vertex may be off its intended place, given the precision of the mesh's source.
    pub(crate) fn rounding(&self) -> f64 {
        self.0.rounding
    }

    /// The vertices of a cell, in the order of its corners.
    #[inline]
    pub(crate) fn vertices(&self, cell: usize) -> &[u32] {
        let count = self.cell().vertex_count();
        &self.0.vertices[cell * count..][..count]
    }

    /// The map from the reference cell.
    pub(crate) fn map(&self, cell: usize) -> AffineMap {
        AffineMap::new(self.cell(), |v| {
            self.points()[self.vertices(cell)[v] as usize]
        })
    }

    pub(crate) fn cell_volume(&self, cell: usize) -> f64 {
        self.map(cell).determinant().abs() * reference_volume(self.cell())
    }

    /// The diagonal of the box around the mesh.
    pub(crate) fn extent(&self) -> f64 {
        Bounds::around(self.points().iter().copied()).diagonal()
    }

    /// The rounding, if it is more than that of the arithmetic. A file must state it, as new points hide it.
    pub(crate) fn inherited_rounding(&self) -> Option<f64> {
        let arithmetic = Bounds::around(self.points().iter().copied()).arithmetic_rounding();
        Some(self.rounding()).filter(|&rounding| rounding > 2.0 * arithmetic)
    }

    /// The vertices of a cell in the order of Gmsh and VTK, with a positive volume.
    pub(crate) fn vertices_in_file_order(&self, cell: usize) -> Vec<u32> {
        let order = file_order(self.cell(), self.map(cell).determinant());
        order.into_iter().map(|v| self.vertices(cell)[v]).collect()
    }

    /// The number by which the user knows a cell.
    pub(crate) fn tag(&self, cell: usize) -> u64 {
        self.0.tags[cell]
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "a mesh of {} {}",
            self.cell_count(),
            self.cell().plural()
        )
    }
}
