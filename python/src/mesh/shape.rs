//! The built-in domains.

use super::handle::Mesh;
use crate::{crew, element::Cell, errors::Result};
use pyo3::prelude::*;

/// A built-in domain, such as `Shape.Cube` or `Shape("l-shape")`.
///
/// Its boundary groups are left, right, bottom, top, front, back and inner.
#[pyclass(frozen, eq, module = "unisolve")]
#[derive(Clone, Copy, PartialEq)]
pub struct Shape(pub unisolve::Shape);

impl FromPyObject<'_, '_> for Shape {
    type Error = PyErr;

    fn extract(given: Borrowed<PyAny>) -> PyResult<Self> {
        match given.cast::<Self>() {
            Ok(shape) => Ok(*shape.get()),
            Err(_) => Ok(Self::new(given.extract()?)?),
        }
    }
}

#[pymethods]
#[allow(non_upper_case_globals)]
impl Shape {
    #[classattr]
    const Interval: Self = Self(unisolve::Shape::Interval);
    #[classattr]
    const Square: Self = Self(unisolve::Shape::Square);
    #[classattr]
    const Cube: Self = Self(unisolve::Shape::Cube);
    #[classattr]
    const LShape: Self = Self(unisolve::Shape::LShape);
    #[classattr]
    const SquareWithHole: Self = Self(unisolve::Shape::SquareWithHole);
    #[classattr]
    const LPrism: Self = Self(unisolve::Shape::LPrism);

    #[new]
    fn new(name: &str) -> Result<Self> {
        Ok(Self(name.parse()?))
    }

    /// A mesh with `n` boxes along a side of length 1, each split into cells of the given shape.
    fn mesh(&self, py: Python, cell: Cell, n: usize) -> Result<Mesh> {
        let shape = self.0;
        crew::run(py, move || shape.mesh(cell.0, n)).map(Mesh)
    }

    fn __repr__(&self) -> String {
        format!("Shape.{:?}", self.0)
    }
}
