//! The shapes that cells have in files, which are more than a solve can use.

use crate::mesh::{
    AROUND,
    geometry::{Point, combination, cross, dot, length, minus},
};
use unisolve_compiler::Cell;

/// The shape of a cell in a file. Its corners are in the order of Gmsh and VTK.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Point,
    Interval,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

impl Kind {
    /// The reference cell, if a solve has one for this shape.
    pub fn cell(self) -> Option<Cell> {
        match self {
            Self::Point => Some(Cell::Point),
            Self::Interval => Some(Cell::Interval),
            Self::Triangle => Some(Cell::Triangle),
            Self::Quadrilateral => Some(Cell::Quadrilateral),
            Self::Tetrahedron => Some(Cell::Tetrahedron),
            Self::Hexahedron => Some(Cell::Hexahedron),
            Self::Prism | Self::Pyramid => None,
        }
    }

    /// The shape of a reference cell.
    pub fn of(cell: Cell) -> Self {
        match cell {
            Cell::Point => Self::Point,
            Cell::Interval => Self::Interval,
            Cell::Triangle => Self::Triangle,
            Cell::Quadrilateral => Self::Quadrilateral,
            Cell::Tetrahedron => Self::Tetrahedron,
            Cell::Hexahedron => Self::Hexahedron,
            other => unreachable!("no mesh is made of {}", other.plural()),
        }
    }

    pub fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Interval => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Hexahedron | Self::Prism | Self::Pyramid => 3,
        }
    }

    pub fn corner_count(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Interval => 2,
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    pub fn edge_count(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Interval => 1,
            Self::Triangle => 3,
            Self::Quadrilateral => 4,
            Self::Tetrahedron => 6,
            Self::Pyramid => 8,
            Self::Prism => 9,
            Self::Hexahedron => 12,
        }
    }

    /// The corners of each facet.
    #[rustfmt::skip]
    pub fn facets(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point => &[],
            Self::Interval => &[&[0], &[1]],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 1, 2], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Hexahedron => &[&[0, 1, 2, 3], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]],
            Self::Prism => &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Pyramid => &[&[0, 1, 2, 3], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        }
    }

    /// The number of points of the regular lattice that cuts each edge into `m` parts.
    pub fn lattice_points(self, m: usize) -> usize {
        let triangle = (m + 1) * (m + 2) / 2;
        match self {
            Self::Point => 1,
            Self::Interval => m + 1,
            Self::Triangle => triangle,
            Self::Quadrilateral => (m + 1).pow(2),
            Self::Tetrahedron => triangle * (m + 3) / 3,
            Self::Hexahedron => (m + 1).pow(3),
            Self::Prism => triangle * (m + 1),
            Self::Pyramid => triangle * (2 * m + 3) / 3,
        }
    }

    pub fn plural(self) -> &'static str {
        match self {
            Self::Point => "points",
            Self::Interval => "intervals",
            Self::Triangle => "triangles",
            Self::Quadrilateral => "quadrilaterals",
            Self::Tetrahedron => "tetrahedra",
            Self::Hexahedron => "hexahedra",
            Self::Prism => "prisms",
            Self::Pyramid => "pyramids",
        }
    }

    /// The length, area or volume of the straight-sided cell with the given corners.
    pub fn measure(self, corner: impl Fn(usize) -> Point) -> f64 {
        let step = |v: usize| minus(corner(v), corner(0));
        // A prism or a pyramid is a hexahedron some of whose corners coincide.
        match self {
            Self::Point => 0.0,
            Self::Interval => length(step(1)),
            Self::Triangle => length(cross(step(1), step(2))) / 2.0,
            Self::Quadrilateral => length(cross(step(2), minus(step(3), step(1)))) / 2.0,
            Self::Tetrahedron => dot(step(1), cross(step(2), step(3))).abs() / 6.0,
            Self::Hexahedron => trilinear_volume(AROUND.map(step)),
            Self::Prism => trilinear_volume([0, 1, 2, 2, 3, 4, 5, 5].map(step)),
            Self::Pyramid => trilinear_volume([0, 1, 3, 2, 4, 4, 4, 4].map(step)),
        }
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
