//! SciPy's matrices, in and out. Going out, the values and column indices are not copied.

use crate::{
    arrays::{self, Array, indices_to_numpy, to_numpy},
    errors::{Result, refuse},
    helpers::{Object, dict},
};
use pyo3::prelude::*;
use unisolve::Matrix;

/// Whether SciPy can index it with 32 bits, as it must if it is to share our column indices.
fn is_narrow(matrix: &Matrix) -> bool {
    i32::try_from(matrix.nnz().max(matrix.rows()).max(matrix.cols())).is_ok()
}

/// SciPy wants the starts of the rows in the type of the indices.
fn starts<'py>(py: Python<'py>, matrix: &Matrix) -> Object<'py> {
    let starts = matrix.indptr().into_raw_storage().iter().copied();
    match is_narrow(matrix) {
        true => to_numpy(py, starts.map(|start| start as i32).collect()),
        false => indices_to_numpy(py, starts),
    }
}

fn csr_array<'py>(
    shape: (usize, usize),
    is_narrow: bool,
    [values, indices, starts]: [Object<'py>; 3],
) -> Result<Object<'py>> {
    let py = values.py();
    let indices = match is_narrow {
        true => indices.call_method1("view", ("int32",))?,
        false => indices.call_method1("astype", ("int64",))?,
    };
    let class = py.import("scipy.sparse")?.getattr("csr_array")?;
    let array = class.call(
        ((values, indices, starts),),
        Some(&dict(py, [("shape", shape)])?),
    )?;
    // Its rows are sorted and have no repeats, which saves SciPy a look.
    array.setattr("has_canonical_format", true)?;
    Ok(array)
}

/// Hands a matrix to SciPy.
pub fn into_scipy(py: Python, matrix: Matrix) -> Result<Object> {
    let (shape, is_narrow, starts) = (matrix.shape(), is_narrow(&matrix), starts(py, &matrix));
    let (_, indices, values) = matrix.into_raw_storage();
    csr_array(
        shape,
        is_narrow,
        [to_numpy(py, values), to_numpy(py, indices), starts],
    )
}

/// A matrix that can only be read, in storage that `owner` holds.
///
/// # Safety
///
/// `matrix` must stay unchanged for as long as `owner` lives.
pub unsafe fn view<'py>(matrix: &Matrix, owner: &Object<'py>) -> Result<Object<'py>> {
    // SAFETY: the caller vouches for the matrix, and so for its arrays.
    let (values, indices) = unsafe {
        (
            arrays::view(matrix.data(), owner),
            arrays::view(matrix.indices(), owner),
        )
    };
    csr_array(
        matrix.shape(),
        is_narrow(matrix),
        [values, indices, starts(owner.py(), matrix)],
    )
}

/// A copy of any of SciPy's matrices, or of a dense one.
pub fn from_scipy(given: &Object) -> Result<Matrix> {
    let py = given.py();
    let class = py.import("scipy.sparse")?.getattr("csr_array")?;
    let array = class.call((given,), Some(&dict(py, [("copy", true)])?))?;
    array.call_method0("check_format")?;
    array.call_method0("sum_duplicates")?;
    let shape: Vec<usize> = array.getattr("shape")?.extract()?;
    let [rows, columns] = shape[..] else {
        return refuse(format!(
            "a matrix has two axes, but this has the shape {shape:?}"
        ));
    };
    if u32::try_from(rows.max(columns)).is_err() {
        return refuse(format!(
            "a matrix may have up to {} rows and columns",
            u32::MAX
        ));
    }
    let starts = Array::indices(&array.getattr("indptr")?, "indptr")?.values;
    let indices = Array::indices(&array.getattr("indices")?, "indices")?.values;
    let indices = indices.into_iter().map(|index| index as u32).collect();
    let values = Array::reals(&array.getattr("data")?, "matrix")?.values;
    Matrix::try_new((rows, columns), starts, indices, values)
        .or_else(|(.., cause)| refuse(format!("the matrix is malformed: {cause}")))
}
