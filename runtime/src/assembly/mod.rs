//! Integrates expressions over cells and facets, eight at a time, into numbers, vectors and matrices.
//!
//! A measure becomes a few `Patch`es, whose members share their reference points. A `Sampler` evaluates coefficients
//! there, an `Integral` or the generated kernels make local tensors, and a `Pattern` adds those into a matrix.

mod assembler;
mod batch;
mod bilinear;
mod cell_loop;
mod charts;
mod closures;
mod derivatives;
mod forms;
mod functionals;
mod integral;
mod interpolation;
mod kernels;
mod masses;
mod matching;
mod matrix_free;
mod patch;
mod pattern;
mod plan;
mod ranges;
mod rebase;
mod resolution;
mod rules;
mod sampler;
mod scratch;
mod stripe;
mod sums;
mod transfer;

pub use assembler::Assembler;
pub(crate) use bilinear::{Block, local_matrices};
pub use forms::Forms;
pub(crate) use interpolation::Interpolant;
pub use matrix_free::MatrixFree;
pub(crate) use patch::{Member, Patch};
pub(crate) use ranges::ValueRange;
pub(crate) use sampler::Sampler;
pub(crate) use sums::{integral_of, integrals, integrate_on_cells};
