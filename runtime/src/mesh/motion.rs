//! The rigid motions that take one side of a periodic mesh to another.

use super::geometry::{Bounds, Point};
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashMap;

/// x ↦ R x + shift.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
#[serde(from = "[Point; 4]", into = "[Point; 4]")]
pub(crate) struct Motion {
    pub rotation: Matrix3<f64>,
    pub shift: Point,
}

/// From the columns of R, and the shift.
impl From<[Point; 4]> for Motion {
    fn from([x, y, z, shift]: [Point; 4]) -> Self {
        Self {
            rotation: [x, y, z].into(),
            shift,
        }
    }
}

impl From<Motion> for [Point; 4] {
    fn from(motion: Motion) -> Self {
        let [x, y, z]: [Point; 3] = motion.rotation.into();
        [x, y, z, motion.shift]
    }
}

impl Motion {
    pub fn translation(shift: Point) -> Self {
        Self {
            rotation: Matrix3::identity(),
            shift,
        }
    }

    /// From one end of a box to the other.
    pub fn across(bounds: &Bounds, axis: usize) -> Self {
        Self::translation(std::array::from_fn(|i| {
            if i == axis { bounds.width(axis) } else { 0.0 }
        }))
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
