//! Boundary conditions, and their elimination.

use crate::{
    arrays::{self, to_numpy, vector},
    crew,
    data::data,
    errors::Result,
    helpers::Object,
    space::{Function, Space},
    sparse::{self, from_scipy, into_scipy},
};
use pyo3::{prelude::*, types::PyTuple};
use std::sync::Arc;

/// What is prescribed on a part of the boundary. Each method changes it, and returns it.
#[pyclass(from_py_object, module = "unisolve")]
#[derive(Clone)]
pub struct Boundary(pub unisolve::Boundary);

type This<'py> = PyRefMut<'py, Boundary>;

#[pymethods]
impl Boundary {
    /// The whole boundary.
    #[staticmethod]
    fn everywhere() -> Self {
        Self(unisolve::Boundary::everywhere())
    }

    /// The groups with the given names or numbers.
    #[staticmethod]
    #[pyo3(signature = (group, /, *others))]
    fn on(group: &Object, others: &Bound<PyTuple>) -> Result<Self> {
        let label = |group: &Object| match group.extract::<u64>() {
            Ok(number) => Ok(number.to_string()),
            Err(_) => group.extract::<String>(),
        };
        let mut boundary = unisolve::Boundary::on(&label(group)?);
        for other in others {
            boundary = boundary.and(&label(&other)?);
        }
        Ok(Self(boundary))
    }

    /// The value of a field.
    fn value<'py>(mut this: This<'py>, field: &str, data: &Object) -> Result<This<'py>> {
        this.0 = this.0.clone().value(field, self::data(data)?);
        Ok(this)
    }

    /// Prescribes only the traces that are named this way, such as "tangential" or "normal".
    fn trace<'py>(mut this: This<'py>, trace: &str) -> This<'py> {
        this.0 = this.0.clone().trace(trace);
        this
    }

    /// The turn of the wall above which two facets meet in a corner and not in a bend; 35 degrees by default.
    fn corner_angle(mut this: This, degrees: f64) -> This {
        this.0 = this.0.clone().corner_angle(degrees);
        this
    }
}

/// The functions u₀ + P x of a space that meet some boundary conditions.
#[pyclass(frozen, module = "unisolve")]
pub struct Constraints(pub Arc<unisolve::Constraints>);

impl Constraints {
    /// Itself for the test functions, and `trial` or else itself for the trial functions.
    fn with(&self, trial: Option<&Self>) -> [Arc<unisolve::Constraints>; 2] {
        [self.0.clone(), trial.unwrap_or(self).0.clone()]
    }
}

#[pymethods]
impl Constraints {
    /// The conditions call the functions `u`, and prescribe zero unless they give a value. The later one holds.
    #[staticmethod]
    #[pyo3(signature = (space, boundary, /, *others))]
    fn on(py: Python, space: &Space, boundary: Boundary, others: Vec<Boundary>) -> Result<Self> {
        let space = space.0.clone();
        let boundaries = [boundary]
            .into_iter()
            .chain(others)
            .map(|boundary| boundary.0);
        crew::run(py, move || {
            unisolve::Constraints::on_each(&space, boundaries).map(Arc::new)
        })
        .map(Self)
    }

    /// No condition: each degree of freedom is an unknown.
    #[staticmethod]
    fn none(py: Python, space: &Space) -> Result<Self> {
        let space = space.0.clone();
        crew::run(py, move || {
            Ok(Arc::new(unisolve::Constraints::none(&space)))
        })
        .map(Self)
    }

    /// The space.
    #[getter]
    fn space(&self) -> Space {
        Space(self.0.space().clone())
    }

    /// The length of x.
    #[getter]
    fn unknowns(&self) -> usize {
        self.0.unknowns()
    }

    /// The coefficients of u₀, which can only be read.
    #[getter]
    fn lift<'py>(this: &Bound<'py, Self>) -> Object<'py> {
        // SAFETY: the class is frozen, and constraints never change.
        unsafe { arrays::view(this.get().0.lift(), this) }
    }

    /// P, which can only be read.
    #[getter]
    fn basis<'py>(this: &Bound<'py, Self>) -> Result<Object<'py>> {
        // SAFETY: as for `lift`.
        unsafe { sparse::view(this.get().0.basis(), this) }
    }

    /// The function u₀ + P x.
    fn expand(&self, py: Python, x: &Object) -> Result<Function> {
        let (own, x) = (self.0.clone(), vector(x, "x")?);
        crew::run(py, move || own.expand(&x)).map(Function)
    }

    /// Pᵀ b.
    fn reduce_vector<'py>(&self, py: Python<'py>, vector: &Object) -> Result<Object<'py>> {
        let (own, vector) = (self.0.clone(), self::vector(vector, "vector")?);
        Ok(to_numpy(
            py,
            crew::run(py, move || own.reduce_vector(&vector))?,
        ))
    }

    /// Pᵀ A Q, where Q is the P of the trial space, by default this one.
    #[pyo3(signature = (matrix, trial = None))]
    fn reduce_matrix<'py>(
        &self,
        py: Python<'py>,
        matrix: &Object,
        trial: Option<&Self>,
    ) -> Result<Object<'py>> {
        let ([test, trial], matrix) = (self.with(trial), from_scipy(matrix)?);
        into_scipy(
            py,
            crew::run(py, move || test.reduce_matrix(&matrix, &trial))?,
        )
    }

    /// Pᵀ (b − A u₀), with the u₀ of the trial space: the right-hand side for `reduce_matrix`.
    #[pyo3(signature = (load, matrix, trial = None))]
    fn reduce_load<'py>(
        &self,
        py: Python<'py>,
        load: &Object,
        matrix: &Object,
        trial: Option<&Self>,
    ) -> Result<Object<'py>> {
        let ([test, trial], load, matrix) =
            (self.with(trial), vector(load, "load")?, from_scipy(matrix)?);
        Ok(to_numpy(
            py,
            crew::run(py, move || test.reduce_load(&load, &matrix, &trial))?,
        ))
    }

    fn __repr__(&self) -> String {
        format!("<Constraints: {:?}>", self.0)
    }
}
