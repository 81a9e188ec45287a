//! MFEM's conforming meshes, straight or curved.

mod nodes;
mod periodic;
mod reader;

pub(super) use reader::read;
