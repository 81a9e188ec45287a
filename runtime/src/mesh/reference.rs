//! The corners of a reference cell: their weights at a point, and the order in which other programs list them.

use super::geometry::{Point, centroid, combination, dot, facet_normal, minus};
use unisolve_compiler::{Cell, CellKind, Entity};
use unisolve_elements::prelude::*;

/// The weight of each corner at a point, in the map of degree 1.
pub(crate) fn corner_weights(cell: Cell, [x, y, z]: Point) -> [f64; 8] {
    let linear = |t: f64, end: usize| if end == 1 { t } else { 1.0 - t };
    let weight = |v: usize| match cell.kind() {
        CellKind::Simplex => [1.0 - x - y - z, x, y, z][v],
        CellKind::Box => (0..cell.dimension())
            .map(|axis| linear(([x, y, z][axis] + 1.0) / 2.0, v >> axis & 1))
            .product(),
        CellKind::Prism => [1.0 - x - y, x, y][v % 3] * linear(z, v / 3),
        CellKind::Pyramid if v == 0 => 1.0 - z,
        CellKind::Pyramid if z == 0.0 => 0.0,
        CellKind::Pyramid => z * linear(x / z, (v - 1) & 1) * linear(y / z, (v - 1) >> 1),
    };
    std::array::from_fn(|v| {
        if v < cell.vertex_count() {
            weight(v)
        } else {
            0.0
        }
    })
}

/// The image of a point in the straight-sided cell with the given corners.
pub(crate) fn between_corners(
    cell: Cell,
    corners: impl IntoIterator<Item = Point>,
    point: Point,
) -> Point {
    combination(corner_weights(cell, point).into_iter().zip(corners))
}

/// The coordinates of a corner.
pub(crate) fn reference_corner(cell: Cell, corner: usize) -> Point {
    cell.vertex(corner).map(|x| x as f64)
}

/// The corners in the order of Gmsh and VTK: around the bottom, and then around the top or the apex.
pub(crate) fn file_corners(cell: Cell) -> &'static [usize] {
    let order: &[usize] = match cell.kind() {
        CellKind::Simplex | CellKind::Prism => &[0, 1, 2, 3, 4, 5],
        CellKind::Box => &[0, 1, 3, 2, 4, 5, 7, 6],
        CellKind::Pyramid => &[1, 3, 4, 2, 0],
    };
    &order[..cell.vertex_count()]
}

/// What a file lists in that order, by corner. It is padded with the first.
pub(crate) fn from_file_order<T: Copy>(cell: Cell, listed: &[T]) -> [T; 8] {
    let mut by_corner = [listed[0]; 8];
    file_corners(cell)
        .iter()
        .zip(listed)
        .for_each(|(&corner, &item)| by_corner[corner] = item);
    by_corner
}

/// The corners in their own order, or if `sign` is negative, in that of the cell's mirror image.
pub(crate) fn oriented(cell: Cell, sign: f64) -> impl Iterator<Item = usize> + Clone {
    let mirrored = move |corner: usize| match cell.kind() {
        CellKind::Simplex if corner >= 2 => corner,
        CellKind::Simplex | CellKind::Box => corner ^ 1,
        CellKind::Prism => [0, 2, 1, 3, 5, 4][corner],
        CellKind::Pyramid => [0, 1, 3, 2, 4][corner],
    };
    (0..cell.vertex_count()).map(move |corner| if sign < 0.0 { mirrored(corner) } else { corner })
}

/// A point of a cell that lists its corners in the given order, in the coordinates of their own order.
pub(crate) fn reordered_point(
    cell: Cell,
    order: impl IntoIterator<Item = usize>,
    point: Point,
) -> Point {
    between_corners(
        cell,
        order
            .into_iter()
            .map(|corner| reference_corner(cell, corner)),
        point,
    )
}

/// The gradient, in reference coordinates, of a function that rises out of a cell across a facet. Its length is the
/// facet's measure over that of the facet's own reference cell.
pub(crate) fn reference_normal(cell: Cell, facet: Entity) -> Point {
    let corner = |v: usize| reference_corner(cell, cell.vertices_of(facet)[v]);
    let scale = (cell.shape_of(facet).side() as f64).powi(-(facet.dimension as i32));
    let normal = facet_normal(cell.dimension(), corner);
    let inwards = minus(centroid(cell.reference_vertices().into_iter()), corner(0));
    normal.map(|x| x * scale.copysign(-dot(normal, inwards)))
}
