//! What a run in time saves.

use super::solution::Solution;
use crate::{crew, errors::Result};
use pyo3::prelude::*;
use std::{
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

/// What a run in time needs in order to go on from one of its steps.
#[pyclass(frozen, module = "unisolve")]
pub struct Checkpoint(pub unisolve::Checkpoint);

#[pymethods]
impl Checkpoint {
    /// Reads what `write` has saved.
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> Result<Self> {
        crew::run(py, move || unisolve::Checkpoint::read(path)).map(Self)
    }

    /// Saves it, whole or not at all.
    fn write(&self, py: Python, path: PathBuf) -> Result<()> {
        let checkpoint = self.0.clone();
        crew::run(py, move || checkpoint.write(path))
    }
}

#[pymethods]
impl Solution {
    /// What `Problem.resume` takes to go on from this step.
    fn checkpoint(&self, py: Python) -> Result<Checkpoint> {
        self.run(py, unisolve::Solution::checkpoint).map(Checkpoint)
    }
}

/// A `.pvd` file that lists the steps of a run for ParaView.
#[pyclass(frozen, module = "unisolve")]
pub struct Series(Arc<Mutex<unisolve::Series>>);

#[pymethods]
impl Series {
    #[new]
    fn new(path: PathBuf) -> Self {
        Self(Arc::new(Mutex::new(unisolve::Series::new(path))))
    }

    /// The one that an earlier run has left, to be added to.
    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> Result<Self> {
        let series = crew::run(py, move || unisolve::Series::read(path))?;
        Ok(Self(Arc::new(Mutex::new(series))))
    }

    /// Saves a step, and then the list.
    fn add(&self, py: Python, state: &Solution) -> Result<()> {
        let series = self.0.clone();
        state.run(py, move |state| {
            series
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .add(state)
        })
    }
}
