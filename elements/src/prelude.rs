//! The methods of `Cell`, `Element`, `Error`, `Family` and `Operator` that only the unisolve crates may call.
//!
//! `unisolve` re-exports those types, so each inherent method of theirs is a promise to users. These traits are not.

pub use crate::{
    complex::InComplex as _, element::Placeable as _, engine::Batched as _, family::Specified as _,
};
pub use unisolve_compiler::{
    CellGeometry as _, CellTopology as _, Differentiate as _,
    text::{Locate as _, names::Named as _},
};
