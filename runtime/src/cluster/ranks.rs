//! Sums and maxima over the processes that share a solve.

use super::petsc::World;

/// The processes that share a solve. One process alone is the trivial case, and needs no MPI.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Ranks {
    Alone,
    Shared(World),
}

impl Ranks {
    pub fn count(self) -> usize {
        match self {
            Self::Alone => 1,
            Self::Shared(world) => world.size(),
        }
    }

    /// The sum of each rank's `own` value.
    pub fn sum(self, own: f64) -> f64 {
        match self {
            Self::Alone => own,
            Self::Shared(world) => world.sum(own),
        }
    }

    /// The largest of each rank's `own` value.
    pub fn max(self, own: f64) -> f64 {
        match self {
            Self::Alone => own,
            Self::Shared(world) => world.max(own),
        }
    }
}
