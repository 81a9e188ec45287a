//! Coefficients, sources and boundary values, from whatever Python has them as.

use crate::{
    arrays::{self, Array},
    crew,
    errors::Result,
    helpers::{self, Object},
    space::{Function, Space},
};
use pyo3::{prelude::*, types::PyDict};
use std::sync::Arc;
use unisolve::{Data, Point};

/// From text, numbers, a `Function`, a callable, or a `dict` of them by region.
pub fn data(given: &Object) -> Result<Data> {
    let Ok(regions) = given.cast::<PyDict>() else {
        return on_one_region(given);
    };
    let mut parts = Vec::new();
    for (label, part) in regions {
        parts.push((label.str()?.to_string(), on_one_region(&part)?));
    }
    Ok(Data::by_region(
        parts
            .iter()
            .map(|(label, part)| (label.as_str(), part.clone())),
    ))
}

fn on_one_region(given: &Object) -> Result<Data> {
    let py = given.py();
    if let Ok(function) = given.cast::<Function>() {
        return Ok(function.get().0.clone().into());
    }
    let plain = helpers::call(py, ["_data", "plain"], (given,), None)?;
    if plain.is_callable() {
        return Ok(vectorised(plain.unbind()));
    }
    match plain.extract::<String>() {
        Ok(text) => crew::run(py, move || Ok(text.into())),
        Err(_) => Ok(plain.extract::<f64>()?.into()),
    }
}

/// `sampler` takes x[3, n], and gives its values by component and then point.
fn vectorised(sampler: Py<PyAny>) -> Data {
    let sampler = Arc::new(sampler);
    Data::vectorised(move |points: &[Point]| {
        let along = |axis: usize| points.iter().map(move |point| point[axis]);
        let x = Array {
            shape: vec![3, points.len()],
            values: (0..3).flat_map(along).collect(),
        };
        let sampler = sampler.clone();
        crew::call_back(move |py| {
            let values = sampler.bind(py).call1((x.into_numpy(py)?,))?;
            arrays::vector(&values, "the value of a function")
        })
    })
}

#[pymethods]
impl Function {
    /// The function whose degrees of freedom are those of `data`.
    #[staticmethod]
    fn interpolate(py: Python, space: &Space, data: &Object) -> Result<Self> {
        let (space, data) = (space.0.clone(), self::data(data)?);
        crew::run(py, move || unisolve::Function::interpolate(&space, data)).map(Self)
    }
}
