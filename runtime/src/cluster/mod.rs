//! The processes of an MPI run, the messages between them, and PETSc's vectors, matrices and preconditioners on them.
//!
//! A vector on one rank is a function or a load, as [`Shared`](crate::algebra::Shared) explains. A rank's own matrices
//! map these kinds to each other correctly with no communication, so the equations are written once. Only inverses and
//! sums go through PETSc.

mod directory;
mod petsc;
mod ranks;
mod sharing;

pub use petsc::World;
pub(crate) use petsc::{DistributedMatrix, Layout, Preconditioner, Symmetry};
pub(crate) use ranks::{Message, Ranks};
pub(crate) use sharing::Sharing;
