//! Integrates expressions over cells and facets, eight at a time, into numbers, vectors and matrices.

mod assembler;
mod batch;
mod bilinear;
mod forms;
mod integral;
mod matching;
mod pattern;
mod quadrature;
mod sampler;

pub use assembler::Assembler;
pub(crate) use batch::{Batch, Patch, on_site};
pub(crate) use bilinear::Block;
pub(crate) use forms::{blocks, check_arguments, integrals, integrate_on_cells, loads};
pub(crate) use quadrature::{Rule, converged_degree};
pub(crate) use sampler::{Sampler, Scratch};
