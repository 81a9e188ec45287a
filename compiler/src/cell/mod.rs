//! Reference cells: the unit simplices and the boxes [−1, 1]ᵈ.
//!
//! The inherent methods of [`Cell`] are promised to users. What only the unisolve crates need is on two traits.

mod chart;
mod geometry;
mod shape;
mod topology;

pub use chart::Chart;
pub use geometry::CellGeometry;
pub use shape::{Cell, CellKind, CellTopology, Entity};
