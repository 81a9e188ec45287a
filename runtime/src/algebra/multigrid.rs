//! Preconditioners made of a smoother and corrections from smaller spaces: algebraic multigrid, and the
//! auxiliary-space methods that end in it.

use super::{
    aggregation::{self, NearKernel},
    dense::symmetric_eigen,
    smoother::Smoother,
    sparse::{Matrix, diagonal, multiply, multiply_add, product, row, transpose, transposed_times},
    vector,
};
use nalgebra::{DMatrix, DVector};
use std::{convert::Infallible, sync::Arc};

/// A matrix this small is inverted.
const COARSEST: usize = 100;

/// A correction P B Pᵀ, where B preconditions a smaller matrix.
pub(crate) struct Correction {
    prolongation: Matrix,
    restriction: Matrix,
    coarse: Multigrid,
    /// The right-hand side, the solution, and the same again for a second cycle.
    vectors: [Vec<f64>; 3],
}

impl Correction {
    /// With the Galerkin matrix Pᵀ A P, which `precondition` receives along with its scale.
    pub fn new(
        matrix: &Matrix,
        scale: &[f64],
        prolongation: Matrix,
        precondition: impl FnOnce(Matrix, &[f64]) -> Multigrid,
    ) -> Self {
        let Ok(correction) =
            Self::try_new::<Infallible>(matrix, scale, prolongation, |galerkin, scale| {
                Ok(precondition(galerkin, scale))
            });
        correction
    }

    /// The same, where that may fail.
    pub fn try_new<E>(
        matrix: &Matrix,
        scale: &[f64],
        prolongation: Matrix,
        precondition: impl FnOnce(Matrix, &[f64]) -> Result<Multigrid, E>,
    ) -> Result<Self, E> {
        let restriction = transpose(&prolongation);
        let coarse_scale = transposed_times(&prolongation.map(|entry| entry * entry), scale);
        let galerkin = product(&product(&restriction, matrix), &prolongation);
        Ok(Self {
            coarse: precondition(galerkin, &coarse_scale)?,
            vectors: std::array::from_fn(|_| vec![0.0; restriction.rows()]),
            prolongation,
            restriction,
        })
    }

    fn add_to(&mut self, residual: &[f64], x: &mut [f64], cycles: usize) {
        let [b, solution, step] = &mut self.vectors;
        multiply(&self.restriction, residual, b);
        self.coarse.apply(b, solution);
        if cycles > 1 {
            multiply_add(-1.0, &self.coarse.matrix, solution, b);
            self.coarse.apply(b, step);
            vector::add(solution, 1.0, step);
        }
        multiply_add(1.0, &self.prolongation, solution, x);
    }
}

enum Cycle {
    /// The pseudo-inverse.
    Dense(DMatrix<f64>),
    Smoothed(Smoother, Vec<Correction>, [Vec<f64>; 2]),
}

/// A symmetric positive preconditioner, with the matrix that it belongs to.
pub(crate) struct Multigrid {
    pub matrix: Arc<Matrix>,
    cycle: Cycle,
}

impl Multigrid {
    /// A forward sweep, the sum of the corrections, and a backward sweep.
    pub fn with_corrections(
        matrix: impl Into<Arc<Matrix>>,
        scale: &[f64],
        corrections: Vec<Correction>,
    ) -> Self {
        let matrix = matrix.into();
        let vectors = [vec![0.0; matrix.rows()], vec![0.0; matrix.rows()]];
        Self {
            cycle: Cycle::Smoothed(Smoother::new(&matrix, scale), corrections, vectors),
            matrix,
        }
    }

    /// Algebraic multigrid for a matrix like the Laplacian, which may be singular.
    pub fn algebraic(matrix: impl Into<Arc<Matrix>>, scale: &[f64]) -> Self {
        let matrix = matrix.into();
        if (1..=COARSEST).contains(&matrix.rows()) {
            return Self::dense(matrix, scale);
        }
        let correction = aggregation::from_constants(&matrix)
            .map(|p| Correction::new(&matrix, &diagonal(&matrix), p, Self::algebraic));
        Self::with_corrections(matrix, scale, correction.into_iter().collect())
    }

    /// The same for a matrix with other smooth vectors than the constant.
    pub fn with_near_kernel(
        matrix: impl Into<Arc<Matrix>>,
        scale: &[f64],
        kernel: &NearKernel,
    ) -> Self {
        let matrix = matrix.into();
        if (1..=COARSEST).contains(&matrix.rows()) {
            return Self::dense(matrix, scale);
        }
        let correction = aggregation::from_near_kernel(&matrix, kernel).map(|(p, coarse)| {
            Correction::new(&matrix, &diagonal(&matrix), p, |galerkin, scale| {
                Self::with_near_kernel(galerkin, scale, &coarse)
            })
        });
        Self::with_corrections(matrix, scale, correction.into_iter().collect())
    }

    fn dense(matrix: Arc<Matrix>, scale: &[f64]) -> Self {
        let size = matrix.rows();
        let scaling = DMatrix::from_diagonal(&DVector::from_iterator(
            size,
            scale
                .iter()
                .map(|&s| if s > 0.0 { s.sqrt().recip() } else { 0.0 }),
        ));
        let mut dense = DMatrix::zeros(size, size);
        (0..size).for_each(|i| row(&matrix, i).for_each(|(j, value)| dense[(i, j)] = value));
        let (values, vectors) = symmetric_eigen(&(&scaling * dense * &scaling));
        let inverses = values.map(|value| if value > 1e-11 { value.recip() } else { 0.0 });
        let vectors = scaling * vectors;
        Self {
            matrix,
            cycle: Cycle::Dense(&vectors * DMatrix::from_diagonal(&inverses) * vectors.transpose()),
        }
    }

    pub fn apply(&mut self, b: &[f64], x: &mut [f64]) {
        Self::run(&self.matrix, &mut self.cycle, b, x);
    }

    /// The matrix, and the preconditioner as a function.
    pub fn split(&mut self) -> (&Matrix, impl FnMut(&[f64], &mut [f64])) {
        (&self.matrix, |b: &[f64], x: &mut [f64]| {
            Self::run(&self.matrix, &mut self.cycle, b, x)
        })
    }

    fn run(matrix: &Matrix, cycle: &mut Cycle, b: &[f64], x: &mut [f64]) {
        match cycle {
            Cycle::Dense(inverse) => {
                x.copy_from_slice((&*inverse * DVector::from_column_slice(b)).as_slice())
            }
            Cycle::Smoothed(smoother, corrections, [first, residual]) => {
                smoother.forward(matrix, b, first, residual);
                for correction in corrections {
                    // A second cycle on a level that is far cheaper keeps the rate independent of the depth.
                    let twice = matches!(correction.coarse.cycle, Cycle::Smoothed(..))
                        && 4 * correction.coarse.matrix.nnz() < matrix.nnz();
                    correction.add_to(residual, first, 1 + usize::from(twice));
                }
                smoother.backward(matrix, b, first, x);
            }
        }
    }
}
