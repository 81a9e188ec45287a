//! How a problem goes through time, and how its mesh is adapted.

use crate::{
    arrays::{indices_to_numpy, vector},
    crew,
    errors::Result,
    helpers::Object,
};
use pyo3::prelude::*;

/// An interval of time, in equal steps of the scheme "bdf2" or "midpoint".
#[pyclass(frozen, module = "unisolve")]
pub struct Time(pub unisolve::Time);

#[pymethods]
impl Time {
    #[new]
    #[pyo3(signature = (end, steps, *, start = 0.0, scheme = "bdf2"))]
    fn new(end: f64, steps: usize, start: f64, scheme: &str) -> Result<Self> {
        Ok(Self(
            unisolve::Time::new(end, steps)
                .start(start)
                .scheme(scheme.parse()?),
        ))
    }

    fn __repr__(&self) -> String {
        format!("<{:?}>", self.0)
    }
}

/// Which cells an adaptive loop refines: the fewest that hold some share of the squared indicators.
#[pyclass(frozen, module = "unisolve")]
pub struct Marking(unisolve::Marking);

#[pymethods]
impl Marking {
    /// A share of η₁² + η₂², or of the only indicator.
    #[staticmethod]
    fn single(theta: f64) -> Self {
        Self(unisolve::Marking::Single(theta))
    }

    /// One share of η₁² and another of η₂².
    #[staticmethod]
    fn separate(first: f64, second: f64) -> Self {
        Self(unisolve::Marking::Separate(first, second))
    }

    /// A share of h² η₁² + η₂².
    #[staticmethod]
    fn weighted(theta: f64) -> Self {
        Self(unisolve::Marking::Weighted(theta))
    }

    /// The fewest cells whose `squares` add up to `theta` of the total, and any that tie with them.
    #[staticmethod]
    fn bulk<'py>(py: Python<'py>, squares: &Object, theta: f64) -> Result<Object<'py>> {
        let squares = vector(squares, "squares")?;
        let marked = crew::run(py, move || unisolve::Marking::bulk(&squares, theta))?;
        Ok(indices_to_numpy(py, marked))
    }

    fn __repr__(&self) -> String {
        format!("<Marking {:?}>", self.0)
    }
}

/// Refines until the next mesh would have more than `max_dofs`, or until the estimate is at most `tolerance`.
///
/// `estimator` is a sum of integrals for the square of the error, and `targets` are eigenvalues, counted from 1.
#[pyclass(frozen, module = "unisolve")]
pub struct Adapt(pub unisolve::Adapt);

#[pymethods]
impl Adapt {
    #[new]
    #[pyo3(signature = (max_dofs, *, tolerance = 0.0, estimator = None, marking = None, targets = None))]
    fn new(
        py: Python,
        max_dofs: usize,
        tolerance: f64,
        estimator: Option<String>,
        marking: Option<&Marking>,
        targets: Option<Vec<usize>>,
    ) -> Result<Self> {
        let mut adapt = unisolve::Adapt::new(max_dofs).tolerance(tolerance);
        if let Some(marking) = marking {
            adapt = adapt.marking(marking.0);
        }
        if let Some(targets) = targets {
            adapt = adapt.targets(&targets);
        }
        match estimator {
            Some(form) => crew::run(py, move || Ok(adapt.estimator(&form))).map(Self),
            None => Ok(Self(adapt)),
        }
    }
}
