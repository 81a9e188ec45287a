//! A thin safe wrapper of PETSc and MPI.
//!
//! Nearly every call is collective: all ranks must make it, in the same order. A rank on which one fails cannot
//! tell the others, who are waiting inside it, so it ends the program with [`World::fail`].

mod ffi;
mod krylov;
mod layout;
mod matrix;
mod messages;
mod preconditioner;
mod world;

pub(crate) use layout::Layout;
pub(crate) use matrix::DistributedMatrix;
pub(crate) use preconditioner::{Preconditioner, Symmetry};
pub use world::World;
