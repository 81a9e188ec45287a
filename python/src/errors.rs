//! The library's errors and warnings as Python's.

use pyo3::{import_exception, prelude::*};

import_exception!(unisolve._errors, Error);
import_exception!(unisolve._errors, OutOfMemoryError);

/// An exception, which `?` also makes from an error of the library.
pub struct Raised(PyErr);

pub type Result<T> = std::result::Result<T, Raised>;

impl From<unisolve::Error> for Raised {
    fn from(error: unisolve::Error) -> Self {
        Self(match error.is_out_of_memory() {
            true => OutOfMemoryError::new_err(error.to_string()),
            false => Error::new_err(error.to_string()),
        })
    }
}

impl From<PyErr> for Raised {
    fn from(exception: PyErr) -> Self {
        Self(exception)
    }
}

impl From<Raised> for PyErr {
    fn from(raised: Raised) -> Self {
        raised.0
    }
}

/// Raises `unisolve.Error`.
pub fn refuse<T>(message: impl Into<String>) -> Result<T> {
    Err(unisolve::Error::new(message).into())
}

/// Issues what the command would print as warnings.
pub fn warn(py: Python, warnings: &[String]) -> Result<()> {
    for warning in warnings {
        py.import("warnings")?.call_method1("warn", (warning,))?;
    }
    Ok(())
}
