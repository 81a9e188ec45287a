//! A problem on a sequence of meshes, and its table.

use super::{
    problem::Problem,
    solution::{Solution, watcher},
};
use crate::{
    arrays::to_numpy,
    crew,
    element::Cell,
    errors::{Result, warn},
    helpers::Object,
    mesh::{Mesh, Shape},
};
use pyo3::{exceptions::PyKeyError, prelude::*};
use std::{path::PathBuf, sync::Arc};

/// A problem, and the meshes to solve it on.
#[pyclass(frozen, module = "unisolve")]
pub struct Study {
    study: Arc<unisolve::Study>,
    /// What heads its table if it has no title.
    name: String,
}

/// The table of a study. It prints as `unisolve solve` shows it, and `results["l2"]` is a column.
#[pyclass(frozen, module = "unisolve")]
pub struct Results {
    text: String,
    html: String,
    json: String,
    /// The table with all digits, as `--out` writes it.
    #[pyo3(get)]
    csv: String,
    /// The plot, if there is a curve to draw.
    #[pyo3(get)]
    svg: Option<String>,
    columns: Vec<(String, Vec<Option<f64>>)>,
    last: Arc<unisolve::Solution>,
    warnings: Vec<String>,
}

impl Study {
    fn new(
        py: Python,
        name: &str,
        make: impl FnOnce() -> unisolve::Result<unisolve::Study> + Send + 'static,
    ) -> Result<Self> {
        let study = Arc::new(crew::run(py, make)?);
        warn(py, study.warnings())?;
        Ok(Self {
            study,
            name: name.to_owned(),
        })
    }
}

fn solve(
    study: &unisolve::Study,
    name: &str,
    each: impl Fn(&unisolve::Solution) -> unisolve::Result<()>,
) -> unisolve::Result<Results> {
    let mut table = unisolve_cli::Results::new(study, name);
    let mut text = String::new();
    let mut warnings = Vec::new();
    let mut last = None;
    study.solve(|solution| {
        table.push(solution, None)?;
        text += &table.lines_of_last_row();
        for warning in solution.warnings() {
            if !warnings.contains(warning) {
                warnings.push(warning.clone());
            }
        }
        last = Some(solution.clone());
        each(solution)
    })?;
    warnings.extend(table.missed_tolerance());
    Ok(Results {
        text: text + &table.footer(),
        html: table.html(),
        json: table.json().to_string(),
        csv: table.csv(),
        svg: table.plot(),
        columns: table.numbers(),
        last: Arc::new(last.expect("a study has a mesh")),
        warnings,
    })
}

#[pymethods]
impl Study {
    /// Reads a problem file, with the mesh and the specs that it names.
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> Result<Self> {
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Self::new(py, &name, move || unisolve::Study::read(path))
    }

    /// The study of a problem on a built-in shape, for each `n`.
    #[staticmethod]
    #[pyo3(signature = (problem, shape, cell, n, *, title = "Study"))]
    fn on_shape(
        py: Python,
        problem: &Problem,
        shape: Shape,
        cell: Cell,
        n: Vec<usize>,
        title: &str,
    ) -> Result<Self> {
        let problem = problem.0.clone();
        Self::new(py, title, move || {
            unisolve::Study::on_shape(problem, shape.0, cell.0, &n)
        })
    }

    /// The same on a mesh, for each number of uniform refinements.
    #[staticmethod]
    #[pyo3(signature = (problem, mesh, refine, *, title = "Study"))]
    fn on_mesh(
        py: Python,
        problem: &Problem,
        mesh: &Mesh,
        refine: Vec<usize>,
        title: &str,
    ) -> Result<Self> {
        let (problem, mesh) = (problem.0.clone(), mesh.0.clone());
        Self::new(py, title, move || {
            unisolve::Study::on_mesh(problem, &mesh, &refine)
        })
    }

    /// A copy of its problem.
    #[getter]
    fn problem(&self) -> Problem {
        Problem(self.study.problem().clone())
    }

    /// Its title, or else the name of its file.
    #[getter]
    fn title(&self) -> &str {
        self.study.title().unwrap_or(&self.name)
    }

    /// Solves on each mesh in turn, or adaptively, and calls `each` with every solution.
    #[pyo3(signature = (each = None))]
    fn solve(&self, py: Python, each: Option<Py<PyAny>>) -> Result<Results> {
        let (study, name, each) = (self.study.clone(), self.name.clone(), watcher(each));
        let results = crew::run(py, move || solve(&study, &name, each))?;
        warn(py, &results.warnings)?;
        Ok(results)
    }

    fn __repr__(&self) -> String {
        format!("<Study: {}>", self.title())
    }
}

#[pymethods]
impl Results {
    /// The solution on the last mesh.
    #[getter]
    fn solution(&self) -> Solution {
        Solution(self.last.clone())
    }

    /// What `unisolve solve --json` prints.
    #[getter]
    fn json<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        py.import("json")?.call_method1("loads", (&self.json,))
    }

    /// The names of the columns. With these, `dict(results)` is the whole table.
    fn keys(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.keys().into_pyobject(py)?.call_method0("__iter__")
    }

    /// A gap, such as the rate in the first row, is NaN.
    fn __getitem__<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Object<'py>> {
        let Some((_, column)) = self.columns.iter().find(|(known, _)| known == name) else {
            return Err(PyKeyError::new_err(format!(
                "there is no column `{name}`, but {}",
                self.keys().join(", ")
            )));
        };
        Ok(to_numpy(
            py,
            column
                .iter()
                .map(|value| value.unwrap_or(f64::NAN))
                .collect(),
        ))
    }

    fn __repr__(&self) -> &str {
        self.text.trim_end()
    }

    fn _repr_html_(&self) -> String {
        format!(
            "<div>\n{}{}</div>",
            self.html,
            self.svg.as_deref().unwrap_or_default()
        )
    }
}
