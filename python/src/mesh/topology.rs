//! The entities and groups of a mesh, as arrays.

use super::handle::Mesh;
use crate::{
    arrays::{Array, indices_to_numpy},
    errors::{Result, refuse},
    helpers::Object,
};
use pyo3::prelude::*;

/// A group of cells or facets.
#[pyclass(frozen, module = "unisolve")]
pub struct Group(unisolve::Group);

#[pymethods]
impl Group {
    /// The dimension of its members.
    #[getter]
    fn dimension(&self) -> usize {
        self.0.dimension
    }

    /// Its number, which is unique within that dimension.
    #[getter]
    fn number(&self) -> u64 {
        self.0.number
    }

    /// Its name, if it has one.
    #[getter]
    fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    fn __repr__(&self) -> String {
        format!("<Group {} of dimension {}>", self.0, self.0.dimension)
    }
}

/// The vertices, edges, faces and cells of a mesh, and how they meet. Rows of unequal length are filled up with −1.
#[pyclass(frozen, module = "unisolve")]
pub struct Topology(Mesh);

#[pymethods]
impl Mesh {
    /// Its vertices, edges, faces and cells.
    #[getter]
    fn topology(&self) -> Topology {
        Topology(Self(self.0.clone()))
    }

    /// Its groups of cells and of facets.
    #[getter]
    fn groups(&self) -> Vec<Group> {
        self.0.groups().cloned().map(Group).collect()
    }

    /// The corners[cell, corner, coordinate], as an element takes them. All cells must have one shape.
    fn corners<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        let [cell] = self.0.shapes()[..] else {
            return refuse(
                "the cells have several shapes; `topology.vertices` lists the corners of each",
            );
        };
        let array = self.run(py, move |mesh| {
            let corners: Vec<_> = (0..mesh.cell_count())
                .flat_map(|cell| mesh.corners(cell))
                .collect();
            let shape = vec![
                mesh.cell_count(),
                cell.vertex_count(),
                mesh.space_dimension(),
            ];
            Ok(Array {
                shape,
                ..Array::of_points(&corners, mesh.space_dimension())
            })
        })?;
        array.into_numpy(py)
    }
}

impl Topology {
    fn list<'py>(
        &self,
        py: Python<'py>,
        list: impl FnOnce(unisolve::Topology) -> Vec<usize> + Send + 'static,
    ) -> Result<Object<'py>> {
        let indices = self.0.run(py, |mesh| Ok(list(mesh.topology())))?;
        Ok(indices_to_numpy(py, indices))
    }

    fn table<'py>(
        &self,
        py: Python<'py>,
        table: impl FnOnce(unisolve::Topology) -> Array<i64> + Send + 'static,
    ) -> Result<Object<'py>> {
        self.0
            .run(py, |mesh| Ok(table(mesh.topology())))?
            .into_numpy(py)
    }
}

#[pymethods]
impl Topology {
    /// The number of entities of a dimension.
    fn count(&self, py: Python, dimension: usize) -> Result<usize> {
        self.0
            .run(py, move |mesh| Ok(mesh.topology().count(dimension)))
    }

    /// The vertices[entity, corner] of the entities of a dimension, in the order of their reference cell's.
    fn vertices<'py>(&self, py: Python<'py>, dimension: usize) -> Result<Object<'py>> {
        self.table(py, move |all| {
            Array::of_lists(all.entities(dimension).map(|entity| entity.vertices()))
        })
    }

    /// The entities[cell, k] of a dimension that each cell has, in the order of `Cell.entities`.
    fn cell_entities<'py>(&self, py: Python<'py>, dimension: usize) -> Result<Object<'py>> {
        self.table(py, move |all| {
            Array::of_lists(
                all.cells()
                    .map(|cell| cell.entities(dimension).map(|entity| entity.index())),
            )
        })
    }

    /// The number by which messages know each cell: that in its file, or else its place among the given cells, from 1.
    fn cell_numbers<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.list(py, |all| {
            all.cells().map(|cell| cell.number() as usize).collect()
        })
    }

    /// The facets on the boundary.
    fn boundary_facets<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        self.list(py, |all| {
            all.boundary_facets().map(|facet| facet.index()).collect()
        })
    }

    /// The cells or facets of one of the mesh's groups.
    fn members<'py>(&self, py: Python<'py>, group: &Group) -> Result<Object<'py>> {
        let group = group.0.clone();
        self.list(py, move |all| {
            all.members(&group).map(|member| member.index()).collect()
        })
    }
}
