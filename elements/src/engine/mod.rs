//! Runs the kernels of one element on batches of eight cells or points. It knows no family, and checks no input.

mod action;
mod axis;
mod congruence;
mod contraction;
mod images;
mod interpreter;
mod kernels;
mod packed;
mod plan;
mod point_kernel;
mod runner;
mod tabulator;
mod tensors;
mod transformation;
mod vector;
mod workspace;

pub use action::Action;
pub(crate) use contraction::Contraction;
pub(crate) use images::{Images, distinct};
pub use interpreter::apply_table;
pub(crate) use kernels::MAX_ORDER;
pub use kernels::{Batched, Kernels};
pub use point_kernel::PointKernel;
pub use tensors::Cells;
pub(crate) use tensors::{Metric, PointTensors};
pub use transformation::{Side, Transformation};
pub use workspace::Workspace;
