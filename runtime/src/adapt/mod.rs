//! Error estimators, and the loop that solves, estimates, marks and refines.

mod cycle;
mod estimators;
mod marking;

pub use cycle::Adapt;
pub use marking::Marking;
