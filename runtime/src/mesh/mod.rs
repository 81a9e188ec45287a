//! Meshes of one kind of affine cell, with their topology and physical groups.

mod bisection;
mod build;
mod contacts;
mod contents;
mod extract;
mod file;
pub(crate) mod geometry;
mod gmsh;
mod groups;
mod hull;
mod kind;
mod precision;
mod quality;
mod search;
mod sets;
mod shapes;
pub(crate) mod subdivision;
mod topology;
pub(crate) mod vtu;

pub(crate) use build::{AROUND, Draft};
pub use file::MeshFile;
pub use geometry::Point;
pub use groups::Group;
pub(crate) use search::BoxTree;
pub(crate) use sets::DisjointSets;
pub use shapes::Shape;

use crate::{Cell, Result};
use std::{
    fmt,
    sync::{Arc, OnceLock},
};
use topology::{Entities, Facets};

/// The most cells that a mesh may have.
pub(crate) const MAX_CELLS: usize = 100_000_000;

/// A conforming mesh of intervals, triangles, tetrahedra, parallelograms or parallelepipeds. Clones share it.
///
/// Its cells are numbered along a space-filling curve, not in the order in which they were given.
#[derive(Clone)]
pub struct Mesh(Arc<MeshData>);

struct MeshData {
    cell: Cell,
    points: Vec<Point>,
    rounding: f64,
    /// The vertices of each cell: ascending on simplices, so that neighbours agree on what they share.
    vertices: Vec<u32>,
    /// The number by which the user knows each cell.
    tags: Vec<u64>,
    facets: Facets,
    /// The edges of a mesh in 3D, found when an element first needs them.
    edges: OnceLock<Entities>,
    groups: Vec<groups::Members>,
    /// How each cell is bisected next, by tag, once the mesh has been.
    marks: Vec<bisection::Marks>,
    part: Option<crate::cluster::Part>,
}

impl Mesh {
    /// A mesh from its points and the vertices of each cell, one cell after another.
    ///
    /// Quadrilaterals and hexahedra list their vertices as Gmsh and VTK do: around the bottom, then around the top.
    pub fn new(cell: Cell, points: Vec<Point>, cells: &[usize]) -> Result<Self> {
        Draft::from_lists(cell, points, cells)?.build()
    }

    /// The shape of the cells.
    pub fn cell(&self) -> Cell {
        self.0.cell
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

    pub(crate) fn dimension(&self) -> usize {
        self.cell().dimension()
    }

    pub(crate) fn points(&self) -> &[Point] {
        &self.0.points
    }

    /// The distance by which a vertex may be off its intended place, given the precision of the mesh's source.
    pub(crate) fn rounding(&self) -> f64 {
        self.0.rounding
    }

    #[inline]
    pub(crate) fn vertices(&self, cell: usize) -> &[u32] {
        let count = self.cell().vertex_count();
        &self.0.vertices[cell * count..][..count]
    }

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
