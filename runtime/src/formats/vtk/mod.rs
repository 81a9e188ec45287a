//! VTK's formats for unstructured grids: VTU, which is XML, and the legacy one.

mod arrays;
mod cells;
mod legacy;
pub(crate) mod names;
mod structured;
mod welding;
mod xml;

pub(crate) use cells::{written_nodes, written_type};
pub(super) use legacy::read as read_legacy;
pub(super) use xml::read as read_xml;
