//! Meshes: their topology, geometry, groups and refinement. This layer knows no files.
//!
//! Every mesh starts as a `Draft`, a plain list of cells, which `build` sorts into blocks, checks and connects. One
//! that several processes share exists only as parts, which pass cells on as parcels; this layer sends none itself.

mod bending;
mod bisection;
mod block;
mod build;
mod builder;
mod checks;
mod classes;
mod contacts;
mod data;
mod draft;
mod entities;

mod extract;
pub(crate) mod geometry;
mod ghosts;
mod grid;
mod group;
mod hull;
mod labels;
mod locate;
mod maps;
mod marks;
mod morton;
mod motion;
mod offspring;
mod outline;
mod parcel;
mod part;
mod periodic;
mod quality;
mod redraft;
mod reference;
mod refinement;
mod search;
mod sets;
mod shapes;
mod subdivision;
mod topology;
mod walk;

pub(crate) use bisection::Cuts;
pub(crate) use block::CellBlock;
pub use builder::MeshBuilder;
pub use data::Mesh;
pub(crate) use draft::{Draft, MAX_CELLS, Surroundings};
pub use geometry::Point;
pub(crate) use grid::Slice;
pub use group::Group;
pub(crate) use motion::{Motion, PeriodicSide, is_same_rotation};
pub(crate) use offspring::{Lineage, Offspring};
pub(crate) use outline::{Outline, VertexId};
pub(crate) use parcel::Parcel;
pub(crate) use reference::{
    between_corners, corner_weights, file_corners, from_file_order, oriented, reference_corner,
    reference_normal, reordered_point,
};
pub(crate) use search::BoxTree;
pub(crate) use sets::DisjointSets;
pub use shapes::Shape;
pub(crate) use topology::FacetSide;
pub use walk::{MeshCell, MeshEntity, MeshFacet, Topology};
