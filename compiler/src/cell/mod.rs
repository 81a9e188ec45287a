//! Reference cells: the unit simplices, the boxes [−1, 1]ᵈ, the prism and the pyramid.
//!
//! The inherent methods of [`Cell`] are promised to users. What only the unisolve crates need is on traits.

mod chart;
mod gauss;
mod geometry;
mod lattice;
mod orthogonal;
mod placement;
mod shape;
mod split;
mod topology;

pub use chart::Chart;
pub use gauss::{Jacobi, Node, product_rule};
pub use geometry::CellGeometry;
pub use lattice::Lattice;
pub(crate) use orthogonal::{Orthogonal, OrthogonalNodes};
pub use shape::{Cell, CellKind, CellTopology, Entity, PerShape};
pub(crate) use split::Support;
pub use split::{Cut, Split};
