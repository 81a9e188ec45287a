//! The factors of any square matrix: our own for one process, and MUMPS's for ranks that share it.

use super::distributed::DistributedSaddle;
use crate::{
    Error, Result,
    algebra::{Convergence, Indefinite, Matrix, columns, negative_eigenvalues},
    cluster::Sharing,
};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// A matrix that is to be factored.
pub(super) struct Square<'a> {
    pub matrix: &'a Matrix,
    pub sharing: &'a Sharing,
    /// Positive, and of the size of its diagonal.
    pub scale: &'a [f64],
    /// The unknowns that are held at zero.
    pub pinned: &'a [usize],
}

pub(super) enum Factors {
    Serial(Indefinite),
    Distributed(DistributedSaddle),
}

impl Square<'_> {
    /// For a singular matrix, the inner error is the unknown that is least determined, if the factors tell.
    pub fn factors(&self) -> Result<std::result::Result<Factors, Option<usize>>> {
        let Self {
            matrix,
            sharing,
            scale,
            pinned,
        } = *self;
        Ok(match sharing.layout() {
            Some(_) => DistributedSaddle::new(matrix, sharing, scale, pinned)?
                .map(Factors::Distributed)
                .ok_or(None),
            None => Indefinite::new(matrix, scale, pinned)?
                .map(Factors::Serial)
                .map_err(Some),
        })
    }

    /// Their number, for a symmetric matrix.
    pub fn negative_eigenvalues(&self) -> Result<usize> {
        let Self {
            matrix,
            sharing,
            scale,
            pinned,
        } = *self;
        if sharing.layout().is_none() {
            return negative_eigenvalues(matrix, scale, pinned);
        }
        let factors = DistributedSaddle::new(matrix, sharing, scale, pinned)?;
        let count = factors.and_then(|factors| factors.negative_eigenvalues());
        count.ok_or_else(|| Error::new("the eigenvalues cannot be counted, since a pivot is zero"))
    }
}

impl Factors {
    /// What the log calls the method.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Serial(_) => "direct",
            Self::Distributed(_) => "mumps",
        }
    }

    /// Whether the matrix has turned out to be symmetric and positive.
    pub fn is_positive(&self) -> bool {
        match self {
            Self::Serial(factors) => factors.is_positive(),
            Self::Distributed(factors) => factors.negative_eigenvalues() == Some(0),
        }
    }

    pub fn solve(&self, b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
        match self {
            Self::Serial(factors) => factors.solve(b),
            Self::Distributed(factors) => factors.solve(b),
        }
    }

    /// Solves in place for each column.
    pub fn solve_each(&self, block: &mut DMatrix<f64>) -> Result<()> {
        let mut loads = columns(block);
        match self {
            Self::Serial(factors) => loads
                .par_iter_mut()
                .try_for_each(|b| factors.solve(b).map(|(x, _)| b.copy_from_slice(&x))),
            Self::Distributed(_) => loads
                .iter_mut()
                .try_for_each(|b| self.solve(b).map(|(x, _)| b.copy_from_slice(&x))),
        }
    }
}
