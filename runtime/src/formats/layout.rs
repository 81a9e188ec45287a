//! From the nodes that a file gives a curved cell to those of its geometry, which are on a full lattice.

use super::ordering::Ordering;
use crate::mesh::{
    corner_weights, file_corners,
    geometry::{Point, combination},
};
use nalgebra::DMatrix;
use std::ops::Range;
use unisolve_compiler::{Cell, CellKind, exact::Monomial};
use unisolve_elements::{Geometry, prelude::*};

/// What a file's nodes are to its cell's map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// The map passes through them.
    Lagrange,
    /// They are its control points.
    Bezier,
}

/// A kind of curved cell in the order of Gmsh or VTK.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct NodeKind {
    pub ordering: Ordering,
    pub role: Role,
    pub shape: Cell,
    /// Along each axis.
    pub degrees: [usize; 3],
    /// A serendipity cell has only the first nodes of the full one.
    pub count: usize,
}

/// Each node of a geometry as a combination of a file's nodes.
#[derive(Debug)]
pub(super) struct Layout {
    pub geometry: &'static Geometry,
    /// How many of the file's nodes it reads.
    pub count: usize,
    rows: Vec<Vec<(usize, f64)>>,
}

/// The factor of a basis function for one barycentric coordinate λ, which is `steps / degree` at its node.
fn factor(role: Role, degree: usize, steps: usize, lambda: f64) -> f64 {
    let term = |k: usize| match role {
        Role::Lagrange => (degree as f64 * lambda - k as f64) / (k + 1) as f64,
        Role::Bezier => lambda / (k + 1) as f64,
    };
    (0..steps).map(term).product()
}

/// The value at `point` of the basis function of a `node` of a simplex, given their coordinates but the first.
fn on_simplex(role: Role, degree: usize, node: &[f64], point: &[f64]) -> f64 {
    let barycentric = |point: &[f64]| [&[1.0 - point.iter().sum::<f64>()], point].concat();
    let pairs = barycentric(node).into_iter().zip(barycentric(point));
    let product: f64 = pairs
        .map(|(own, lambda)| factor(role, degree, (own * degree as f64).round() as usize, lambda))
        .product();
    match role {
        Role::Lagrange => product,
        Role::Bezier => product * (1..=degree).product::<usize>() as f64,
    }
}

impl NodeKind {
    /// The basis function of a node at a point. A cell that is a product of simplices has the product of theirs.
    fn basis(&self, node: Point, point: Point) -> f64 {
        let d = self.shape.dimension();
        let on = |axes: Range<usize>| {
            on_simplex(
                self.role,
                self.degrees[axes.start],
                &node[axes.clone()],
                &point[axes],
            )
        };
        let on_side = |axis: usize| {
            on_simplex(
                self.role,
                self.degrees[axis],
                &[(node[axis] + 1.0) / 2.0],
                &[(point[axis] + 1.0) / 2.0],
            )
        };
        match self.shape.kind() {
            CellKind::Simplex => on(0..d),
            CellKind::Box => (0..d).map(on_side).product(),
            CellKind::Prism => on(0..2) * on(2..3),
            CellKind::Pyramid => {
                unreachable!("only pyramids with one degree and Lagrange nodes are read")
            }
        }
    }

    /// The weights of the file's nodes at a point that has none: the straight cell, plus each edge's bulge, which fades
    /// linearly across a quadrilateral and quadratically across a triangle. That is the serendipity map.
    fn blend(&self, point: Point) -> Vec<(usize, f64)> {
        let degree = self.degrees[0];
        let edges = self.ordering.edges(self.shape);
        let by_corner = corner_weights(self.shape, point);
        let straight: Vec<f64> = file_corners(self.shape)
            .iter()
            .map(|&corner| by_corner[corner])
            .collect();
        let are_joined = |a: usize, b: usize| edges.contains(&[a, b]) || edges.contains(&[b, a]);
        let mut terms: Vec<(usize, f64)> = straight.iter().copied().enumerate().collect();
        for (edge, &[a, b]) in edges
            .iter()
            .enumerate()
            .filter(|(_, ends)| straight[ends[0]] * straight[ends[1]] > 0.0)
        {
            let across: f64 = (0..straight.len())
                .filter(|&c| are_joined(a, c) && are_joined(b, c))
                .map(|c| straight[c])
                .sum();
            let near = straight[a] + straight[b];
            for k in 1..degree {
                let t = k as f64 / degree as f64;
                let weight = near
                    * (1.0 - across)
                    * on_simplex(Role::Lagrange, degree, &[t], &[straight[b] / near]);
                terms.extend([
                    (straight.len() + edge * (degree - 1) + k - 1, weight),
                    (a, -(1.0 - t) * weight),
                    (b, -t * weight),
                ]);
            }
        }
        terms
    }

    pub fn layout(&self) -> Layout {
        let degree = self.degrees.into_iter().fold(1, usize::max);
        let geometry = Geometry::of(self.shape, degree);
        let mut given = self.ordering.nodes(self.shape, self.degrees);
        given.truncate(self.count);
        let mut rows = vec![Vec::new(); geometry.nodes().len()];
        let is_on_lattice = self.role == Role::Lagrange && self.degrees == [degree; 3];
        for (k, &node) in given.iter().enumerate().filter(|_| is_on_lattice) {
            rows[geometry.position(node)].push((k, 1.0));
        }
        for (row, &point) in rows
            .iter_mut()
            .zip(geometry.nodes())
            .filter(|(row, _)| row.is_empty())
        {
            *row = match is_on_lattice {
                true => self.blend(point),
                false => given
                    .iter()
                    .map(|&node| self.basis(node, point))
                    .enumerate()
                    .collect(),
            };
        }
        Layout {
            geometry,
            count: given.len(),
            rows,
        }
    }
}

impl Layout {
    /// For a map that passes through the images of as many reference points as the geometry has nodes.
    pub fn through(geometry: &'static Geometry, points: &[Point]) -> Option<Self> {
        let weights: Vec<_> = points
            .iter()
            .map(|&point| geometry.weights(Monomial::ONE, point).transpose())
            .collect();
        let inverse = DMatrix::from_rows(&weights).lu().try_inverse()?;
        let rows = inverse
            .row_iter()
            .map(|row| row.iter().copied().enumerate().collect());
        Some(Self {
            geometry,
            count: points.len(),
            rows: rows.collect(),
        })
    }

    /// The geometry's nodes, from each node of the file with its weight. Only a rational cell has other weights than 1.
    pub fn nodes(&self, given: impl Fn(usize) -> (f64, Point)) -> impl Iterator<Item = Point> {
        self.rows.iter().map(move |row| {
            let terms = row
                .iter()
                .map(|&(k, share)| (share * given(k).0, given(k).1));
            let total: f64 = terms.clone().map(|(weight, _)| weight).sum();
            combination(terms.map(|(weight, point)| (weight / total, point)))
        })
    }
}
