//! Mesh files, to and from plain arrays and groups.
//!
//! Each format has a folder whose `read` turns bytes into `Contents`. `MeshFile` tells the formats apart by their
//! first bytes, describes the contents, and makes a mesh of them where a solve can use one.

mod contents;
mod file;
mod gmsh;
mod kind;
mod precision;
pub(crate) mod vtu;

pub use file::MeshFile;
