//! An element on cells of the user's own, with no mesh: its basis, matrices and functionals, with all input checked.

mod basis;
mod chain_rule;
mod components;
mod functionals;
mod jacobians;
mod map;
mod matrices;
mod orientation;
mod quadrature;

pub use basis::{Basis, Derivatives};
pub use components::Components;
pub use functionals::Functionals;
pub use map::{CellMap, CellMaps};
pub use matrices::{CellMatrices, CellMatrix};
pub use orientation::Orientation;
pub use quadrature::Quadrature;
