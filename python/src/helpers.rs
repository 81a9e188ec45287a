//! The way to the parts of the package that are written in Python.

use crate::errors::Result;
use pyo3::{call::PyCallArgs, prelude::*, types::PyDict};

/// Any Python object.
pub type Object<'py> = Bound<'py, PyAny>;

/// Calls a function of one of the package's modules, which is imported only now.
pub fn call<'py>(
    py: Python<'py>,
    [module, function]: [&str; 2],
    arguments: impl PyCallArgs<'py>,
    keywords: Option<&Bound<'py, PyDict>>,
) -> Result<Object<'py>> {
    let module = py.import(format!("unisolve.{module}"))?;
    Ok(module.call_method(function, arguments, keywords)?)
}

/// A `dict` in the order of its items.
pub fn dict<'py>(
    py: Python<'py>,
    items: impl IntoIterator<Item = (impl IntoPyObject<'py>, impl IntoPyObject<'py>)>,
) -> Result<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (key, value) in items {
        dict.set_item(key, value)?;
    }
    Ok(dict)
}
