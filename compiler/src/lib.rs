//! The compiler of [unisolve](https://docs.rs/unisolve): from a spec to an exact basis, a verdict and kernels.
//!
//! It knows no mesh. The other unisolve crates pin its exact version, and its interface may change in any
//! release: programs should depend on `unisolve`.

mod cell;
pub mod check;
pub mod element;
pub mod emit;
pub mod exact;
pub mod ir;
mod language;
pub mod linked;
pub mod print;
mod spec;
pub mod tensor;
pub mod text;

pub use cell::{Cell, Chart, Entity};
pub use language::Jet;
pub use spec::{
    Block, Continuity, Entities, MAX_DEGREE, Mapping, Neighbours, Reference, Sampling, Spec, Trace,
};
