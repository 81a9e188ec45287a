//! Problem files: their tables become a `Problem` and the meshes to solve it on.

mod equation;
mod file;
mod mesh_file;
mod meshes;
mod options;

pub use file::Study;
pub use meshes::Levels;
