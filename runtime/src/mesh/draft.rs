//! A mesh as it was given: a list of cells with groups, before any check.

use super::{
    entities::{Key, NO_VERTEX, key},
    geometry::{Bounds, Point},
    group::Group,
    marks::Marks,
    motion::PeriodicSide,
};
use crate::{Error, Result, memory};
use unisolve_compiler::Cell;
use unisolve_elements::Geometry;

/// The most cells that one process may have.
pub(crate) const MAX_CELLS: usize = 100_000_000;

/// A group as it was given.
pub(super) struct Listed<Member> {
    pub group: Group,
    pub members: Vec<Member>,
}

/// A cell as it was given.
#[derive(Clone, Copy)]
pub(super) struct DraftCell {
    pub shape: Cell,
    /// `None` if it has no nodes but its corners.
    pub geometry: Option<&'static Geometry>,
    first_vertex: u32,
    first_node: usize,
}

/// What a draft must know of a larger mesh that it is a part of.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings {
    pub bounds: Bounds,
    pub rounding: f64,
    pub is_orientable: bool,
}

impl Surroundings {
    /// The number of coordinates that cells of a dimension need there.
    pub fn space_dimension(&self, dimension: usize) -> usize {
        /// A plane or a line may be this share of its extent thick, rounding aside.
        const PLANAR: f64 = 1e-9;
        let Self {
            bounds, rounding, ..
        } = self;
        let thickness =
            PLANAR * bounds.diagonal() + 2.0 * rounding.max(bounds.arithmetic_rounding());
        let last = (dimension..3).rfind(|&axis| bounds.width(axis) > thickness);
        last.map_or(dimension, |axis| axis + 1)
    }
}

/// A mesh as it was given, before any check. Its cells have one dimension.
#[derive(Default)]
pub(crate) struct Draft {
    pub points: Vec<Point>,
    /// How far the source may have moved a point; that of the arithmetic need not be counted.
    pub rounding: f64,
    /// The user's number of each cell; if empty, cells count from 1.
    pub tags: Vec<u64>,
    /// Those that are to be joined to their images.
    pub sides: Vec<PeriodicSide>,
    pub(super) cells: Vec<DraftCell>,
    /// The corners of each cell, in the order of its reference cell.
    vertices: Vec<u32>,
    /// The nodes of each cell that has a geometry.
    pub(super) nodes: Vec<Point>,
    /// Groups of cells, by position.
    pub(super) regions: Vec<Listed<u32>>,
    /// Groups of facets, each facet by the key of its vertices.
    pub(super) facet_groups: Vec<Listed<Key>>,
    pub(super) marks: Vec<Marks>,
    pub(super) surroundings: Option<Surroundings>,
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

/// Refuses curved cells whose nodes would not fit into memory.
pub(super) fn admit_nodes(nodes: f64) -> Result<()> {
    // The draft and the mesh each hold them.
    memory::ensure(
        2.0 * size_of::<Point>() as f64 * nodes,
        &format!("a mesh with {nodes} nodes"),
    )
}

impl Draft {
    pub fn new(points: Vec<Point>) -> Self {
        Self {
            points,
            ..Self::default()
        }
    }

    /// Adds a cell with straight sides.
    pub fn push(&mut self, shape: Cell, vertices: impl IntoIterator<Item = u32>) {
        self.cells.push(DraftCell {
            shape,
            geometry: None,
            first_vertex: self.vertices.len() as u32,
            first_node: self.nodes.len(),
        });
        self.vertices
            .extend(vertices.into_iter().take(shape.vertex_count()));
    }

    /// Adds a cell with the nodes of a geometry, its corners among them.
    pub fn push_curved(
        &mut self,
        geometry: &'static Geometry,
        vertices: impl IntoIterator<Item = u32>,
        nodes: impl IntoIterator<Item = Point>,
    ) {
        self.push(geometry.cell(), vertices);
        self.cells.last_mut().expect("it was pushed").geometry = Some(geometry);
        self.nodes.extend(nodes);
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

    pub(super) fn vertices_of(&self, cell: usize) -> &[u32] {
        let DraftCell {
            shape,
            first_vertex,
            ..
        } = self.cells[cell];
        &self.vertices[first_vertex as usize..][..shape.vertex_count()]
    }

    pub(super) fn nodes_of(&self, cell: usize) -> &[Point] {
        let DraftCell {
            geometry,
            first_node,
            ..
        } = self.cells[cell];
        &self.nodes[first_node..][..geometry.map_or(0, |geometry| geometry.nodes().len())]
    }

    pub(super) fn corners(&self, cell: usize) -> impl ExactSizeIterator<Item = Point> + Clone {
        self.vertices_of(cell)
            .iter()
            .map(|&v| self.points[v as usize])
    }

    /// The points that some cell has, ascending.
    pub(super) fn used_points(&self) -> Vec<u32> {
        let mut used = vec![false; self.points.len()];
        self.vertices.iter().for_each(|&v| used[v as usize] = true);
        (0..used.len() as u32)
            .filter(|&v| used[v as usize])
            .collect()
    }

    /// Drops the others, and keeps the order of these.
    pub(super) fn drop_unused_points(&mut self) {
        let used = self.used_points();
        if used.len() < self.points.len() {
            self.keep_points(&used);
        }
    }

    /// Drops the others too, and sorts these by a key of their position. It gives the old position of each.
    pub fn order_points<K: Ord>(&mut self, key: impl Fn(usize) -> K) -> Vec<u32> {
        let mut kept = self.used_points();
        kept.sort_unstable_by_key(|&point| key(point as usize));
        self.keep_points(&kept);
        kept
    }

    /// Keeps the given points, in that order, and gives the new number of each old one.
    pub(super) fn keep_points(&mut self, kept: &[u32]) -> Vec<u32> {
        let mut number = vec![NO_VERTEX; self.points.len()];
        (0..)
            .zip(kept)
            .for_each(|(new, &old)| number[old as usize] = new);
        self.points = kept.iter().map(|&v| self.points[v as usize]).collect();
        self.vertices
            .iter_mut()
            .for_each(|vertex| *vertex = number[*vertex as usize]);
        for marks in &mut self.marks {
            *marks = marks.renumbered(|vertex| number[vertex as usize]);
        }
        let renumbered = |facet: Key| {
            facet
                .into_iter()
                .filter(|&v| v != NO_VERTEX)
                .map(|v| number[v as usize])
        };
        for Listed { members, .. } in &mut self.facet_groups {
            members.retain(|&facet| renumbered(facet).all(|v| v != NO_VERTEX));
            members
                .iter_mut()
                .for_each(|facet| *facet = key(renumbered(*facet)));
        }
        for PeriodicSide { vertices, .. } in &mut self.sides {
            *vertices = vertices
                .iter()
                .map(|&v| number[v as usize])
                .filter(|&v| v != NO_VERTEX)
                .collect();
        }
        number
    }
}
