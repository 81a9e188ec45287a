//! Essential boundary conditions: from values on facets to constraints on degrees of freedom.

mod curvature;
mod essential;
mod sheets;
mod traces;
mod walls;

pub(crate) use essential::Essential;
pub(crate) use traces::can_prescribe;
pub(crate) use walls::{DEFAULT_CORNER_DEGREES, largest_bend};
