//! Reference cells: the unit simplices, the boxes [−1, 1]ᵈ, the prism and the pyramid.
//!
//! The inherent methods of [`Cell`] are promised to users. What only the unisolve crates need is on traits.

mod chart;
mod geometry;
mod lattice;
mod shape;
mod topology;

pub use chart::Chart;
pub use geometry::CellGeometry;
pub use lattice::Lattice;
pub use shape::{Cell, CellKind, CellTopology, Entity, PerShape};
