//! Integrates expressions over cells and facets, eight at a time, into numbers, vectors and matrices.

mod assembler;
mod batch;
mod bilinear;
mod forms;
mod integral;
mod interpolation;
mod matching;
mod pattern;
mod quadrature;
mod ranges;
mod resolution;
mod sampler;

pub use assembler::Assembler;
pub(crate) use batch::{Batch, Patch, on_site};
pub(crate) use bilinear::Block;
pub(crate) use forms::{
    Factor, Product, blocks, check_arguments, integrals, integrate_on_cells, loads, local_matrices,
    products,
};
pub(crate) use interpolation::site_rules;
pub(crate) use quadrature::Rule;
pub(crate) use ranges::ValueRange;
pub(crate) use sampler::{Sampler, Scratch};
