//! Small dense matrices.

use faer::{
    Par,
    diag::Diag,
    dyn_stack::{MemBuffer, MemStack},
    linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch},
};
use nalgebra::{DMatrix, DVector};

/// The eigenvalues of a finite symmetric matrix in ascending order, and its eigenvectors.
///
/// nalgebra's own routine loses the eigenvectors of a nearly diagonal matrix, which a converging iteration gives it.
pub(crate) fn symmetric_eigen(matrix: &DMatrix<f64>) -> (DVector<f64>, DMatrix<f64>) {
    let size = matrix.nrows();
    let symmetric = faer::Mat::from_fn(size, size, |i, j| (matrix[(i, j)] + matrix[(j, i)]) / 2.0);
    let mut values = Diag::zeros(size);
    let mut vectors = faer::Mat::zeros(size, size);
    // On one thread, so that the rounding does not depend on their number.
    let needs = self_adjoint_evd_scratch::<f64>(
        size,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    );
    let outcome = self_adjoint_evd(
        symmetric.as_ref(),
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(needs)),
        Default::default(),
    );
    match outcome {
        Ok(()) => (
            DVector::from_fn(size, |k, _| values[k]),
            DMatrix::from_fn(size, size, |i, k| vectors[(i, k)]),
        ),
        Err(_) => (
            DVector::repeat(size, f64::NAN),
            DMatrix::repeat(size, size, f64::NAN),
        ),
    }
}

/// The columns of a matrix, which are as many even if it has no rows.
pub(crate) fn columns(matrix: &mut DMatrix<f64>) -> Vec<&mut [f64]> {
    let (rows, count) = matrix.shape();
    super::sparse::pieces(matrix.as_mut_slice(), std::iter::repeat_n(rows, count))
}
