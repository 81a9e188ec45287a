//! Problems, their solutions, and studies of them.

mod options;
mod problem;
mod saving;
mod solution;
mod study;

pub use options::{Adapt, Marking, Time};
pub use problem::Problem;
pub use saving::{Checkpoint, Series};
pub use solution::{Estimate, Solution, Step};
pub use study::{Results, Study};
