//! Global finite element spaces: their degrees of freedom, functions and constraints, and how ranks share them.
//!
//! This layer knows no expressions. What needs an integral, such as interpolation, is added by `assembly`.

mod block;
mod cell_dofs;
mod constraints;
mod domain;
mod function;
mod numbering;
mod orientation;
mod owners;
mod placement;
mod unknowns;

pub(crate) use block::{Node, SpaceBlock};
pub use cell_dofs::CellDofs;
pub(crate) use constraints::Conductors;
pub use constraints::Constraints;
pub(crate) use domain::{Domain, Home};
pub use function::Function;
pub use numbering::Space;
pub(crate) use orientation::Reorder;
pub(crate) use placement::needs_straight_cells;
pub(crate) use unknowns::Unknowns;
