//! The cells that this process works on: a whole mesh, or one rank's part of a mesh that none holds whole.

mod distribution;
mod queries;
mod refinement;
mod share;

pub(crate) use queries::Home;
pub(crate) use share::Domain;
