//! Meshes from arrays.

use super::handle::Mesh;
use crate::{
    arrays::{Array, index_list},
    crew,
    element::Cell,
    errors::{Result, refuse},
    helpers::Object,
};
use pyo3::prelude::*;

/// Collects the points[vertex, coordinate], cells and groups of a `Mesh`. Each method changes it, and returns it.
#[pyclass(module = "unisolve")]
pub struct MeshBuilder(unisolve::MeshBuilder);

type This<'py> = PyRefMut<'py, MeshBuilder>;

/// A list of vertices in each row.
fn rows(given: &Object, what: &str) -> Result<Array<usize>> {
    let rows = Array::indices(given, what)?.with_rank(what, &[2], "[n, vertices]")?;
    if rows.shape[1] == 0 {
        return refuse(format!("`{what}` has no vertices"));
    }
    Ok(rows)
}

impl MeshBuilder {
    fn change(&mut self, change: impl FnOnce(unisolve::MeshBuilder) -> unisolve::MeshBuilder) {
        self.0 = change(std::mem::replace(
            &mut self.0,
            unisolve::MeshBuilder::new(Vec::new()),
        ));
    }

    fn add(&mut self, cell: Cell, cells: &Object) -> Result<()> {
        let cells = rows(cells, "cells")?;
        self.change(|builder| builder.add_cells(cell.0, cells.values.chunks(cells.shape[1])));
        Ok(())
    }
}

#[pymethods]
impl MeshBuilder {
    #[new]
    fn new(points: &Object) -> Result<Self> {
        let points = Array::points(points, "points", 1)?;
        if points.shape.len() != 1 {
            return refuse("`points` must have the shape [vertex, coordinate]");
        }
        Ok(Self(unisolve::MeshBuilder::new(points.values)))
    }

    /// Adds cells[cell, corner] of one shape, with their vertices around the bottom and then around the top.
    fn add_cells<'py>(mut this: This<'py>, cell: Cell, cells: &Object) -> Result<This<'py>> {
        this.add(cell, cells)?;
        Ok(this)
    }

    /// Adds a group of cells, which are counted from 0 in the order in which they are added. `name` may be None.
    fn add_region<'py>(
        mut this: This<'py>,
        number: u64,
        name: Option<&str>,
        cells: &Object,
    ) -> Result<This<'py>> {
        let cells = index_list(cells, "cells")?;
        this.change(|builder| builder.add_region(number, name, cells));
        Ok(this)
    }

    /// Adds a group of facets[facet, vertex]. `name` may be None.
    fn add_facet_group<'py>(
        mut this: This<'py>,
        number: u64,
        name: Option<&str>,
        facets: Vec<Vec<usize>>,
    ) -> This<'py> {
        this.change(|builder| builder.add_facet_group(number, name, facets));
        this
    }

    /// The mesh, or the first fault in what was given.
    fn build(&self, py: Python) -> Result<Mesh> {
        let builder = self.0.clone();
        crew::run(py, move || builder.build()).map(Mesh)
    }
}

#[pymethods]
impl Mesh {
    #[new]
    fn new(py: Python, cell: Cell, points: &Object, cells: &Object) -> Result<Self> {
        let mut builder = MeshBuilder::new(points)?;
        builder.add(cell, cells)?;
        crew::run(py, move || builder.0.build()).map(Self)
    }
}
