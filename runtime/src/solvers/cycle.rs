//! The preconditioner of one positive matrix: our own for one process, and hypre's for ranks that share it.

use super::{auxiliary, distributed::DistributedPositive};
use crate::{
    Result,
    algebra::{Matrix, Multigrid, accelerated},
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

    /// x ← the preconditioner of a load. Our own is repeated so many times.
    pub fn apply(&mut self, repeats: usize, load: &[f64], x: &mut [f64]) {
        match self {
            Self::Serial(multigrid) => accelerated(multigrid, repeats, load, x),
            Self::Distributed(solver) => x.copy_from_slice(&solver.approximate(load)),
        }
    }
}
