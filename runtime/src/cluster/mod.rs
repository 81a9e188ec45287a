//! Runs on several MPI ranks.
//!
//! Every rank has the whole mesh, and assembles on its own part of it. A vector there is one of two kinds: a *function*,
//! of which the ranks that share an unknown hold equal copies, or a *load*, of which they hold shares that add up.
//! A part's own matrices map these kinds to each other correctly with no communication, so the equations are written
//! once. Only inverses and sums go through PETSc.

mod part;
mod petsc;
mod unknowns;

pub(crate) use part::Part;
pub use petsc::World;
pub(crate) use petsc::{DistributedMatrix, Layout, Preconditioner};
