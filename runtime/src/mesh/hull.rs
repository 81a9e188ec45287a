//! A cell as the intersection of the half-spaces behind its facets, for tests that allow for rounding.

use super::{
    data::Mesh,
    geometry::{Bounds, Point, centroid, dot, facet_normal, length, minus},
};
use unisolve_elements::prelude::*;

/// Rounding moves a point, and the three points that fix a plane.
pub(super) const ROUNDINGS: f64 = 4.0;
/// Points count as equal within this share of a cell's thickness: geometry kernels are no more exact.
const LEAST_TOLERANCE: f64 = 1e-6;
/// They never do beyond this share, for rounding is finer than the mesh's own bound where cells are tiny.
pub(super) const MOST_TOLERANCE: f64 = 0.02;

/// The plane of a facet.
#[derive(Clone, Copy, Default)]
pub(super) struct Plane {
    point: Point,
    /// Of unit length, and outwards.
    pub normal: Point,
}

impl Plane {
    /// The signed distance of a point, which is positive outside.
    pub fn height(&self, point: Point) -> f64 {
        dot(self.normal, minus(point, self.point))
    }

    /// The least height within a box.
    pub fn least_height(&self, bounds: &Bounds) -> f64 {
        let lowest = |axis: usize| match self.normal[axis] > 0.0 {
            true => bounds.low[axis],
            false => bounds.high[axis],
        };
        self.height([lowest(0), lowest(1), lowest(2)])
    }
}

pub(super) struct Hull {
    planes: [Plane; 6],
    facet_count: usize,
    pub bounds: Bounds,
    /// The least of the cell's heights above its facets.
    pub thickness: f64,
    /// How far a facet's corners are from its plane.
    pub warp: f64,
    rounding: f64,
}

impl Hull {
    pub fn new(mesh: &Mesh, cell: usize) -> Self {
        let dimension = mesh.dimension();
        let facets = mesh.block(cell).shape.entity_vertices(dimension - 1);
        let vertices = mesh.vertices(cell);
        let corner = |v: usize| mesh.points()[vertices[v] as usize];
        let centre = centroid(mesh.corners(cell));
        let mut hull = Self {
            planes: Default::default(),
            facet_count: facets.len(),
            bounds: Bounds::around(mesh.corners(cell)),
            thickness: f64::INFINITY,
            warp: 0.0,
            rounding: mesh.rounding(),
        };
        for (plane, facet) in hull.planes.iter_mut().zip(facets) {
            let point = corner(facet[0]);
            let normal = facet_normal(dimension, |v| corner(facet[v]));
            let scale = dot(normal, minus(point, centre)).signum() / length(normal);
            *plane = Plane {
                point,
                normal: normal.map(|x| x * scale),
            };
            let mut depth: f64 = 0.0;
            for v in 0..vertices.len() {
                let distance = plane.height(corner(v)).abs();
                match facet.contains(&v) {
                    true => hull.warp = hull.warp.max(distance),
                    false => depth = depth.max(distance),
                }
            }
            hull.thickness = hull.thickness.min(depth);
        }
        hull
    }

    /// One for each facet, in the cell's order.
    pub fn planes(&self) -> &[Plane] {
        &self.planes[..self.facet_count]
    }

    /// The distance within which things count as touching this cell, if they are `thickness` thick themselves.
    pub fn tolerance(&self, thickness: f64) -> f64 {
        let size = self.thickness.min(thickness);
        let wanted = ROUNDINGS * self.rounding + LEAST_TOLERANCE * size;
        wanted.min(MOST_TOLERANCE * size) + 2.0 * self.warp
    }

    /// How far a point is outside, or at most 0 if it is inside. The box keeps this from being small beyond a sharp corner.
    pub fn distance(&self, point: Point) -> f64 {
        let heights = self.planes().iter().map(|plane| plane.height(point));
        heights.fold(self.bounds.distance(point), f64::max)
    }
}
