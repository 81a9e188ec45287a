//! VTK's XML format for unstructured grids.

mod arrays;
pub(crate) mod names;
mod reader;
mod types;
mod welding;

pub(super) use reader::read;
pub(crate) use types::linear_type;
