//! How the cells of one block stand in a VTU file.
//!
//! Each is one VTK cell with points of its own, so jumps stay sharp: a linear one, or a Lagrange cell of the degree
//! that holds its geometry and its fields. VTK has no Lagrange pyramid, but a pyramid's functions are polynomials on
//! the hexahedron that collapses into it.

use crate::{
    assembly::Patch,
    equations::Solution,
    formats::vtk::{written_nodes, written_type},
    mesh::{geometry::Point, oriented, reordered_point},
};
use unisolve_compiler::{Cell, Lattice};
use unisolve_elements::{Geometry, MAX_GEOMETRY_DEGREE, from_cube, prelude::*};

/// The degree is lowered, down to that of the geometry, where it would give more points than this.
const MAX_POINTS: usize = 24_000_000;

/// Fields are taken this far from the apex of a pyramid, where their limit depends on the direction.
const OFF_APEX: f64 = 1e-9;

pub(super) struct Drawing {
    pub patch: Patch,
    /// VTK's number for the type of its cells.
    pub cell_type: u8,
    /// On the reference cell.
    pub points: Vec<Point>,
    /// The same, for evaluating fields.
    pub samples: Vec<Point>,
    /// The order of the points that gives a positive volume, in a cell as it is and in a mirrored one.
    orders: [Vec<usize>; 2],
}

impl Drawing {
    pub fn new(solution: &Solution, patch: Patch) -> Self {
        let position = patch.sides[0].block;
        let block = &patch.mesh.blocks()[position];
        let of_fields = solution.fields().map(|(_, function)| {
            function.space().blocks()[position]
                .element
                .data()
                .rule_degree(0)
        });
        let wanted = of_fields.fold(1, usize::max).min(MAX_GEOMETRY_DEGREE);
        let fits = |&degree: &usize| {
            solution.cells() * Lattice::new(block.shape, degree).indices().len() <= MAX_POINTS
        };
        let degree = (1..=wanted).rfind(fits).unwrap_or(1).max(block.degree());

        let is_collapsed = block.shape == Cell::Pyramid && degree > 1;
        let shape = if is_collapsed {
            Cell::Hexahedron
        } else {
            block.shape
        };
        let geometry = Geometry::of(shape, degree);
        let above = |least: f64| -> Vec<Point> {
            let collapsed = |node: Point| {
                let [s, t, u] = node.map(|x| (x + 1.0) / 2.0);
                from_cube(Cell::Pyramid, [s, t, u.max(least)])
            };
            geometry
                .nodes()
                .iter()
                .map(|&node| if is_collapsed { collapsed(node) } else { node })
                .collect()
        };
        let order = |sign: f64| {
            let position = |node: Point| {
                geometry.position(reordered_point(shape, oriented(shape, sign), node))
            };
            written_nodes(shape, degree)
                .into_iter()
                .map(position)
                .collect()
        };
        Self {
            cell_type: written_type(shape, degree),
            points: above(0.0),
            samples: above(OFF_APEX),
            orders: [1.0, -1.0].map(order),
            patch,
        }
    }

    /// The points of a cell, in VTK's order.
    pub fn order(&self, cell: usize) -> &[usize] {
        &self.orders[usize::from(self.patch.mesh.sign(cell) < 0.0)]
    }

    /// For each point, the corner that it is, if it is one.
    pub fn corners(&self) -> Vec<Option<usize>> {
        let corners = self.patch.shape().reference_vertices();
        self.points
            .iter()
            .map(|point| corners.iter().position(|corner| corner == point))
            .collect()
    }
}
