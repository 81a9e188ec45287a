//! Tests of the library as a whole.

mod adaptivity;
mod catalogue;
mod checker;
mod common;
mod data;
mod equations;
mod kernels;
mod meshes;
mod parsers;
mod refinement;
mod solvers;
mod weak_forms;
