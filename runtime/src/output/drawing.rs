//! How the cells of one block stand in a VTU file.
//!
//! Each is one VTK cell with points of its own, so jumps stay sharp: a linear one, or a Lagrange cell of the degree
//! that holds its geometry and its fields. VTK has no Lagrange pyramid, but a pyramid's functions are polynomials on
//! the hexahedron that collapses into it. The cell of a macro element is drawn as its subcells.

use crate::{
    assembly::Patch,
    equations::Solution,
    formats::vtk::{written_nodes, written_type},
    mesh::{
        geometry::{Point, centroid, combination},
        oriented, reordered_point,
    },
};
use unisolve_compiler::{
    Cell, Entity, Lattice,
    element::{InSplit, Site, common_parts},
    exact::to_f64,
};
use unisolve_elements::{Geometry, MAX_GEOMETRY_DEGREE, from_cube, prelude::*};

/// The degree is lowered, down to that of the geometry, where it would give more points than this.
const MAX_POINTS: usize = 24_000_000;

/// Fields are taken this far from the apex of a pyramid, where their limit depends on the direction.
const OFF_APEX: f64 = 1e-9;

/// Fields are taken this share of the way into a subcell, since they may jump between subcells.
const INTO_SUBCELL: f64 = 1e-11;

pub(super) struct Drawing {
    pub patch: Patch,
    /// VTK's number for the type of its cells.
    pub cell_type: u8,
    /// The parts of the reference cell that are one VTK cell each.
    pub parts: Vec<Site>,
    /// On the reference cell, part by part.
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
        let elements: Vec<_> = solution
            .fields()
            .map(|(_, function)| function.space().blocks()[position].element.data())
            .collect();
        let site = &patch.sides[0].site;
        let parts = common_parts(
            block.shape,
            elements
                .iter()
                .map(|data| InSplit {
                    site,
                    subcells: &data.subcells,
                })
                .collect(),
        );
        let wanted = elements
            .iter()
            .map(|data| data.rule_degree(0))
            .fold(1, usize::max)
            .min(MAX_GEOMETRY_DEGREE);
        let fits = |&degree: &usize| {
            solution.cells() * parts.len() * Lattice::new(block.shape, degree).indices().len()
                <= MAX_POINTS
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
        let in_parts = |points: Vec<Point>, inwards: f64| {
            let centre = centroid(block.shape.reference_vertices().into_iter());
            let moved = |&point: &Point| combination([(1.0 - inwards, point), (inwards, centre)]);
            parts
                .iter()
                .flat_map(|part| points.iter().map(moved).map(|point| part.point(point)))
                .collect()
        };
        Self {
            cell_type: written_type(shape, degree),
            points: in_parts(above(0.0), 0.0),
            samples: in_parts(
                above(OFF_APEX),
                if parts.len() > 1 { INTO_SUBCELL } else { 0.0 },
            ),
            parts,
            orders: [1.0, -1.0].map(order),
            patch,
        }
    }

    /// The number of points of one VTK cell.
    pub fn part_size(&self) -> usize {
        self.orders[0].len()
    }

    /// The points of a cell, part by part and in VTK's order.
    pub fn order(&self, cell: usize) -> impl Iterator<Item = usize> {
        let sign = self.patch.mesh.sign(cell);
        self.parts
            .iter()
            .enumerate()
            .flat_map(move |(number, part)| {
                let order = &self.orders[usize::from(sign * part.determinant() < 0.0)];
                order.iter().map(move |point| number * order.len() + point)
            })
    }

    /// For each point that is a corner of its part, the vertices of the entity that it lies in; for the others, none.
    pub fn corners(&self) -> Vec<&'static [usize]> {
        let cell = self.patch.shape();
        let vertices = cell.reference_vertices();
        let entity_of = |(at, point): (usize, &Point)| {
            if !self.parts[at / self.part_size()].vertices().contains(point) {
                return &[][..];
            }
            let is_on = |&facet: &Entity| {
                cell.facet_function(facet)
                    .iter()
                    .map(|(m, c)| to_f64(c) * m.value_at(*point))
                    .sum::<f64>()
                    .abs()
                    < 1e-9
            };
            let facets: Vec<Entity> = cell.facets().filter(is_on).collect();
            let entities = cell
                .all_entities()
                .filter(|&entity| facets.iter().all(|&facet| cell.contains(facet, entity)));
            match vertices.iter().position(|vertex| vertex == point) {
                Some(index) => cell.vertices_of(Entity {
                    dimension: 0,
                    index,
                }),
                None => entities
                    .last()
                    .map_or(&[][..], |entity| cell.vertices_of(entity)),
            }
        };
        self.points.iter().enumerate().map(entity_of).collect()
    }
}
