//! One module for each command.

mod basis;
mod check;
mod folder;
mod list;
mod mesh;
mod new;
mod solve;

pub use basis::basis;
pub use check::check;
pub use list::list;
pub use mesh::mesh;
pub use new::new;
pub use solve::solve;
