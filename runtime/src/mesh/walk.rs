//! Views through which a program walks the vertices, edges, faces and cells of a mesh.
//!
//! Each entity tells its own shape and lists its own vertices, so none of this depends on how a mesh stores them.

use super::{data::Mesh, group::Group, topology::FacetSide};
use crate::Result;
use unisolve_compiler::{Cell, Entity};
use unisolve_elements::{CellMap, prelude::*};

/// The entities of a [`Mesh`] and how they meet. Those of each dimension have the indices 0, 1, ….
///
/// [`MeshBuilder`](super::MeshBuilder) has an example.
#[derive(Clone, Copy, Debug)]
pub struct Topology<'a> {
    mesh: &'a Mesh,
}

/// A vertex, edge, face or cell of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct MeshEntity<'a> {
    mesh: &'a Mesh,
    dimension: usize,
    index: usize,
}

/// A cell of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct MeshCell<'a>(MeshEntity<'a>);

/// An entity of a mesh that has one dimension less than its cells.
#[derive(Clone, Copy, Debug)]
pub struct MeshFacet<'a>(MeshEntity<'a>);

impl Mesh {
    /// The vertices, edges, faces and cells, and how they meet.
    pub fn topology(&self) -> Topology<'_> {
        Topology { mesh: self }
    }
}

impl<'a> Topology<'a> {
    fn at(self, dimension: usize, index: usize) -> MeshEntity<'a> {
        let mesh = self.mesh;
        MeshEntity {
            mesh,
            dimension,
            index,
        }
    }

    /// The number of entities of a dimension, which is 0 above that of the mesh.
    pub fn count(self, dimension: usize) -> usize {
        match dimension <= self.mesh.dimension() {
            true => self.mesh.entity_count(dimension),
            false => 0,
        }
    }

    /// The entity with this dimension and index, if there is one.
    pub fn entity(self, dimension: usize, index: usize) -> Option<MeshEntity<'a>> {
        (index < self.count(dimension)).then(|| self.at(dimension, index))
    }

    /// The entities of a dimension, by index.
    pub fn entities(self, dimension: usize) -> impl ExactSizeIterator<Item = MeshEntity<'a>> {
        (0..self.count(dimension)).map(move |index| self.at(dimension, index))
    }

    /// The cell with this index, if there is one.
    pub fn cell(self, index: usize) -> Option<MeshCell<'a>> {
        self.entity(self.mesh.dimension(), index).map(MeshCell)
    }

    /// The cells, by index.
    pub fn cells(self) -> impl ExactSizeIterator<Item = MeshCell<'a>> {
        self.entities(self.mesh.dimension()).map(MeshCell)
    }

    /// The facet with this index, if there is one.
    pub fn facet(self, index: usize) -> Option<MeshFacet<'a>> {
        self.entity(self.mesh.dimension() - 1, index).map(MeshFacet)
    }

    /// The facets, by index.
    pub fn facets(self) -> impl ExactSizeIterator<Item = MeshFacet<'a>> {
        self.entities(self.mesh.dimension() - 1).map(MeshFacet)
    }

    /// The facets on the boundary, by index.
    pub fn boundary_facets(self) -> impl Iterator<Item = MeshFacet<'a>> {
        self.facets().filter(|facet| facet.is_on_boundary())
    }

    /// The cells or facets of one of [`Mesh::groups`], by index. A group that the mesh does not have has none.
    pub fn members(self, group: &Group) -> impl ExactSizeIterator<Item = MeshEntity<'a>> + use<'a> {
        let dimension = group.dimension;
        let found = self
            .mesh
            .groups_of(dimension)
            .find(|own| own.group == *group);
        let members = found.map_or(&[][..], |own| &own.members);
        members
            .iter()
            .map(move |&index| self.at(dimension, index as usize))
    }
}

impl<'a> MeshEntity<'a> {
    /// 0 for a vertex, 1 for an edge, and so on.
    pub fn dimension(self) -> usize {
        self.dimension
    }

    /// Its place among the entities of its dimension. That of a vertex is also its place in [`Mesh::points`].
    pub fn index(self) -> usize {
        self.index
    }

    /// Its shape.
    pub fn shape(self) -> Cell {
        let FacetSide { cell, facet } = self.in_first_cell();
        self.mesh.block(cell).shape.shape_of(facet)
    }

    /// An edge, a face or a cell is as the first of its cells has it. A vertex gives one of the first cell.
    fn in_first_cell(self) -> FacetSide {
        let Self {
            mesh,
            dimension,
            index,
        } = self;
        let facet = Entity {
            dimension,
            index: 0,
        };
        match dimension {
            0 => FacetSide { cell: 0, facet },
            _ if dimension == mesh.dimension() => FacetSide { cell: index, facet },
            _ => mesh.occurrence(dimension, mesh.numbering(dimension).first[index]),
        }
    }

    /// The indices of its vertices, in the order of the corners of its reference cell, as in [`Mesh::corners`].
    pub fn vertices(self) -> impl ExactSizeIterator<Item = usize> + Clone + use<'a> {
        (0..self.shape().vertex_count()).map(move |corner| self.vertex(corner))
    }

    fn vertex(self, corner: usize) -> usize {
        if self.dimension == 0 {
            return self.index;
        }
        let FacetSide { cell, facet } = self.in_first_cell();
        let block = self.mesh.block(cell);
        block.vertices(cell)[block.shape.vertices_of(facet)[corner]] as usize
    }

    /// It as a cell, if it is one.
    pub fn as_cell(self) -> Option<MeshCell<'a>> {
        (self.dimension == self.mesh.dimension()).then_some(MeshCell(self))
    }

    /// It as a facet, if it is one.
    pub fn as_facet(self) -> Option<MeshFacet<'a>> {
        (self.dimension + 1 == self.mesh.dimension()).then_some(MeshFacet(self))
    }
}

impl<'a> MeshCell<'a> {
    /// Its place in the mesh, as [`Mesh::corners`] and [`Mesh::bisect`] take it.
    pub fn index(self) -> usize {
        self.0.index
    }

    /// The number by which messages know it: that in its file, or else its place among the given cells, from 1.
    pub fn number(self) -> u64 {
        self.0.mesh.tag(self.0.index)
    }

    /// Its shape.
    pub fn shape(self) -> Cell {
        self.0.shape()
    }

    /// The indices of its vertices, in the order of [`Mesh::corners`], which need not be the given one.
    pub fn vertices(self) -> impl ExactSizeIterator<Item = usize> + Clone + use<'a> {
        self.0.vertices()
    }

    /// Its entities of a dimension, in the order of the reference cell: lexicographic, by their corners.
    pub fn entities(self, dimension: usize) -> impl ExactSizeIterator<Item = MeshEntity<'a>> {
        let MeshEntity {
            mesh, index: cell, ..
        } = self.0;
        let count = match dimension <= mesh.dimension() {
            true => self.shape().entity_vertices(dimension).len(),
            false => 0,
        };
        (0..count).map(move |local| {
            if dimension == mesh.dimension() {
                return self.0;
            }
            let index = mesh.entities_of(cell, dimension)[local];
            mesh.topology().at(dimension, index as usize)
        })
    }

    /// Its place, for [`Element::basis_on`](crate::Element::basis_on) and the like. A cell of a surface or a curve has none.
    pub fn map(self) -> Result<CellMap> {
        let block = self.0.mesh.block(self.0.index);
        if let Some(geometry) = block.geometry {
            return CellMap::curved(block.shape, geometry.degree(), block.nodes(self.0.index));
        }
        // A box whose corners were rounded stands for the parallelepiped that assembly takes it for.
        let affine = self.0.mesh.map(self.0.index);
        let mut corners = self.shape().reference_vertices();
        corners.iter_mut().for_each(|at| *at = affine.apply(*at));
        CellMap::affine(self.shape(), &corners)
    }

    /// Its facets, in the order of [`Self::entities`].
    pub fn facets(self) -> impl ExactSizeIterator<Item = MeshFacet<'a>> {
        self.entities(self.0.dimension - 1).map(MeshFacet)
    }
}

impl<'a> MeshFacet<'a> {
    /// Its place among the facets.
    pub fn index(self) -> usize {
        self.0.index
    }

    /// Its shape.
    pub fn shape(self) -> Cell {
        self.0.shape()
    }

    /// The indices of its vertices, in the order of the corners of its reference cell.
    pub fn vertices(self) -> impl ExactSizeIterator<Item = usize> + Clone + use<'a> {
        self.0.vertices()
    }

    /// Whether it is on the boundary of the domain.
    pub fn is_on_boundary(self) -> bool {
        self.0.mesh.is_on_boundary(self.0.index as u32)
    }

    /// The one or two cells that it bounds, by index.
    pub fn cells(self) -> impl ExactSizeIterator<Item = MeshCell<'a>> {
        let mesh = self.0.mesh;
        let [first, last] = mesh.sides(self.0.index as u32);
        let count = if first == last { 1 } else { 2 };
        let cells = [first.cell, last.cell].into_iter().take(count);
        cells.map(move |cell| MeshCell(mesh.topology().at(mesh.dimension(), cell)))
    }
}
