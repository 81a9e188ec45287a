//! What is to be solved.

use super::{
    options::{Adapt, Time},
    saving::Checkpoint,
    solution::{Solution, watcher},
};
use crate::{
    algebra::{Boundary, Solver},
    crew,
    data::data,
    element::Element,
    errors::{Result, warn},
    helpers::Object,
    mesh::Mesh,
};
use pyo3::prelude::*;
use std::sync::Arc;

/// An equation with its data, to be solved on any mesh. Methods that add to it change it, and return it.
///
/// The built-in equations call their unknowns `u` and `p` and their sources `f` and `g`. Faults are reported by `solve`.
#[pyclass(module = "unisolve")]
pub struct Problem(pub unisolve::Problem);

type This<'py> = PyRefMut<'py, Problem>;

fn changed(mut this: This, change: impl FnOnce(unisolve::Problem) -> unisolve::Problem) -> This {
    this.0 = change(this.0.clone());
    this
}

/// The same for a change that reads text, for which Python's stack may be too small.
fn reading(
    mut this: This,
    change: impl FnOnce(unisolve::Problem) -> unisolve::Problem + Send + 'static,
) -> Result<This> {
    let problem = this.0.clone();
    this.0 = crew::run(this.py(), move || Ok(change(problem)))?;
    Ok(this)
}

fn announced(py: Python, solution: unisolve::Solution) -> Result<Solution> {
    warn(py, solution.warnings())?;
    Ok(Solution(Arc::new(solution)))
}

#[pymethods]
impl Problem {
    /// −curl div(μ grad curl u) + curl(β curl u) + γ u + grad p = f, div u = g. By default mu = 1 and beta = gamma = 0.
    #[staticmethod]
    fn quad_curl(element: &Element) -> Self {
        Self(unisolve::Problem::quad_curl(&element.0))
    }

    /// The same discrete problem, always solved by second-order steps.
    #[staticmethod]
    fn decoupled(element: &Element) -> Self {
        Self(unisolve::Problem::decoupled(&element.0))
    }

    /// Quad-curl by Cao, Chen and Huang's three steps. Its fields are w, phi = curl u, and u.
    #[staticmethod]
    fn decoupled_nedelec() -> Self {
        Self(unisolve::Problem::decoupled_nedelec())
    }

    /// curl(β curl u) + γ u = f. By default beta = 1 and gamma = 0, which adds grad p and div u = g.
    #[staticmethod]
    fn maxwell(element: &Element) -> Self {
        Self(unisolve::Problem::maxwell(&element.0))
    }

    /// −div(ν grad u) + α u + grad p = f, div u = g. The pressure is by default the next space of the velocity's complex.
    #[staticmethod]
    #[pyo3(signature = (velocity, pressure = None))]
    fn brinkman(velocity: &Element, pressure: Option<&Element>) -> Self {
        Self(unisolve::Problem::brinkman(
            &velocity.0,
            pressure.map(|pressure| &pressure.0),
        ))
    }

    /// The lowest `count` non-zero eigenvalues of the quad-curl operator. The eigenfunctions are u1, u2, ….
    #[staticmethod]
    fn quad_curl_eigen(element: &Element, count: usize) -> Self {
        Self(unisolve::Problem::quad_curl_eigen(&element.0, count))
    }

    /// The same for curl(β curl u).
    #[staticmethod]
    fn maxwell_eigen(element: &Element, count: usize) -> Self {
        Self(unisolve::Problem::maxwell_eigen(&element.0, count))
    }

    /// A bilinear form in the fields that `field` names.
    #[staticmethod]
    fn weak_form(py: Python, bilinear: String) -> Result<Self> {
        crew::run(py, move || Ok(unisolve::Problem::weak_form(&bilinear))).map(Self)
    }

    /// A form that is to vanish for all test functions. It may be nonlinear, and have dt(u) and dt(dt(u)).
    #[staticmethod]
    fn residual(py: Python, form: String) -> Result<Self> {
        crew::run(py, move || Ok(unisolve::Problem::residual(&form))).map(Self)
    }

    /// The lowest `count` non-zero λ with bilinear = λ mass.
    #[staticmethod]
    fn eigen(py: Python, bilinear: String, mass: String, count: usize) -> Result<Self> {
        crew::run(py, move || {
            Ok(unisolve::Problem::eigen(&bilinear, &mass, count))
        })
        .map(Self)
    }

    /// One that can be changed without changing this.
    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    /// Adds an unknown and its test function to a weak form.
    fn field<'py>(this: This<'py>, name: &str, test: &str, element: &Element) -> This<'py> {
        changed(this, |problem| problem.field(name, test, &element.0))
    }

    /// The right-hand side of a weak form. Without one, it is the operator applied to the exact solution.
    fn linear(this: This, form: String) -> Result<This> {
        reading(this, move |problem| problem.linear(&form))
    }

    /// Sets a parameter or a source.
    fn set<'py>(this: This<'py>, name: &str, data: &Object) -> Result<This<'py>> {
        self::data(data).map(|data| changed(this, |problem| problem.set(name, data)))
    }

    /// Gives a name to something that other expressions use.
    fn define<'py>(this: This<'py>, name: &str, data: &Object) -> Result<This<'py>> {
        self::data(data).map(|data| changed(this, |problem| problem.define(name, data)))
    }

    /// The exact solution of a field, which gives errors, and any source or boundary value that is not set.
    fn exact<'py>(this: This<'py>, field: &str, data: &Object) -> Result<This<'py>> {
        self::data(data).map(|data| changed(this, |problem| problem.exact(field, data)))
    }

    /// The value of a field at the start of time, or Newton's first guess at it. "dt(u)" names the initial rate of u.
    fn initial<'py>(this: This<'py>, field: &str, data: &Object) -> Result<This<'py>> {
        self::data(data).map(|data| changed(this, |problem| problem.initial(field, data)))
    }

    /// Names an expression in the fields, such as a stress, which is then saved with them.
    fn derived<'py>(this: This<'py>, name: &str, expression: &Object) -> Result<This<'py>> {
        data(expression).map(|data| changed(this, |problem| problem.derived(name, data)))
    }

    /// Names a sum of integrals, for `Solution.integrals`.
    fn integral(this: This, name: String, form: String) -> Result<This> {
        reading(this, move |problem| problem.integral(&name, &form))
    }

    /// Prescribes values on part of the boundary. What no call covers has the natural condition.
    fn boundary(this: This, boundary: Boundary) -> This {
        changed(this, |problem| problem.boundary(boundary.0))
    }

    /// Fixes the mean of a scalar field that a weak form determines only up to a constant.
    fn mean<'py>(this: This<'py>, field: &str, mean: f64) -> This<'py> {
        changed(this, |problem| problem.mean(field, mean))
    }

    /// Asks `eigen` for the eigenvalues nearest to `shift`.
    fn shift(this: This, shift: f64) -> This {
        changed(this, |problem| problem.shift(shift))
    }

    /// Reaches a residual's solution in stages, in which a parameter goes from `start` to the value that it is set to.
    fn continuation<'py>(this: This<'py>, parameter: &str, start: f64) -> This<'py> {
        changed(this, |problem| problem.continuation(parameter, start))
    }

    /// Makes a weak form or a residual evolve.
    fn time<'py>(this: This<'py>, time: &Time) -> This<'py> {
        changed(this, |problem| problem.time(time.0))
    }

    /// Goes on from a step of an earlier run.
    fn resume<'py>(this: This<'py>, checkpoint: &Checkpoint) -> This<'py> {
        changed(this, |problem| problem.resume(checkpoint.0.clone()))
    }

    /// Chooses the linear solver.
    fn solver<'py>(this: This<'py>, solver: &Solver) -> This<'py> {
        changed(this, |problem| problem.solver(solver.0))
    }

    /// Keeps the linear systems, for `Solution.matrices`.
    fn keep_matrices(this: This) -> This {
        changed(this, unisolve::Problem::keep_matrices)
    }

    /// Solves it on a mesh.
    fn solve(&self, py: Python, mesh: &Mesh) -> Result<Solution> {
        let problem = self.0.clone();
        announced(py, mesh.run(py, move |mesh| problem.solve(mesh))?)
    }

    /// The same, and calls `each` with every step in time or stage of a continuation.
    fn solve_and_watch(&self, py: Python, mesh: &Mesh, each: Py<PyAny>) -> Result<Solution> {
        let (problem, each) = (self.0.clone(), watcher(Some(each)));
        announced(
            py,
            mesh.run(py, move |mesh| problem.solve_and_watch(mesh, each))?,
        )
    }

    /// Solves on ever finer meshes, calls `each` with every solution, and gives the last.
    #[pyo3(signature = (mesh, adapt, each = None))]
    fn adapt(
        &self,
        py: Python,
        mesh: &Mesh,
        adapt: &Adapt,
        each: Option<Py<PyAny>>,
    ) -> Result<Solution> {
        let (problem, adapt, each) = (self.0.clone(), adapt.0.clone(), watcher(each));
        announced(
            py,
            mesh.run(py, move |mesh| problem.adapt(mesh, &adapt, each))?,
        )
    }

    fn __repr__(&self) -> String {
        format!("<{:?}>", self.0)
    }
}
