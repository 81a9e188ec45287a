//! From a spec to one element: its definition, its basis on any cell, and the data that kernels run on.
//!
//! ```text
//! Spec → Definition ─┬→ Instance              the basis on one cell, by direct inversion
//!                    └→ Frame → ElementData   basis = M(J) · frame, and kernels
//! ```

mod affine;
mod continuity;
mod data;
mod definition;
mod diagnosis;
mod exact_basis;
mod expansion;
mod frame;
mod functionals;
mod instance;
mod kernel;
mod notation;
mod placed;
mod probe;
mod product;
mod subcells;
mod symmetry;

pub use crate::operator::Operator;
pub use affine::{AffineCell, Formula, Shape};
pub use continuity::Smoothness;
pub(crate) use continuity::{measure_continuity, vanishing};
pub use data::{ElementData, Kernel, ProgramId, Site, VaryingMatrix};
pub use definition::{Definition, Dof, MAX_DOFS};
pub use diagnosis::{Defect, sample_jacobian};
pub use exact_basis::{ExactBasis, ExactFunction, ExactTerm, exact_basis};
pub use expansion::{Atoms, Coefficient, Expansion};
pub use frame::Frame;
pub use instance::Instance;
pub use notation::Notation;
pub(crate) use notation::dof_layout;
pub(crate) use placed::Placed;
pub use probe::Probe;
pub use subcells::{InSplit, Subcells, common_parts};
