//! A family of elements.

use super::{cell::Cell, exact::ExactBasis, report::Report};
use crate::{
    crew,
    errors::Result,
    helpers::{self, Object},
};
use pyo3::{prelude::*, types::PyRange};
use std::path::PathBuf;

/// A family of elements, from a name of the catalogue, the path of a spec, or the text of one.
///
/// Where a method is given no cell or degree, it takes the usual cell and the lowest degree.
#[pyclass(frozen, module = "unisolve")]
pub struct Family(pub unisolve::Family);

impl Family {
    /// Does something for one cell and degree.
    pub(super) fn run<T: Send + 'static>(
        &self,
        py: Python,
        cell: Option<Cell>,
        degree: Option<usize>,
        work: fn(&unisolve::Family, unisolve::Cell, usize) -> unisolve::Result<T>,
    ) -> Result<T> {
        let family = self.0.clone();
        let cell = cell.map_or(family.usual_cell(), |cell| cell.0);
        let degree = degree.unwrap_or(*family.degrees_on(cell).start());
        crew::run(py, move || work(&family, cell, degree))
    }
}

#[pymethods]
impl Family {
    #[new]
    fn new(py: Python, source: &Object) -> Result<Self> {
        match source.extract::<String>() {
            // No name or path has the lines that a spec needs.
            Ok(text) if text.trim().contains(['\n', '\r']) => Self::parse(py, text, "<spec>"),
            Ok(text) => crew::run(py, move || unisolve::Family::find(&text, "")).map(Self),
            Err(_) => Self::read(py, source.extract()?),
        }
    }

    /// The family of the catalogue with this name or alias.
    #[staticmethod]
    fn named(py: Python, name: String) -> Result<Self> {
        crew::run(py, move || unisolve::Family::named(&name)).map(Self)
    }

    /// The family that a spec file describes.
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> Result<Self> {
        crew::run(py, move || unisolve::Family::read(path)).map(Self)
    }

    /// The same for the text of a spec, which messages call `name`.
    #[staticmethod]
    #[pyo3(signature = (text, name = "<spec>"))]
    fn parse(py: Python, text: String, name: &str) -> Result<Self> {
        let name = name.to_owned();
        crew::run(py, move || unisolve::Family::parse(&name, &text)).map(Self)
    }

    /// All families that are built in.
    #[staticmethod]
    fn catalogue(py: Python) -> Result<Vec<Self>> {
        let families = crew::run(py, || Ok(unisolve::Family::catalogue()))?;
        Ok(families.iter().cloned().map(Self).collect())
    }

    /// Its name.
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// One line for people.
    #[getter]
    fn title(&self) -> &str {
        self.0.title()
    }

    /// Where it was published.
    #[getter]
    fn citation(&self) -> &str {
        self.0.citation()
    }

    /// The text of its spec.
    #[getter]
    fn spec_text(&self) -> &str {
        self.0.spec_text()
    }

    /// The cells on which it is defined.
    #[getter]
    fn cells(&self) -> Vec<Cell> {
        self.0.cells().iter().copied().map(Cell).collect()
    }

    /// The degrees that may be asked for on one of its cells.
    fn degrees_on<'py>(&self, py: Python<'py>, cell: Cell) -> PyResult<Bound<'py, PyRange>> {
        let degrees = self.0.degrees_on(cell.0);
        let end = if self.0.cells().contains(&cell.0) {
            degrees.end() + 1
        } else {
            0
        };
        PyRange::new(py, *degrees.start() as isize, end as isize)
    }

    /// Checks unisolvence, continuity, the polynomial order and the complex. A failed check is no exception.
    #[pyo3(signature = (cell = None, degree = None))]
    fn check(&self, py: Python, cell: Option<Cell>, degree: Option<usize>) -> Result<Report> {
        self.run(py, cell, degree, unisolve::Family::check)
            .map(Report)
    }

    /// The exact basis on the reference cell.
    #[pyo3(signature = (cell = None, degree = None))]
    fn exact_basis(
        &self,
        py: Python,
        cell: Option<Cell>,
        degree: Option<usize>,
    ) -> Result<ExactBasis> {
        self.run(py, cell, degree, unisolve::Family::exact_basis)
            .map(ExactBasis)
    }

    /// What `unisolve basis --format c` prints.
    #[pyo3(signature = (cell = None, degree = None))]
    fn c_header(&self, py: Python, cell: Option<Cell>, degree: Option<usize>) -> Result<String> {
        self.run(py, cell, degree, unisolve::Family::c_header)
    }

    fn __repr__(&self) -> String {
        format!("<Family {}>", self.0.name())
    }

    fn _repr_html_<'py>(this: &Bound<'py, Self>) -> Result<Object<'py>> {
        helpers::call(this.py(), ["_display", "family_html"], (this,), None)
    }
}
