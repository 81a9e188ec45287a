//! The `unisolve` command: arguments and presentation.
//!
//! It is a library so that the Python package can hold the same command and show the same tables and pictures. Its
//! interface may change in any release: programs should depend on `unisolve`.

mod allocator;
mod arguments;
mod commands;
mod console;
mod entry;
mod launcher;
mod report;
mod results;

pub use allocator::{Allocator, give_up};
pub use entry::{STACK_BYTES, main};
pub use report::dof_picture;
pub use results::Results;
