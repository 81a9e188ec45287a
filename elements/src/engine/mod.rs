//! Runs the kernels of one element on batches of eight cells or points. It knows no family, and checks no input.

mod congruence;
mod contraction;
mod interpreter;
mod kernels;
mod packed;
mod plan;
mod point_kernel;
mod runner;
mod tabulator;
mod transformation;
mod vector;
mod workspace;

pub(crate) use contraction::{Contraction, Images, distinct};
pub use interpreter::apply_table;
pub(crate) use kernels::MAX_ORDER;
pub use kernels::{Batched, Kernels};
pub(crate) use point_kernel::Metric;
pub use point_kernel::PointKernel;
pub use transformation::{Side, Transformation};
pub use workspace::Workspace;
