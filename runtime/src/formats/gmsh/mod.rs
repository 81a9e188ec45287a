//! Gmsh's MSH format: versions 2, 4.0 and 4.1 in, version 2.2 out.

mod omissions;
mod periodic;
mod reader;
mod types;
mod writer;

pub(super) use reader::{Reading, read};
