//! Mesh files, to and from plain arrays and groups.
//!
//! Each format has a `read` that turns bytes into `Contents`. `MeshFile` tells the formats apart by their first
//! bytes, describes the contents, and makes a mesh of them where a solve can use one.

mod abaqus;
mod collapsed;
mod contents;
mod cursor;
mod file;
mod gmsh;
mod layout;
mod measure;
mod medit;
mod mfem;
mod ordering;
mod partitions;
mod precision;
mod recognition;
pub(crate) mod vtk;

pub use file::MeshFile;
pub(crate) use partitions::PartitionFiles;
