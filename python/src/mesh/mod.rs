//! Meshes: from files, arrays and built-in shapes, and back into arrays.

mod builder;
mod handle;
mod shape;
mod topology;

pub use builder::MeshBuilder;
pub use handle::Mesh;
pub use shape::Shape;
pub use topology::{Group, Topology};
