//! The orders in which Gmsh and VTK list the nodes of a curved cell.
//!
//! Both list the corners, and then the inner nodes of each edge, of each face and of the cell. Inside a face or a cell,
//! nodes go row by row, or else like those of a smaller cell of the same shape.

use crate::mesh::{
    file_corners,
    geometry::{Point, combination, minus},
    reference_corner,
};
use unisolve_compiler::{Cell, CellKind};
use unisolve_elements::prelude::*;

/// Whose order it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Ordering {
    Gmsh,
    Vtk,
}

/// The corners of the reference cell, in the order of files.
pub(super) fn corners_in_file(shape: Cell) -> Vec<Point> {
    file_corners(shape)
        .iter()
        .map(|&corner| reference_corner(shape, corner))
        .collect()
}

/// The shape of a face with these corners.
pub(super) fn face_shape(corners: &[usize]) -> Cell {
    if corners.len() == 3 {
        Cell::Triangle
    } else {
        Cell::Quadrilateral
    }
}

/// The corners, by their positions in a file, that the axes lead to from the first.
pub(super) fn axis_ends(shape: Cell) -> &'static [usize] {
    let ends: &[usize] = if shape.kind() == CellKind::Box {
        &[1, 3, 4]
    } else {
        &[1, 2, 3]
    };
    &ends[..shape.dimension()]
}

impl Ordering {
    /// The ends of each edge, by their positions in a file.
    #[rustfmt::skip]
    pub fn edges(self, shape: Cell) -> &'static [[usize; 2]] {
        match (self, shape.kind(), shape.dimension()) {
            (_, _, ..2) => &[],
            (_, CellKind::Simplex, 2) => &[[0, 1], [1, 2], [2, 0]],
            (Self::Gmsh, CellKind::Box, 2) => &[[0, 1], [1, 2], [2, 3], [3, 0]],
            (Self::Gmsh, CellKind::Simplex, _) => &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
            (Self::Gmsh, CellKind::Box, _) => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]],
            (Self::Gmsh, CellKind::Prism, _) => &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
            (Self::Gmsh, CellKind::Pyramid, _) => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
            (Self::Vtk, CellKind::Box, 2) => &[[0, 1], [1, 2], [3, 2], [0, 3]],
            (Self::Vtk, CellKind::Simplex, _) => &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
            (Self::Vtk, CellKind::Box, _) => &[[0, 1], [1, 2], [3, 2], [0, 3], [4, 5], [5, 6], [7, 6], [4, 7], [0, 4], [1, 5], [2, 6], [3, 7]],
            (Self::Vtk, CellKind::Prism, _) => &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
            (Self::Vtk, CellKind::Pyramid, _) => &[[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]],
        }
    }

    /// The corners of each face of a solid.
    #[rustfmt::skip]
    fn faces(self, shape: Cell) -> &'static [&'static [usize]] {
        match (self, shape.kind()) {
            _ if shape.dimension() < 3 => &[],
            (Self::Gmsh, CellKind::Simplex) => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
            (Self::Gmsh, CellKind::Box) => &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]],
            (Self::Gmsh, CellKind::Prism) => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
            (Self::Gmsh, CellKind::Pyramid) => &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
            (Self::Vtk, CellKind::Simplex) => &[&[0, 1, 3], &[2, 3, 1], &[0, 3, 2], &[0, 2, 1]],
            (Self::Vtk, CellKind::Box) => &[&[0, 3, 7, 4], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 2, 6, 7], &[0, 1, 2, 3], &[4, 5, 6, 7]],
            (Self::Vtk, CellKind::Prism) => &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            (Self::Vtk, CellKind::Pyramid) => &[&[0, 1, 2, 3]],
        }
    }

    /// The nodes of a cell whose edges along each axis have the given numbers of parts, on the reference cell.
    pub fn nodes(self, shape: Cell, degrees: [usize; 3]) -> Vec<Point> {
        let walk = Walk {
            ordering: self,
            cell: shape,
            steps: degrees.map(|degree| shape.side() as f64 / degree as f64),
        };
        walk.all(shape, &corners_in_file(shape))
    }
}

/// Lists the nodes of the parts of one cell.
struct Walk {
    ordering: Ordering,
    cell: Cell,
    /// The distance between nodes along each axis.
    steps: [f64; 3],
}

impl Walk {
    /// The number of steps from one node to another along an edge.
    fn parts(&self, from: Point, to: Point) -> usize {
        let along =
            |axis: usize| ((to[axis] - from[axis]) / self.steps[axis]).abs().round() as usize;
        along(0).max(along(1)).max(along(2))
    }

    /// One such step.
    fn step(&self, from: Point, to: Point) -> Point {
        minus(to, from).map(|x| x / self.parts(from, to) as f64)
    }

    /// All nodes of the part with the given corners.
    fn all(&self, shape: Cell, corners: &[Point]) -> Vec<Point> {
        if corners.len() == 1 || self.parts(corners[0], corners[1]) == 0 {
            return vec![corners[0]];
        }
        let mut nodes = corners.to_vec();
        for edge in self.ordering.edges(shape) {
            nodes.extend(self.inner(Cell::Interval, &edge.map(|v| corners[v])));
        }
        for face in self.ordering.faces(shape) {
            nodes.extend(self.inner(
                face_shape(face),
                &face.iter().map(|&v| corners[v]).collect::<Vec<_>>(),
            ));
        }
        nodes.extend(self.inner(shape, corners));
        nodes
    }

    /// Those off its boundary.
    fn inner(&self, shape: Cell, corners: &[Point]) -> Vec<Point> {
        let degree = self.parts(corners[0], corners[1]);
        match (self.ordering, shape.kind()) {
            _ if shape == Cell::Interval => self.by_rows(shape, corners),
            (Ordering::Vtk, _) if self.cell.kind() != CellKind::Simplex => {
                self.by_rows(shape, corners)
            }
            (_, CellKind::Prism) if degree >= 3 => {
                let up = self.step(corners[0], corners[3]);
                let column = |foot: Point| {
                    let ends =
                        [1, degree - 1].map(|level| combination([(1.0, foot), (level as f64, up)]));
                    self.all(Cell::Interval, &ends)
                };
                self.inner(Cell::Triangle, &corners[..3])
                    .into_iter()
                    .flat_map(column)
                    .collect()
            }
            (_, CellKind::Simplex) if degree > shape.dimension() => {
                self.all(shape, &self.shrunk(shape, corners))
            }
            (_, CellKind::Box) if degree >= 2 => self.all(shape, &self.shrunk(shape, corners)),
            (_, CellKind::Pyramid) if degree >= 3 => self.all(shape, &self.shrunk(shape, corners)),
            _ => Vec::new(),
        }
    }

    /// The inner nodes, with the first axis running fastest. VTK has none in a pyramid.
    fn by_rows(&self, shape: Cell, corners: &[Point]) -> Vec<Point> {
        let ends = axis_ends(shape);
        let parts = |axis: usize| {
            ends.get(axis)
                .map_or(2, |&end| self.parts(corners[0], corners[end]))
        };
        let mut nodes = Vec::new();
        for l in 1..parts(2) {
            for j in 1..parts(1) {
                let is_slanted = matches!(shape, Cell::Triangle | Cell::Prism);
                for i in 1..parts(0) - if is_slanted { j } else { 0 } {
                    let steps = [i, j, l]
                        .into_iter()
                        .zip(ends)
                        .map(|(count, &end)| (count as f64, self.step(corners[0], corners[end])));
                    nodes.extend(
                        (shape != Cell::Pyramid)
                            .then(|| combination(steps.chain([(1.0, corners[0])]))),
                    );
                }
            }
        }
        nodes
    }

    /// The outermost inner nodes: each is one step from its corner along every edge, or at an apex along half of them.
    fn shrunk(&self, shape: Cell, corners: &[Point]) -> Vec<Point> {
        let inwards = |v: usize| {
            let edges = self
                .ordering
                .edges(shape)
                .iter()
                .filter(|edge| edge.contains(&v));
            let share = if edges.clone().count() == 4 { 0.5 } else { 1.0 };
            let steps =
                edges.map(|edge| (share, self.step(corners[v], corners[edge[0] + edge[1] - v])));
            combination(steps.chain([(1.0, corners[v])]))
        };
        (0..corners.len()).map(inwards).collect()
    }
}
