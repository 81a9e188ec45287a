//! The length, area or volume of a cell with straight sides, whether or not a solve could use it.

use crate::mesh::geometry::{Point, combination, cross, dot, length, minus};
use unisolve_compiler::{Cell, CellKind};
use unisolve_elements::prelude::*;

/// That of the cell with the given corners.
pub(super) fn measure(shape: Cell, corner: impl Fn(usize) -> Point) -> f64 {
    let step = |v: usize| minus(corner(v), corner(0));
    // A prism or a pyramid is a hexahedron some of whose corners coincide.
    match (shape.kind(), shape.dimension()) {
        (_, 0) => 0.0,
        (_, 1) => length(step(1)),
        (CellKind::Simplex, 2) => length(cross(step(1), step(2))) / 2.0,
        (CellKind::Box, 2) => length(cross(step(3), minus(step(2), step(1)))) / 2.0,
        (CellKind::Simplex, _) => dot(step(1), cross(step(2), step(3))).abs() / 6.0,
        (CellKind::Box, _) => trilinear_volume(std::array::from_fn(step)),
        (CellKind::Prism, _) => trilinear_volume([0, 1, 2, 2, 3, 4, 5, 5].map(step)),
        (CellKind::Pyramid, _) => trilinear_volume([0, 0, 0, 0, 1, 2, 3, 4].map(step)),
    }
}

/// |∫ det J| for the trilinear map of [0, 1]³ with these corners in tensor order.
///
/// det J is quadratic along each axis, so two Gauss points along each are exact.
fn trilinear_volume(corners: [Point; 8]) -> f64 {
    let is_high = |corner: usize, axis: usize| corner >> axis & 1 == 1;
    let offset = 0.5 / 3f64.sqrt();
    // The Gauss points are numbered as the corners that they are nearest to.
    let determinant = |gauss: usize| {
        let slope = |corner: usize, along: usize| {
            let factor = |axis: usize| match (axis == along, is_high(corner, axis)) {
                (true, true) => 1.0,
                (true, false) => -1.0,
                (false, high) if high == is_high(gauss, axis) => 0.5 + offset,
                (false, _) => 0.5 - offset,
            };
            factor(0) * factor(1) * factor(2)
        };
        let tangent = |along| combination((0..8).map(|v| (slope(v, along), corners[v])));
        dot(tangent(0), cross(tangent(1), tangent(2)))
    };
    ((0..8).map(determinant).sum::<f64>() / 8.0).abs()
}
