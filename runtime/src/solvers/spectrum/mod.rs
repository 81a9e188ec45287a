//! The eigenvalues of any symmetric pair of forms, of which the zeros are counted apart.

mod choice;
mod factored;
mod pencil;
mod preconditioned;

pub(crate) use pencil::{Spectrum, Wanted};
