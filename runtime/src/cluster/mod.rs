//! The processes of an MPI run, and PETSc's vectors, matrices and preconditioners on them.
//!
//! A vector on one rank is of two kinds: a *function*, of which the ranks that share an unknown hold equal copies,
//! or a *load*, of which they hold shares that add up. A rank's own matrices map these kinds to each other correctly
//! with no communication, so the equations are written once. Only inverses and sums go through PETSc.

mod petsc;
mod ranks;

pub use petsc::World;
pub(crate) use petsc::{DistributedMatrix, Layout, Preconditioner};
pub(crate) use ranks::Ranks;
