//! A solver for one positive semi-definite matrix: by its factors, or by conjugate gradients with multigrid.

use super::{
    auxiliary,
    distributed::{DistributedPositive, summed},
    log::Log,
    refinement::{Refinement, TOLERATED},
};
use crate::{
    Operator, Result,
    algebra::{
        Convergence, Factorisation, Matrix, Multigrid, Stop, columns, conjugate_gradients,
        infallible, multiply, vector,
    },
    cluster::Ranks,
    space::Unknowns,
};

use nalgebra::DMatrix;
use rayon::prelude::*;

/// What the log calls [`iterate`] for something like a Laplacian.
pub(super) const WITH_MULTIGRID: &str = "cg + multigrid";

/// Conjugate gradients on the matrix that a preconditioner belongs to.
pub(super) fn iterate(
    multigrid: &mut Multigrid,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    let matrix = multigrid.matrix.clone();
    let apply = infallible(|x, y| matrix.multiply(x, y));
    let cycle = infallible(|r, z| multigrid.apply(r, z));
    conjugate_gradients(apply, cycle, b, stop)
}

/// A matrix with the means to invert it.
pub(crate) enum Positive {
    Direct {
        matrix: Matrix,
        factor: Box<Factorisation>,
        /// Of the size of its diagonal.
        scale: Vec<f64>,
    },
    Iterative {
        multigrid: Box<Multigrid>,
        /// What the log calls the method.
        name: &'static str,
    },
    Distributed(DistributedPositive),
}

impl Positive {
    /// `None` if the matrix is not positive.
    pub fn direct(matrix: Matrix, scale: &[f64], field: &Unknowns) -> Result<Option<Self>> {
        Ok(Self::regularised(matrix, scale, field)?.map(|(solver, _)| solver))
    }

    /// The same, with the share of `scale` that was added to the diagonal before it was factored.
    pub fn regularised(
        matrix: Matrix,
        scale: &[f64],
        field: &Unknowns,
    ) -> Result<Option<(Self, f64)>> {
        if field.is_shared() {
            let found = DistributedPositive::direct(&matrix, scale, field)?;
            return Ok(found.map(|(solver, share)| (Self::Distributed(solver), share)));
        }
        let found = Factorisation::regularised(&matrix, scale)?;
        Ok(found.map(|(factor, share)| {
            (
                Self::Direct {
                    matrix,
                    factor: Box::new(factor),
                    scale: scale.to_vec(),
                },
                share,
            )
        }))
    }

    /// Conjugate gradients with multigrid, for a potential.
    pub fn laplacian(matrix: Matrix, field: &Unknowns) -> Result<Self> {
        let linear = auxiliary::potential_prolongation(field)?;
        Ok(match field.is_shared() {
            true => Self::Distributed(DistributedPositive::multigrid(
                "poisson_",
                summed(&matrix, field),
                field,
                linear,
            )),
            false => Self::with_multigrid(auxiliary::through(&matrix, linear)),
        })
    }

    /// Conjugate gradients with a preconditioner for something like a Laplacian.
    pub fn with_multigrid(multigrid: Multigrid) -> Self {
        Self::Iterative {
            multigrid: Box::new(multigrid),
            name: WITH_MULTIGRID,
        }
    }

    /// Conjugate gradients with the Hiptmair–Xu preconditioner. A matrix with a mass term needs the `potential`
    /// whose gradients it sees; one without is singular, and is solved as it is.
    pub fn hiptmair_xu(
        matrix: Matrix,
        field: &Unknowns,
        potential: Option<&Unknowns>,
    ) -> Result<Self> {
        if field.is_shared() {
            let kernel = potential.map(|potential| (potential, Operator::Grad));
            return DistributedPositive::ams(matrix, field, kernel).map(Self::Distributed);
        }
        let scale = field.natural_scale(&matrix)?;
        let corrections = auxiliary::hiptmair_xu(&matrix, &scale, field, potential)?;
        Ok(Self::Iterative {
            multigrid: Box::new(Multigrid::with_corrections(&matrix, &scale, corrections)),
            name: "cg + hiptmair-xu",
        })
    }

    pub fn is_direct(&self) -> bool {
        match self {
            Self::Distributed(solver) => solver.is_direct(),
            serial => matches!(serial, Self::Direct { .. }),
        }
    }

    /// y ← A x.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Direct { matrix, .. } => multiply(matrix, x, y),
            Self::Iterative { multigrid, .. } => multigrid.matrix.multiply(x, y),
            Self::Distributed(solver) => solver.multiply(x, y),
        }
    }

    /// What the regularised factors alone make of `b`, if there are factors.
    pub fn through_factors(&self, b: &[f64]) -> Option<Vec<f64>> {
        match self {
            Self::Direct { factor, .. } => {
                let mut x = b.to_vec();
                factor.solve(&mut x);
                Some(x)
            }
            Self::Iterative { .. } => None,
            Self::Distributed(solver) => solver.is_direct().then(|| solver.approximate(b)),
        }
    }

    /// The same in place for each column, if there are factors.
    pub fn each_through_factors(&self, block: &mut DMatrix<f64>) {
        if let Self::Direct { factor, .. } = self {
            let length = block.nrows() * block.ncols().div_ceil(rayon::current_num_threads());
            let for_threads = block.as_mut_slice().par_chunks_mut(length.max(1));
            return for_threads.for_each(|some| factor.solve(some));
        }
        for b in columns(block) {
            if let Some(x) = self.through_factors(b) {
                b.copy_from_slice(&x);
            }
        }
    }

    /// Solves a consistent system. A direct solve goes on to full accuracy, whatever `stop` asks.
    pub fn solve(
        &mut self,
        name: &'static str,
        b: &[f64],
        stop: Stop,
        log: &Log,
    ) -> Result<Vec<f64>> {
        match self {
            Self::Direct {
                matrix,
                factor,
                scale,
            } => {
                let refinement = Refinement {
                    multiply: &|x, y| multiply(matrix, x, y),
                    solve: &|r| factor.solve(r),
                    scale,
                    ranks: Ranks::Alone,
                    tolerated: TOLERATED,
                };
                log.record(name, "direct", refinement.run(b))
            }
            Self::Iterative {
                multigrid,
                name: method,
            } => log.record(name, method, iterate(multigrid, b, stop)),
            Self::Distributed(solver) => solver.solve(name, b, stop, log),
        }
    }

    /// Whether the factors show that `b`, which is meant to be in the matrix's range, reaches into its kernel.
    pub fn reaches_kernel(&self, b: &[f64], ranks: Ranks) -> bool {
        let Some(x) = self.through_factors(b) else {
            return false;
        };
        let mut image = vec![0.0; x.len()];
        self.multiply(&x, &mut image);
        let [energy, work] = [&image, b].map(|load| ranks.sum(vector::dot(&x, load)));
        // In the kernel, only the regularisation resists.
        energy < 0.3 * work
    }
}
