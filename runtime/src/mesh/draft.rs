//! A mesh as it was given: a list of cells with groups, before any check.

use super::{
    entities::{Key, key},
    geometry::{Point, centroid},
    group::Group,
    marks::Marks,
    reference::corner_in_file,
};
use crate::memory;
use unisolve_compiler::{
    Cell,
    text::{Error, Result},
};

/// The most cells that a mesh may have.
pub(crate) const MAX_CELLS: usize = 100_000_000;

/// A group as it was given.
pub(super) struct Listed<Member> {
    pub group: Group,
    pub members: Vec<Member>,
}

/// A mesh as it was given, before any check.
pub(crate) struct Draft {
    pub cell: Cell,
    pub points: Vec<Point>,
    /// How far the source may have moved a point; that of the arithmetic need not be counted.
    pub rounding: f64,
    /// The corners of each cell, boxes in tensor order.
    pub vertices: Vec<u32>,
    /// The user's number of each cell; if empty, cells count from 1.
    pub tags: Vec<u64>,
    /// Groups of cells, by position.
    pub(super) regions: Vec<Listed<u32>>,
    /// Groups of facets, each facet by the key of its vertices.
    pub(super) facet_groups: Vec<Listed<Key>>,
    pub(super) marks: Vec<Marks>,
}

/// Refuses a mesh that is too large, before any of it is made.
pub(super) fn admit(cells: f64) -> Result<()> {
    if cells > MAX_CELLS as f64 {
        return Err(Error::new(format!(
            "this mesh would have {cells:.3e} cells, above the limit of {MAX_CELLS}"
        )));
    }
    memory::ensure(cells * 200.0, &format!("a mesh of {cells} cells"))
}

impl Draft {
    pub fn new(cell: Cell, points: Vec<Point>, vertices: Vec<u32>) -> Self {
        Self {
            cell,
            points,
            rounding: 0.0,
            vertices,
            tags: Vec::new(),
            regions: Vec::new(),
            facet_groups: Vec::new(),
            marks: Vec::new(),
        }
    }

    /// Adds a cell whose corners are in the order of Gmsh and VTK.
    pub fn push_in_file_order(&mut self, corners: &[u32]) {
        let cell = self.cell;
        let in_order = (0..cell.vertex_count()).map(|v| corners[corner_in_file(cell, v)]);
        self.vertices.extend(in_order);
    }

    /// Adds a group of cells, by their positions.
    pub fn add_region(&mut self, group: Group, cells: impl IntoIterator<Item = u32>) {
        let members = cells.into_iter().collect();
        self.regions.push(Listed { group, members });
    }

    /// Adds a group of facets, each by its vertices in any order.
    pub fn add_facet_group(
        &mut self,
        group: Group,
        facets: impl IntoIterator<Item = impl IntoIterator<Item = u32>>,
    ) {
        let members = facets.into_iter().map(key).collect();
        self.facet_groups.push(Listed { group, members });
    }

    pub(super) fn cell_count(&self) -> usize {
        self.vertices.len() / self.cell.vertex_count()
    }

    pub(super) fn vertices_of(&self, cell: usize) -> &[u32] {
        let count = self.cell.vertex_count();
        &self.vertices[cell * count..][..count]
    }

    pub(super) fn corner(&self, cell: usize, v: usize) -> Point {
        self.points[self.vertices_of(cell)[v] as usize]
    }

    pub(super) fn corners(&self, cell: usize) -> impl ExactSizeIterator<Item = Point> + Clone {
        self.vertices_of(cell)
            .iter()
            .map(|&v| self.points[v as usize])
    }

    pub(super) fn centre(&self, cell: usize) -> Point {
        centroid(self.corners(cell))
    }
}
