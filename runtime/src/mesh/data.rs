//! What a mesh stores, and the plain questions about it. The other files of this folder add its other methods.

use super::{
    block::CellBlock,
    entities::{Entities, Facets},
    geometry::{Bounds, Point, centroid, show},
    group::Members,
    marks::Marks,
    motion::Seams,
    outline::Part,
};
use crate::Error;
use std::{
    fmt,
    sync::{Arc, OnceLock},
};
use unisolve_compiler::Cell;

/// A conforming mesh. Its cells may be of several shapes and curved, and may form a surface or a curve in space.
/// Clones share it.
///
/// Its cells are numbered by shape and then along a space-filling curve, not in the order in which they were given.
#[derive(Clone)]
pub struct Mesh(pub(super) Arc<MeshData>);

#[derive(Clone)]
pub(super) struct MeshData {
    pub blocks: Vec<CellBlock>,
    pub points: Vec<Point>,
    pub space_dimension: usize,
    pub rounding: f64,
    /// The number by which the user knows each cell.
    pub tags: Vec<u64>,
    /// For each cell, whether its corners go against the orientation of space, or of the surface or curve.
    pub mirrored: Vec<bool>,
    /// Whether all cells agree on that orientation, as they cannot on a Möbius strip.
    pub is_orientable: bool,
    /// Why the curved cells cannot be used as such. Their straight sides still can.
    pub fold: Option<Error>,
    pub facets: Facets,
    /// The edges of a mesh in 3D, found when an element first needs them.
    pub edges: OnceLock<Entities>,
    pub groups: Vec<Members>,
    /// How each cell is bisected next, once the mesh has been.
    pub marks: Vec<Marks>,
    /// If this is a part of a larger mesh, the facets along which it was cut out, ascending.
    pub cuts: Vec<u32>,
    pub seams: Seams,
    /// The same cells with straight sides, once they have been asked for.
    pub straightened: OnceLock<Mesh>,
    /// `None` if it is a whole mesh.
    pub part: Option<Part>,
}

impl Mesh {
    /// The shape of the cells; if they have several, the first of [`Self::shapes`].
    pub fn cell(&self) -> Cell {
        self.blocks()[0].shape
    }

    /// The shapes that its cells have.
    pub fn shapes(&self) -> Vec<Cell> {
        let mut shapes: Vec<Cell> = self.blocks().iter().map(|block| block.shape).collect();
        shapes.dedup();
        shapes
    }

    /// Those shapes in words.
    pub(crate) fn plural(&self) -> String {
        self.shapes()
            .into_iter()
            .map(Cell::plural)
            .collect::<Vec<_>>()
            .join(" and ")
    }

    #[inline]
    pub(crate) fn blocks(&self) -> &[CellBlock] {
        &self.0.blocks
    }

    /// The position of the block that a cell is in.
    #[inline]
    pub(crate) fn block_of(&self, cell: usize) -> usize {
        // There are few blocks, and often one.
        self.blocks()
            .iter()
            .position(|block| cell < block.cells.end)
            .expect("the mesh has this cell")
    }

    /// The block that a cell is in.
    #[inline]
    pub(crate) fn block(&self, cell: usize) -> &CellBlock {
        &self.blocks()[self.block_of(cell)]
    }

    /// Whether the two have the same points and cells, so that a function on one is a function on the other.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.blocks() == other.blocks()
                && self.points() == other.points()
                && self.0.seams.partners == other.0.seams.partners
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.0.tags.len()
    }

    /// The corners of a cell, in the order of [`Cell::reference_vertices`].
    pub fn corners(&self, cell: usize) -> impl ExactSizeIterator<Item = Point> + Clone {
        self.vertices(cell)
            .iter()
            .map(|&v| self.0.points[v as usize])
    }

    /// The dimension of the cells.
    pub fn dimension(&self) -> usize {
        self.cell().dimension()
    }

    /// The number of coordinates. It is above [`Self::dimension`] for a surface that leaves the planes z = constant,
    /// and for a curve that leaves the lines along x.
    pub fn space_dimension(&self) -> usize {
        self.0.space_dimension
    }

    /// Whether it is a surface or a curve in a space of more dimensions.
    pub(crate) fn is_embedded(&self) -> bool {
        self.dimension() < self.space_dimension()
    }

    /// The highest degree of a cell's map: 1 if all edges are straight.
    pub fn geometry_degree(&self) -> usize {
        self.blocks()
            .iter()
            .map(CellBlock::degree)
            .fold(1, usize::max)
    }

    /// Whether every block is affine.
    pub(crate) fn is_affine(&self) -> bool {
        self.blocks().iter().all(|block| block.geometry.is_none())
    }

    /// The place of each vertex. Vertices keep the order in which they were given, less those that no cell has,
    /// unless the mesh is periodic.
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
        self.block(cell).vertices(cell)
    }

    /// −1 if a cell's corners go against the orientation of the mesh, and 1 otherwise.
    pub(crate) fn sign(&self, cell: usize) -> f64 {
        if self.0.mirrored[cell] { -1.0 } else { 1.0 }
    }

    pub(crate) fn is_orientable(&self) -> bool {
        self.0.is_orientable
    }

    /// Why its curved cells cannot be used, if one is folded.
    pub(crate) fn fold(&self) -> Option<&Error> {
        self.0.fold.as_ref()
    }

    /// The box around the whole mesh.
    fn bounds(&self) -> Bounds {
        match &self.0.part {
            Some(part) => part.outline.bounds,
            None => Bounds::around(self.points().iter().copied()),
        }
    }

    /// The diagonal of that box.
    pub(crate) fn extent(&self) -> f64 {
        self.bounds().diagonal()
    }

    /// The rounding, if it is more than that of the arithmetic. A file must state it, as new points hide it.
    pub(crate) fn inherited_rounding(&self) -> Option<f64> {
        let arithmetic = self.bounds().arithmetic_rounding();
        Some(self.rounding()).filter(|&rounding| rounding > 2.0 * arithmetic)
    }

    /// The number by which the user knows a cell.
    pub(crate) fn tag(&self, cell: usize) -> u64 {
        self.0.tags[cell]
    }

    /// A cell as messages name it.
    pub(crate) fn name(&self, cell: usize) -> String {
        format!(
            "cell {} at {}",
            self.tag(cell),
            show(centroid(self.corners(cell)), self.space_dimension())
        )
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a mesh of {} {}", self.cell_count(), self.plural())
    }
}
