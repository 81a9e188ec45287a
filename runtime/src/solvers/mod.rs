//! Solvers that use the structure of the finite element spaces, and the choice between direct and iterative ones.
//!
//! Each takes matrices and the `Unknowns` that they act on, and notes its solves in a `Log`. None knows which
//! equation it solves.

pub(crate) mod auxiliary;
mod constant;
mod coupled;
mod curl;
mod decoupled;
mod distributed;
mod flow;
mod gauge;
mod log;
mod neighbours;
mod options;
mod policy;
mod positive;
mod prepared;
mod refinement;
mod stability;
mod system;

pub(crate) use constant::Constant;
pub(crate) use coupled::solve_coupled;
pub(crate) use curl::{CurlSolver, Gradients, solve_gauged};
pub(crate) use decoupled::{Decoupled, Sequence};
pub(crate) use flow::FlowSolver;
pub(crate) use gauge::Gauge;
pub(crate) use log::Log;
pub use log::Solve;
pub(crate) use neighbours::Neighbours;
pub(crate) use options::Method;
pub use options::Solver;
pub(crate) use policy::Policy;
pub(crate) use positive::Positive;
pub use prepared::PreparedSolver;
pub(crate) use stability::StabilityProbe;
pub(crate) use system::{Imbalance, Scales, System};
