//! From a spec to one element: its definition, its basis on any cell, and the data that kernels run on.
//!
//! ```text
//! Spec → Definition ─┬→ Instance              the basis on one cell, by direct inversion
//!                    └→ Frame → ElementData   basis = M(J) · frame, and kernels
//! ```

mod data;
mod definition;
mod diagnosis;
mod frame;
mod functionals;
mod instance;
mod kernel;
mod operator;
mod probe;
mod separated;
mod symmetry;

pub use data::{ElementData, Kernel, ProgramId, Site, UNROLL_BUDGET, VaryingMatrix};
pub use definition::{Definition, MAX_DOFS};
pub use diagnosis::{Defect, sample_jacobian};
pub use frame::Frame;
pub use instance::{AffineCell, Instance, Shape};
pub use operator::Operator;
pub use probe::{Mode, Probe};
