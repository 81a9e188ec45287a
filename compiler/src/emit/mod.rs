//! Prints the IR: as Rust for the macro, and as C for other people's programs.

mod c;
mod rust;

pub use c::c_header;
pub use rust::family;
