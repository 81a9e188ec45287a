//! A mesh, and the meshes that are made from it.

use crate::{
    arrays::{Array, index_list},
    crew,
    element::Cell,
    errors::{Result, refuse, warn},
    helpers::{self, Object},
};
use pyo3::prelude::*;
use std::{cell::RefCell, collections::HashMap, path::PathBuf};
use unisolve::{MeshFile, Point};

/// A mesh. `Mesh(cell, points, cells)` makes one from arrays, and `MeshBuilder` adds groups and other shapes.
///
/// Cells list their vertices as Gmsh and VTK do. The mesh sorts its cells and their corners; see `topology`.
#[pyclass(frozen, module = "unisolve")]
pub struct Mesh(pub unisolve::Mesh);

impl Mesh {
    /// Does something with the mesh.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&unisolve::Mesh) -> unisolve::Result<T> + Send + 'static,
    ) -> Result<T> {
        let mesh = self.0.clone();
        crew::run(py, move || work(&mesh))
    }

    fn from_file(
        py: Python,
        open: impl FnOnce() -> unisolve::Result<MeshFile> + Send + 'static,
    ) -> Result<Self> {
        let (warnings, mesh) = crew::run(py, move || {
            let file = open()?;
            Ok((file.warnings(), file.into_mesh()?))
        })?;
        warn(py, &warnings)?;
        Ok(Self(mesh))
    }
}

#[pymethods]
impl Mesh {
    /// Reads Gmsh, VTU, legacy VTK, Medit, Abaqus or MFEM.
    ///
    /// `straight` uses only the corners of curved cells, and `periodic` joins the sides that the file pairs.
    #[staticmethod]
    #[pyo3(signature = (path, *, straight = false, periodic = false))]
    fn read(py: Python, path: PathBuf, straight: bool, periodic: bool) -> Result<Self> {
        Self::from_file(py, move || {
            let file = MeshFile::read(path)?;
            let file = if straight { file.straight() } else { file };
            if periodic { file.periodic() } else { Ok(file) }
        })
    }

    /// The same for a file that is in memory, which messages call `name`.
    #[staticmethod]
    #[pyo3(signature = (contents, name = "<mesh>"))]
    fn parse(py: Python, contents: &[u8], name: &str) -> Result<Self> {
        let (contents, name) = (contents.to_vec(), name.to_owned());
        Self::from_file(py, move || MeshFile::parse(&name, &contents))
    }

    /// From a `meshio.Mesh`, with its curved cells. Its cell sets become groups, as do the numbers in one array of its
    /// cell data: that which `groups` names, or else one that `read` would take. Point sets are left out.
    #[staticmethod]
    #[pyo3(signature = (mesh, groups = None))]
    fn from_meshio<'py>(mesh: &Object<'py>, groups: Option<&str>) -> Result<Object<'py>> {
        helpers::call(mesh.py(), ["_meshio", "from_meshio"], (mesh, groups), None)
    }

    /// The shape of the cells; if they have several, the first of `shapes`.
    #[getter]
    fn cell(&self) -> Cell {
        Cell(self.0.cell())
    }

    /// The shapes that its cells have.
    #[getter]
    fn shapes(&self) -> Vec<Cell> {
        self.0.shapes().into_iter().map(Cell).collect()
    }

    /// The number of cells.
    #[getter]
    fn cell_count(&self) -> usize {
        self.0.cell_count()
    }

    /// The dimension of the cells.
    #[getter]
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    /// The number of coordinates.
    #[getter]
    fn space_dimension(&self) -> usize {
        self.0.space_dimension()
    }

    /// The highest degree of a cell's map: 1 if all edges are straight.
    #[getter]
    fn geometry_degree(&self) -> usize {
        self.0.geometry_degree()
    }

    /// Whether some of its sides are joined.
    #[getter]
    fn is_periodic(&self) -> bool {
        self.0.is_periodic()
    }

    /// A copy of the places[vertex, coordinate].
    #[getter]
    fn points<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        Array::of_points(self.0.points(), self.0.space_dimension()).into_numpy(py)
    }

    /// The total length, area or volume.
    fn volume(&self, py: Python) -> Result<f64> {
        self.run(py, |mesh| Ok(mesh.volume()))
    }

    /// The mesh with every edge halved `levels` times.
    #[pyo3(signature = (levels = 1))]
    fn refine_uniformly(&self, py: Python, levels: usize) -> Result<Self> {
        self.run(py, move |mesh| mesh.refine_uniformly(levels))
            .map(Self)
    }

    /// The mesh with the marked cells bisected, and as many others as keep it conforming.
    fn bisect(&self, py: Python, marked: &Object) -> Result<Self> {
        let marked = index_list(marked, "marked")?;
        self.run(py, move |mesh| mesh.bisect(&marked)).map(Self)
    }

    /// The mesh with its two ends along each of some axes joined, where 0 is x.
    fn periodic_along(&self, py: Python, axes: Vec<usize>) -> Result<Self> {
        self.run(py, move |mesh| mesh.periodic_along(&axes))
            .map(Self)
    }

    /// Its image in curved cells of a degree. `map` takes the coordinates x[3, n] of points, and gives their images.
    fn mapped(&self, py: Python, degree: usize, map: &Object) -> Result<Self> {
        // The library asks for one point at a time, so a first pass finds out which it wants.
        let points = self.run(py, move |mesh| {
            let asked = RefCell::new(Vec::new());
            mesh.mapped(degree, |point| {
                asked.borrow_mut().push(point);
                point
            })?;
            Ok(asked.into_inner())
        })?;
        let given = Array::of_points(&points, 3).into_numpy(py)?;
        let images = helpers::call(py, ["_sampler", "images"], (map, given), None)?;
        let images = Array::points(&images, "the value of `map`", 1)?.values;
        if images.len() != points.len() {
            return refuse("`map` must give one point for each that it takes");
        }
        let mapped = self.run(py, move |mesh| {
            let key = |point: Point| point.map(f64::to_bits);
            let images: HashMap<_, _> = points.into_iter().map(key).zip(images).collect();
            mesh.mapped(degree, |point| images[&key(point)])
        });
        mapped.map(Self)
    }

    /// Saves it as a Gmsh file.
    fn write_gmsh(&self, py: Python, path: PathBuf) -> Result<()> {
        self.run(py, move |mesh| mesh.write_gmsh(path))
    }

    fn __repr__(&self) -> String {
        format!("<Mesh: {:?}>", self.0)
    }
}
