//! The shapes of cells.

use crate::{arrays::Array, errors::Result, helpers::Object};
use pyo3::{prelude::*, types::PyString};
use unisolve::CellMap;

/// The shape of a cell, and its reference cell. Its name, such as "triangle", serves wherever it does.
#[pyclass(frozen, module = "unisolve")]
#[derive(Clone, Copy)]
pub struct Cell(pub unisolve::Cell);

impl FromPyObject<'_, '_> for Cell {
    type Error = PyErr;

    fn extract(given: Borrowed<PyAny>) -> PyResult<Self> {
        match given.cast::<Self>() {
            Ok(cell) => Ok(*cell.get()),
            Err(_) => Ok(Self::new(given.extract()?)?),
        }
    }
}

#[pymethods]
#[allow(non_upper_case_globals)]
impl Cell {
    #[classattr]
    const Interval: Self = Self(unisolve::Cell::Interval);
    #[classattr]
    const Triangle: Self = Self(unisolve::Cell::Triangle);
    #[classattr]
    const Quadrilateral: Self = Self(unisolve::Cell::Quadrilateral);
    #[classattr]
    const Tetrahedron: Self = Self(unisolve::Cell::Tetrahedron);
    #[classattr]
    const Hexahedron: Self = Self(unisolve::Cell::Hexahedron);
    #[classattr]
    const Prism: Self = Self(unisolve::Cell::Prism);
    #[classattr]
    const Pyramid: Self = Self(unisolve::Cell::Pyramid);

    #[new]
    fn new(name: &str) -> Result<Self> {
        Ok(Self(name.parse()?))
    }

    /// The number of coordinates.
    #[getter]
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    /// Whether it is an interval, a triangle or a tetrahedron.
    #[getter]
    fn is_simplex(&self) -> bool {
        self.0.is_simplex()
    }

    /// The vertices of the reference cell, in the order that a cell's corners must have. A quadrilateral's go in a Z.
    #[getter]
    fn reference_vertices<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        Array::of_points(&self.0.reference_vertices(), self.0.dimension()).into_numpy(py)
    }

    /// The points of the reference cell that a curved cell of this degree takes to its nodes.
    fn reference_nodes<'py>(&self, py: Python<'py>, degree: usize) -> Result<Object<'py>> {
        let nodes = CellMap::reference_nodes(self.0, degree)?;
        Array::of_points(nodes, self.0.dimension()).into_numpy(py)
    }

    /// The vertices of each entity of a dimension: 1 for the edges, and so on.
    fn entities(&self, dimension: usize) -> Vec<&'static [usize]> {
        let entities = self.0.entities(dimension);
        entities.map(|entity| self.0.vertices_of(entity)).collect()
    }

    fn __eq__(&self, other: &Object) -> bool {
        match other.cast::<Self>() {
            Ok(other) => self.0 == other.get().0,
            Err(_) => other
                .extract::<&str>()
                .is_ok_and(|name| name == self.__str__()),
        }
    }

    fn __hash__(&self, py: Python) -> PyResult<isize> {
        PyString::new(py, &self.__str__()).hash()
    }

    fn __getnewargs__(&self) -> (String,) {
        (self.__str__(),)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("Cell('{}')", self.0)
    }
}
