//! The generated kernels of the element catalogue of [unisolve](https://docs.rs/unisolve), and the SIMD lanes that
//! they are written in.
//!
//! They have a crate of their own so that each family can be compiled by itself. Its interface may change in any
//! release: programs should depend on `unisolve`.

pub mod catalogue;
pub mod generated;
pub mod lanes;
