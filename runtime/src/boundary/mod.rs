//! Essential boundary conditions: from what users state, through values on facets, to constraints.

mod curvature;
mod essential;
mod potential;
mod sheets;
mod statement;
mod traces;
mod walls;

pub(crate) use essential::{Essential, Origin};

pub use statement::Boundary;
pub(crate) use traces::can_prescribe;
pub(crate) use walls::largest_bend;

#[cfg(test)]
mod tests;
