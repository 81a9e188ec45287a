//! Meshes of one kind of affine cell: their topology, geometry, groups and refinement. This layer knows no files.
//!
//! Every mesh starts as a `Draft`, a plain list of cells, which `build` checks, orders and connects.

mod bisection;
mod block;
mod build;
mod builder;
mod checks;
mod contacts;
mod data;
mod draft;
mod entities;
mod extract;
pub(crate) mod geometry;
mod group;
mod hull;
mod labels;
mod marks;
mod quality;
mod reference;
mod refinement;
mod search;
mod sets;
mod shapes;
mod subdivision;
mod topology;
mod walk;

pub(crate) use block::CellBlock;
pub use builder::MeshBuilder;
pub use data::Mesh;
pub(crate) use draft::{Draft, MAX_CELLS};
pub use geometry::Point;
pub use group::Group;
pub(crate) use reference::{AROUND, file_order};
pub(crate) use search::BoxTree;
pub(crate) use sets::DisjointSets;
pub use shapes::Shape;
pub(crate) use subdivision::Subdivision;
pub use walk::{MeshCell, MeshEntity, MeshFacet, Topology};
