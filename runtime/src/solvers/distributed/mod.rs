//! The inverses that the solvers need, on several ranks. Each takes a load on the rank's part and gives a function.

mod flow;
mod positive;
mod saddle;
mod steps;

pub(crate) use flow::DistributedFlow;
pub(crate) use flow::FlowWeights;
pub(crate) use positive::DistributedPositive;
pub(crate) use saddle::DistributedSaddle;
pub(crate) use steps::outer_iteration;
