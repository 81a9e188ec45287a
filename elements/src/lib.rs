//! The element catalogue of [unisolve](https://docs.rs/unisolve), and the code that runs its kernels.
//!
//! The other unisolve crates pin its exact version, and its interface may change in any release: programs
//! should depend on `unisolve`, which re-exports [`Family`] and [`Element`].

mod catalogue;
mod complex;
mod element;
mod family;
pub mod generated;
mod interpreter;
mod lanes;
mod matrices;
mod tabulation;
mod transformation;
mod vector;

pub use complex::{Complex, Link};
pub use element::{Element, Workspace};
pub use family::Family;
pub use interpreter::apply_table;
pub use lanes::{Isa, LANES, Lanes, Pack, Task};
pub use transformation::{Side, Transformation};
pub use unisolve_compiler::text::locate;
pub use unisolve_macros::compile;
