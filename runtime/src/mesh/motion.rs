//! The rigid motions that take one side of a periodic mesh to another.

use super::geometry::Point;
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashMap;

/// x ↦ R x + shift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    pub rotation: Matrix3<f64>,
    pub shift: Point,
}

impl Motion {
    pub fn translation(shift: Point) -> Self {
        Self {
            rotation: Matrix3::identity(),
            shift,
        }
    }

    pub fn apply(&self, point: Point) -> Point {
        (self.rotation * Vector3::from(point) + Vector3::from(self.shift)).into()
    }
}

/// Whether two rotations are the same, as far as a file's digits tell.
pub(crate) fn is_same_rotation(a: &Matrix3<f64>, b: &Matrix3<f64>) -> bool {
    (a - b).amax() < 1e-6
}

/// A side of a mesh that is one with its image.
#[derive(Clone, Debug)]
pub(crate) struct PeriodicSide {
    pub motion: Motion,
    /// Its boundary facets are those that have only these vertices.
    pub vertices: Vec<u32>,
}

/// What an entity of a periodic mesh is a copy of.
#[derive(Clone, Copy)]
pub(crate) struct Replica {
    /// The first of the entities that are one with it.
    pub original: u32,
    /// The position among `Seams::rotations` of the one that takes the original to it.
    pub rotation: u32,
}

/// Where a mesh is joined to itself. Each cell keeps its own vertices, and spaces share what is on their copies.
#[derive(Clone, Default)]
pub(crate) struct Seams {
    pub sides: Vec<PeriodicSide>,
    /// For each facet of a side its image, and the other way round.
    pub partners: FxHashMap<u32, u32>,
    /// By dimension and entity; empty unless the mesh is periodic.
    pub copies: [Vec<Replica>; 3],
    /// The first is the identity.
    pub rotations: Vec<Matrix3<f64>>,
    /// By dimension, whether an entity is its own image under a rotation: it lies on the axis.
    pub is_on_axis: [bool; 3],
}
