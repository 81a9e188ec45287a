//! The inverses that the solvers need, on several ranks. Each takes a load on the rank's part and gives a function.

mod positive;
mod saddle;
mod steps;

pub(crate) use positive::DistributedPositive;
pub(crate) use saddle::DistributedSaddle;
pub(crate) use steps::{petsc_krylov, summed};
