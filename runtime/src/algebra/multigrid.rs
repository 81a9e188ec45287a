//! Preconditioners made of a smoother and corrections from smaller spaces: algebraic multigrid, and the
//! auxiliary-space methods that end in it.

use super::{
    aggregation::{self, NearKernel},
    dense::symmetric_eigen,
    galerkin::galerkin,
    sparse::{Matrix, diagonal, multiply, multiply_add, row, transpose},
    symmetric::Symmetric,
    vector,
};
use nalgebra::{DMatrix, DVector};
use std::{convert::Infallible, sync::Arc};

/// A matrix this small is inverted.
const COARSEST: usize = 100;

/// A correction P B Pᵀ, where B preconditions a smaller matrix.
pub(crate) struct Correction {
    prolongation: Matrix,
    coarse: Multigrid,
}

impl Correction {
    /// With the Galerkin matrix Pᵀ A P, which `precondition` receives along with its scale.
    pub fn new(
        matrix: &Matrix,
        scale: &[f64],
        prolongation: Matrix,
        precondition: impl FnOnce(&Matrix, &[f64]) -> Multigrid,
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
        precondition: impl FnOnce(&Matrix, &[f64]) -> Result<Multigrid, E>,
    ) -> Result<Self, E> {
        let restriction = transpose(&prolongation);
        let weighted = |i| {
            row(&restriction, i)
                .map(|(j, entry)| entry * entry * scale[j])
                .sum()
        };
        let coarse_scale: Vec<f64> = (0..restriction.rows()).map(weighted).collect();
        let coarse = galerkin(&restriction, matrix, &prolongation);
        drop(restriction);
        Ok(Self {
            coarse: precondition(&coarse, &coarse_scale)?,
            prolongation,
        })
    }
}

/// A correction within a cycle, whose maps are in the order of the sweeps.
struct Step {
    prolongation: Matrix,
    restriction: Matrix,
    coarse: Multigrid,
    /// A second cycle on a level that is far cheaper keeps the rate independent of the depth.
    is_twice: bool,
    /// The right-hand side, the solution, and another for a second cycle.
    vectors: [Vec<f64>; 3],
}

/// Aggregates of vectors have dense rows, but the levels below them shrink fast enough to make up for that.
fn is_far_cheaper(coarse: &Symmetric, fine: &Symmetric) -> bool {
    let has_far_fewer_rows = 4 * coarse.size() < fine.size();
    3 * coarse.entries < fine.entries * if has_far_fewer_rows { 2 } else { 1 }
}

impl Step {
    fn new(
        fine: &Symmetric,
        Correction {
            prolongation,
            coarse,
        }: Correction,
    ) -> Self {
        let prolongation = fine.with_rows_in_order(&prolongation);
        Self {
            restriction: transpose(&prolongation),
            is_twice: matches!(coarse.cycle, Cycle::Smoothed { .. })
                && is_far_cheaper(&coarse.matrix, fine),
            vectors: std::array::from_fn(|_| vec![0.0; prolongation.cols()]),
            prolongation,
            coarse,
        }
    }

    fn add_to(&mut self, residual: &[f64], x: &mut [f64]) {
        let [b, solution, step] = &mut self.vectors;
        multiply(&self.restriction, residual, b);
        self.coarse.apply(b, solution);
        if self.is_twice {
            self.coarse.matrix.multiply(solution, step);
            vector::add(b, -1.0, step);
            self.coarse.apply(b, step);
            vector::add(solution, 1.0, step);
        }
        multiply_add(1.0, &self.prolongation, solution, x);
    }
}

enum Cycle {
    /// The pseudo-inverse.
    Dense(DMatrix<f64>),
    Smoothed(Vec<Step>),
}

/// A symmetric positive preconditioner, with the matrix that it belongs to.
pub(crate) struct Multigrid {
    pub matrix: Arc<Symmetric>,
    cycle: Cycle,
}

impl Multigrid {
    /// A forward sweep of Gauss–Seidel, the sum of the corrections, and a backward sweep.
    pub fn with_corrections(matrix: &Matrix, scale: &[f64], corrections: Vec<Correction>) -> Self {
        let matrix = Symmetric::new(matrix, scale);
        let step = |correction| Step::new(&matrix, correction);
        Self {
            cycle: Cycle::Smoothed(corrections.into_iter().map(step).collect()),
            matrix: Arc::new(matrix),
        }
    }

    /// Algebraic multigrid for a matrix like the Laplacian, which may be singular.
    pub fn algebraic(matrix: &Matrix, scale: &[f64]) -> Self {
        if (1..=COARSEST).contains(&matrix.rows()) {
            return Self::dense(matrix, scale);
        }
        let correction = aggregation::from_constants(matrix)
            .map(|p| Correction::new(matrix, &diagonal(matrix), p, Self::algebraic));
        Self::with_corrections(matrix, scale, correction.into_iter().collect())
    }

    /// The same for a matrix with other smooth vectors than the constant.
    pub fn with_near_kernel(matrix: &Matrix, scale: &[f64], kernel: &NearKernel) -> Self {
        if (1..=COARSEST).contains(&matrix.rows()) {
            return Self::dense(matrix, scale);
        }
        let correction = aggregation::from_near_kernel(matrix, kernel).map(|(p, coarse)| {
            Correction::new(matrix, &diagonal(matrix), p, |galerkin, scale| {
                Self::with_near_kernel(galerkin, scale, &coarse)
            })
        });
        Self::with_corrections(matrix, scale, correction.into_iter().collect())
    }

    fn dense(matrix: &Matrix, scale: &[f64]) -> Self {
        let size = matrix.rows();
        let scaling = DMatrix::from_diagonal(&DVector::from_iterator(
            size,
            scale
                .iter()
                .map(|&s| if s > 0.0 { s.sqrt().recip() } else { 0.0 }),
        ));
        let mut dense = DMatrix::zeros(size, size);
        (0..size).for_each(|i| row(matrix, i).for_each(|(j, value)| dense[(i, j)] = value));
        let (values, vectors) = symmetric_eigen(&(&scaling * dense * &scaling));
        let inverses = values.map(|value| if value > 1e-11 { value.recip() } else { 0.0 });
        let vectors = scaling * vectors;
        Self {
            matrix: Arc::new(Symmetric::new(matrix, scale)),
            cycle: Cycle::Dense(&vectors * DMatrix::from_diagonal(&inverses) * vectors.transpose()),
        }
    }

    /// x ← B b.
    pub fn apply(&mut self, b: &[f64], x: &mut [f64]) {
        let matrix = &self.matrix;
        match &mut self.cycle {
            Cycle::Dense(inverse) => {
                x.copy_from_slice((&*inverse * DVector::from_column_slice(b)).as_slice())
            }
            Cycle::Smoothed(steps) => {
                let [load, solution] = &mut *matrix.scratch();
                // Until the end, x is free to hold the residual.
                let residual = &mut *x;
                matrix.enter(b, load);
                vector::update(residual, load, |_, load| load);
                matrix.sweeps.forward(residual, solution);
                for step in steps {
                    step.add_to(residual, solution);
                }
                matrix.sweeps.backward(load, solution);
                matrix.leave(solution, x);
            }
        }
    }
}
