//! The preconditioner of one positive matrix: our own for one process, and hypre's for ranks that share it.

use super::{auxiliary, distributed::DistributedPositive};
use crate::{
    Result,
    algebra::{Matrix, Multigrid, Preconditioned},
    space::Unknowns,
};

pub(super) enum Cycle {
    Serial(Box<Multigrid>),
    Distributed(DistributedPositive),
}

impl From<Multigrid> for Cycle {
    fn from(multigrid: Multigrid) -> Self {
        Self::Serial(Box::new(multigrid))
    }
}

impl Cycle {
    /// Hiptmair and Xu's for curl curl, with no correction in the gradients.
    pub fn beside_gradients(matrix: Matrix, field: &Unknowns) -> Result<Self> {
        if field.is_shared() {
            return DistributedPositive::ams(matrix, field, None).map(Self::Distributed);
        }
        let scale = field.natural_scale(&matrix)?;
        let corrections = auxiliary::hiptmair_xu(&matrix, &scale, field, None)?;
        Ok(Multigrid::with_corrections(&matrix, &scale, corrections).into())
    }
}

impl Preconditioned for Cycle {
    fn multiply(&self, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Serial(multigrid) => multigrid.matrix.multiply(x, y),
            Self::Distributed(solver) => solver.multiply(x, y),
        }
    }

    fn apply(&mut self, load: &[f64], x: &mut [f64]) {
        match self {
            Self::Serial(multigrid) => multigrid.apply(load, x),
            Self::Distributed(solver) => x.copy_from_slice(&solver.approximate(load)),
        }
    }
}
