//! Small dense matrices.

use nalgebra::{DMatrix, DVector};

/// The eigenvalues of a finite symmetric matrix in ascending order, and its eigenvectors.
///
/// nalgebra's own routine loses the eigenvectors of a nearly diagonal matrix, which a converging iteration gives it.
pub(crate) fn symmetric_eigen(matrix: &DMatrix<f64>) -> (DVector<f64>, DMatrix<f64>) {
    let size = matrix.nrows();
    let symmetric = faer::Mat::from_fn(size, size, |i, j| (matrix[(i, j)] + matrix[(j, i)]) / 2.0);
    match symmetric.self_adjoint_eigen(faer::Side::Lower) {
        Ok(eigen) => (
            DVector::from_fn(size, |k, _| eigen.S()[k]),
            DMatrix::from_fn(size, size, |i, k| eigen.U()[(i, k)]),
        ),
        Err(_) => (
            DVector::repeat(size, f64::NAN),
            DMatrix::repeat(size, size, f64::NAN),
        ),
    }
}
