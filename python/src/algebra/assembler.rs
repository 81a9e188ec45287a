//! A matrix that is assembled again and again.

use crate::{
    crew,
    errors::{Result, refuse},
    helpers::Object,
    space::Space,
    sparse,
};
use pyo3::prelude::*;
use std::sync::Arc;

/// A bilinear form in the trial function `u` and the test function `v` of one space, with its matrix.
#[pyclass(module = "unisolve")]
pub struct Assembler {
    space: unisolve::Space,
    /// `None` after an assembly that did not end.
    latest: Option<Arc<unisolve::Assembler>>,
}

/// Keeps the storage of a matrix that SciPy looks into.
#[pyclass(frozen, module = "unisolve")]
struct Storage(Arc<unisolve::Assembler>);

#[pymethods]
impl Assembler {
    #[new]
    fn new(py: Python, space: &Space, form: String) -> Result<Self> {
        let mut new = Self {
            space: space.0.clone(),
            latest: None,
        };
        new.reassemble(py, form)?;
        Ok(new)
    }

    /// Assembles another form with the same pattern. Earlier matrices keep their values, so the storage is reused only
    /// if none of them is still held.
    fn reassemble(&mut self, py: Python, form: String) -> Result<()> {
        let (space, earlier) = (self.space.clone(), self.latest.take());
        self.latest = Some(crew::run(py, move || match earlier {
            Some(mut assembler) => Arc::make_mut(&mut assembler)
                .reassemble(&form)
                .map(|()| assembler),
            None => unisolve::Assembler::new(&space, &form).map(Arc::new),
        })?);
        Ok(())
    }

    /// The matrix, which can only be read.
    #[getter]
    fn matrix<'py>(&self, py: Python<'py>) -> Result<Object<'py>> {
        let Some(latest) = &self.latest else {
            return refuse("there is no matrix, since the last assembly failed");
        };
        let owner = Bound::new(py, Storage(latest.clone()))?;
        // SAFETY: while the owner shares the assembler, `Arc::make_mut` changes only a copy of it.
        unsafe { sparse::view(owner.get().0.matrix(), &owner) }
    }
}
