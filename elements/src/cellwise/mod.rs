//! An element on cells of the user's own, with no mesh: its basis, matrices and functionals, with all input checked.

mod basis;
mod chain_rule;
mod components;
mod folds;
mod functionals;
mod geometry;
mod jacobians;
mod map;
mod matrices;
mod orientation;
mod quadrature;
mod series;
mod site_rule;
mod varying;

pub use basis::{Basis, Derivatives};
pub use components::Components;
pub use folds::from_cube;
pub use functionals::{Functionals, PointTerm};
pub use geometry::{CurvedMap, Geometry, MAX_GEOMETRY_DEGREE};
pub use map::{CellMap, CellMaps};
pub use matrices::{CellMatrices, CellMatrix};
pub use orientation::Orientation;
pub use quadrature::{Quadrature, on_parts};
pub use site_rule::SiteRule;
