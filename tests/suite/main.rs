//! Tests of the library as a whole.

mod adaptivity;
mod catalogue;
mod cellwise;
mod checker;
mod common;
mod data;
mod domains;
mod equations;
mod hard_data;
mod kernels;
mod layers;
mod mesh_api;
mod mesh_faults;
mod meshes;
mod own_matrices;
mod parsers;
mod parts;
mod refinement;
mod released;
mod solvers;
mod walls;
mod weak_forms;
