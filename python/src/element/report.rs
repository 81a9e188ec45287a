//! What the checker finds.

use super::cell::Cell;
use crate::{errors::Result, helpers::dict, record::record};
use pyo3::{prelude::*, types::PyDict};
use unisolve::inspect;

record! {
    /// The outcome of one check.
    Verdict {
        /// What was checked.
        check: &'static str,
        /// Whether it holds.
        passed: bool,
        /// What was found.
        finding: String,
    }
}

/// All that the checker found out about an element. It prints as `unisolve check` shows it, and is true if it passed.
#[pyclass(frozen, module = "unisolve")]
pub struct Report(pub inspect::Report);

#[pymethods]
impl Report {
    /// Whether every check holds.
    #[getter]
    fn passed(&self) -> bool {
        self.0.passed()
    }

    /// The cell.
    #[getter]
    fn cell(&self) -> Cell {
        Cell(self.0.cell)
    }

    /// The degree.
    #[getter]
    fn degree(&self) -> usize {
        self.0.degree
    }

    /// The number of functionals.
    #[getter]
    fn dofs(&self) -> usize {
        self.0.dofs
    }

    /// The dimension of the shape space.
    #[getter]
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    /// The checks, in order.
    #[getter]
    fn verdicts(&self) -> Vec<Verdict> {
        let verdict = |verdict: &inspect::Verdict| Verdict {
            check: verdict.check,
            passed: verdict.passed,
            finding: verdict.finding.clone(),
        };
        self.0.verdicts.iter().map(verdict).collect()
    }

    /// The order of the best approximation in each norm.
    #[getter]
    fn rates<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let rates = self.0.degrees.iter().flat_map(|degrees| degrees.rates());
        dict(py, rates.map(|rate| (rate.norm, rate.order)))
    }

    /// How far each trace is continuous between cells, in words.
    #[getter]
    fn continuity<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let traces = self.0.continuity.iter();
        dict(
            py,
            traces.map(|found| (found.trace, found.smoothness.to_string())),
        )
    }

    fn __bool__(&self) -> bool {
        self.0.passed()
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}
