//! The facets of a wall, and whether two of them meet in a corner or in a bend.
//!
//! A mesh shows a curved wall as flat facets whose normals turn a little from one to the next. Only the size of
//! that turn tells it from a corner of the domain.

use crate::mesh::{
    Mesh,
    geometry::{Point, cross, diameter, dot, length},
};
use rustc_hash::FxHashMap;

/// A wall that turns by more than this has a corner. A circle of eleven sides or more is round.
pub(crate) const DEFAULT_CORNER_DEGREES: f64 = 35.0;

/// The sharpest turn that may still stand for a curve when data are judged: an octagon's, with a margin.
const COARSEST_BEND_DEGREES: f64 = 50.0;

/// Normals that were computed from exact coordinates agree to this angle.
const LEAST_ANGLE: f64 = 3e-6;

/// A facet with its geometry.
#[derive(Clone, Copy)]
pub(super) struct Wall {
    pub facet: u32,
    /// Of length 1, out of the facet's first cell.
    pub normal: Point,
    pub area: f64,
    pub diameter: f64,
    /// The angle by which the rounding of the coordinates may have turned the normal.
    pub wobble: f64,
    /// Whether it has a cell on both sides, so that the sign of its normal means nothing.
    is_inner: bool,
}

impl Wall {
    pub fn new(mesh: &Mesh, facet: u32) -> Self {
        let corners: Vec<Point> = mesh
            .facet_vertices(facet)
            .map(|v| mesh.points()[v as usize])
            .collect();
        let area_vector = mesh.area_vector(mesh.sides(facet)[0]);
        let area = length(area_vector);
        let diameter = diameter(corners.iter().copied());
        let width = match corners.len() {
            1 => f64::INFINITY,
            2 => area,
            _ => area / diameter,
        };
        Self {
            facet,
            normal: area_vector.map(|x| x / area),
            area,
            diameter,
            wobble: (4.0 * mesh.rounding() / width).max(LEAST_ANGLE),
            is_inner: !mesh.is_on_boundary(facet),
        }
    }

    /// Its normal; on an inner facet, the one on the side of `direction`.
    pub fn normal_towards(&self, direction: Point) -> Point {
        let is_reversed = self.is_inner && dot(self.normal, direction) < 0.0;
        self.normal.map(|x| if is_reversed { -x } else { x })
    }

    /// The angle between its normal and a direction, in radians.
    pub fn angle_to(&self, direction: Point) -> f64 {
        let normal = self.normal_towards(direction);
        length(cross(normal, direction)).atan2(dot(normal, direction))
    }
}

/// The largest angle, in radians, by which the boundary turns where it may stand for a curved one.
pub(crate) fn largest_bend(mesh: &Mesh) -> f64 {
    let mut normals_at: FxHashMap<u32, Vec<Point>> = FxHashMap::default();
    let mut largest: f64 = 0.0;
    for facet in mesh.boundary_facets() {
        let wall = Wall::new(mesh, facet);
        for vertex in mesh.facet_vertices(facet) {
            let earlier = normals_at.entry(vertex).or_default();
            // A few neighbours tell enough, and keep the work linear around the hub of a fan.
            let angles = earlier
                .iter()
                .rev()
                .take(8)
                .map(|&normal| wall.angle_to(normal));
            largest = angles
                .filter(|&angle| angle < COARSEST_BEND_DEGREES.to_radians())
                .fold(largest, f64::max);
            earlier.push(wall.normal);
        }
    }
    largest
}
