//! What a solve gives.

use crate::{
    algebra::Solve,
    arrays::{Array, index_list, to_numpy},
    crew,
    errors::{Result, refuse},
    helpers::{self, Object, dict},
    mesh::Mesh,
    record::record,
    space::Function,
    sparse,
};
use pyo3::{prelude::*, types::PyDict};
use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

record! {
    /// A point of time that a run has reached.
    Step {
        /// The steps so far: 0 for the initial state.
        number: usize,
        /// The steps of the whole run.
        count: usize,
        /// The time.
        time: f64,
    }
}

record! {
    /// An estimate of the error.
    Estimate {
        /// The estimate.
        total: f64,
        /// The estimators that it is made of, by name.
        parts: BTreeMap<&'static str, f64>,
        /// The total over the error that it estimates, if that is known.
        effectivity: Option<f64>,
    }
}

/// The solution of a problem on one mesh.
#[pyclass(frozen, module = "unisolve")]
pub struct Solution(pub Arc<unisolve::Solution>);

impl Solution {
    /// Does something with the solution.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&unisolve::Solution) -> unisolve::Result<T> + Send + 'static,
    ) -> Result<T> {
        let solution = self.0.clone();
        crew::run(py, move || work(&solution))
    }
}

/// What the library takes for a function that Python may have given, to be shown solutions.
pub(super) fn watcher(
    each: Option<Py<PyAny>>,
) -> impl Fn(&unisolve::Solution) -> unisolve::Result<()> + Send {
    let each = each.map(Arc::new);
    move |state| {
        let Some(each) = each.clone() else {
            return Ok(());
        };
        let state = Solution(Arc::new(state.clone()));
        crew::call_back(move |py| {
            each.call1(py, (state,))?;
            Ok(())
        })
    }
}

#[pymethods]
impl Solution {
    /// The mesh.
    #[getter]
    fn mesh(&self) -> Mesh {
        Mesh(self.0.mesh().clone())
    }

    /// The degrees of freedom of the first field, those on the boundary included.
    #[getter]
    fn dofs(&self) -> usize {
        self.0.dofs()
    }

    /// The number of cells.
    #[getter]
    fn cells(&self) -> usize {
        self.0.cells()
    }

    /// The fields, by name.
    #[getter]
    fn fields<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        dict(
            py,
            self.0
                .fields()
                .map(|(name, function)| (name, Function(function.clone()))),
        )
    }

    /// The field with the given name.
    fn field(&self, name: &str) -> Result<Function> {
        Ok(Function(self.0.field(name)?.clone()))
    }

    /// The error in each norm; none if no exact solution was given.
    #[getter]
    fn errors<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        dict(
            py,
            self.0
                .errors()
                .iter()
                .map(|norm| (&norm.name, norm.absolute)),
        )
    }

    /// The same over the norms of the exact solution, where those are not zero.
    #[getter]
    fn relative_errors<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let norms = self.0.errors().iter();
        dict(
            py,
            norms.filter_map(|norm| Some((&norm.name, norm.relative?))),
        )
    }

    /// The non-zero eigenvalues in ascending order.
    #[getter]
    fn eigenvalues<'py>(&self, py: Python<'py>) -> Object<'py> {
        to_numpy(py, self.0.eigenvalues().to_vec())
    }

    /// The multiplicity of the eigenvalue zero.
    #[getter]
    fn harmonic_fields(&self) -> usize {
        self.0.harmonic_fields()
    }

    /// The norms of the residual in the last run of Newton's method, each over the first.
    #[getter]
    fn residuals<'py>(&self, py: Python<'py>) -> Object<'py> {
        to_numpy(py, self.0.residuals().to_vec())
    }

    /// For a flow, the largest |div u − g|.
    #[getter]
    fn divergence(&self) -> Option<f64> {
        self.0.divergence()
    }

    /// In time, how far the run has come.
    #[getter]
    fn step(&self) -> Option<Step> {
        self.0.step().map(|step| Step {
            number: step.number,
            count: step.count,
            time: step.time,
        })
    }

    /// The error estimate, if it comes from an adaptive loop.
    #[getter]
    fn estimate(&self) -> Option<Estimate> {
        self.0.estimate().map(|estimate| Estimate {
            total: estimate.total,
            parts: estimate.parts.iter().copied().collect(),
            effectivity: estimate.effectivity,
        })
    }

    /// What may make it other than the solution that was meant.
    #[getter]
    fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// The linear solves.
    #[getter]
    fn solves(&self) -> Vec<Solve> {
        Solve::all(self.0.solves())
    }

    /// The time of each phase.
    #[getter]
    fn seconds<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        dict(py, self.0.seconds().iter().copied())
    }

    /// After `Problem.keep_matrices`, the systems by name. They can only be read.
    #[getter]
    fn matrices<'py>(this: &Bound<'py, Self>) -> Result<Bound<'py, PyDict>> {
        let views = PyDict::new(this.py());
        for (name, matrix) in this.get().0.matrices() {
            // SAFETY: the class is frozen, and a solution never changes its matrices.
            views.set_item(name, unsafe { sparse::view(matrix, this) }?)?;
        }
        Ok(views)
    }

    /// The values of what `Problem.integral` has named.
    fn integrals<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        dict(py, self.run(py, unisolve::Solution::integrals)?)
    }

    /// The value of a sum of integrals in the fields and the data, such as "dot(u, n) * ds(outlet)".
    fn integrate(&self, py: Python, form: String) -> Result<f64> {
        self.run(py, move |solution| solution.integrate(&form))
    }

    /// Each cell's share of such a sum.
    fn indicators<'py>(&self, py: Python<'py>, form: String) -> Result<Object<'py>> {
        Ok(to_numpy(
            py,
            self.run(py, move |solution| solution.indicators(&form))?,
        ))
    }

    /// An expression such as "curl(u)" at points[..., coordinate], as [..., *value].
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        expression: String,
        points: &Object,
    ) -> Result<Object<'py>> {
        let points = Array::points(points, "points", self.0.mesh().space_dimension())?;
        let array = self.run(py, move |solution| {
            Ok(Array {
                values: solution.evaluate_all(&expression, &points.values)?,
                shape: [points.shape, solution.value_shape(&expression)?].concat(),
            })
        })?;
        array.into_numpy(py)
    }

    /// The same at points[point, coordinate] of the reference cell in each of some cells, as [cell, point, *value].
    ///
    /// It is much faster, and keeps the jumps between cells.
    fn evaluate_in<'py>(
        &self,
        py: Python<'py>,
        expression: String,
        cells: &Object,
        points: &Object,
    ) -> Result<Object<'py>> {
        let cells = index_list(cells, "cells")?;
        let points = Array::points(points, "points", self.0.mesh().dimension())?;
        if points.shape.len() != 1 {
            return refuse("`points` must have the shape [point, coordinate]");
        }
        let array = self.run(py, move |solution| {
            Ok(Array {
                values: solution.evaluate_in(&expression, &cells, &points.values)?,
                shape: [
                    vec![cells.len()],
                    points.shape,
                    solution.value_shape(&expression)?,
                ]
                .concat(),
            })
        })?;
        array.into_numpy(py)
    }

    /// Saves the fields for ParaView.
    fn write_vtu(&self, py: Python, path: PathBuf) -> Result<()> {
        self.run(py, move |solution| solution.write_vtu(path))
    }

    /// Draws an expression, by default the first field, with Matplotlib, and returns the axes.
    ///
    /// A vector or a matrix is shown by its size, and a plane vector also by arrows. A solid is cut open where y is half
    /// way. Other keywords go to Matplotlib, such as `cmap`.
    #[pyo3(signature = (expression = None, *, ax = None, **style))]
    fn plot<'py>(
        this: &Bound<'py, Self>,
        expression: Option<&str>,
        ax: Option<Object<'py>>,
        style: Option<&Bound<'py, PyDict>>,
    ) -> Result<Object<'py>> {
        helpers::call(this.py(), ["_plot", "plot"], (this, expression, ax), style)
    }

    fn __repr__(&self) -> String {
        let field = |(name, function): (&str, &unisolve::Function)| {
            format!("{name} in {}", function.space().element())
        };
        let fields: Vec<String> = self.0.fields().map(field).collect();
        format!("<Solution: {} on {:?}>", fields.join(", "), self.0.mesh())
    }
}
