//! Finds the cell that a point is in.

use super::{
    data::Mesh,
    geometry::{Bounds, Point, diameter, length, minus},
    hull::{Hull, ROUNDINGS},
    reference::corner_weights,
    search::BoxTree,
};
use crate::interrupt::Interrupt;
use rayon::prelude::*;
use unisolve_compiler::Cell;

/// A point is in a cell if it is no further outside than this share of it.
const TOLERANCE: f64 = 1e-9;
/// A curved boundary stands for the true one, on which a point may be this share of a cell outside.
const CURVED_REACH: f64 = 0.01;
/// The same for a surface or a curve, whose flat cells are further from it.
const EMBEDDED_REACH: f64 = 0.25;

/// Fewer points are found sooner by trying every cell than by sorting the cells into a tree.
const WORTH_A_TREE: usize = 32;

/// A cell that is near a point.
struct Candidate {
    distance: f64,
    cell: usize,
    reference: Point,
}

impl Mesh {
    /// A cell that holds `point` up to rounding, and the point's reference coordinates in it.
    pub(crate) fn locate(&self, point: Point) -> Option<(usize, Point)> {
        if !self.may_hold(point) {
            return None;
        }
        let cells = || (0..self.cell_count()).into_par_iter();
        let found = cells()
            .find_map_first(|cell| self.holding(cell, point))
            .or_else(|| {
                let near = cells().filter_map(|cell| self.near(cell, point));
                near.min_by(|a, b| a.distance.total_cmp(&b.distance).then(a.cell.cmp(&b.cell)))
            });
        found.map(|found| (found.cell, found.reference))
    }

    /// The same for many points. After the first that is outside, the others may be given up.
    pub(crate) fn locate_all(&self, points: &[Point]) -> Vec<Option<(usize, Point)>> {
        if points.len() < WORTH_A_TREE {
            return points.iter().map(|&point| self.locate(point)).collect();
        }
        let bounds = |&cell: &usize| {
            let block = self.block(cell);
            let (bounds, reach) = match block.geometry {
                Some(_) => (
                    Bounds::around(block.nodes(cell).iter().copied()),
                    EMBEDDED_REACH,
                ),
                None => (Bounds::around(self.corners(cell)), TOLERANCE),
            };
            bounds.grown(reach * bounds.diagonal())
        };
        let tree = BoxTree::new(0..self.cell_count(), bounds);
        let locate = |&point: &Point| {
            Interrupt::poll();
            // Where cells meet, this must be the one that `locate` takes: the first.
            let mut first: Option<Candidate> = None;
            tree.find(Bounds::around([point]), |&cell| {
                if self.may_hold(point) && first.as_ref().is_none_or(|first| cell < first.cell) {
                    first = self.holding(cell, point).or(first.take());
                }
                false
            });
            first.map_or_else(
                || self.locate(point),
                |found| Some((found.cell, found.reference)),
            )
        };
        // Each point outside takes a search of all cells.
        let mut found: Vec<_> = points
            .iter()
            .map(locate)
            .take_while(Option::is_some)
            .collect();
        found.resize(points.len(), None);
        found
    }

    /// How far a point that was located in a cell is from it; `None` if it is inside.
    pub(super) fn miss(&self, cell: usize, point: Point) -> Option<f64> {
        let near = self.near(cell, point).map(|near| near.distance);
        near.filter(|_| self.holding(cell, point).is_none())
    }

    fn may_hold(&self, point: Point) -> bool {
        point.iter().all(|x| x.is_finite())
            && point[self.space_dimension()..].iter().all(|&x| x == 0.0)
    }

    fn holding(&self, cell: usize, point: Point) -> Option<Candidate> {
        let block = self.block(cell);
        if block.geometry.is_some() {
            return self
                .near(cell, point)
                .filter(|found| found.distance <= TOLERANCE * diameter(self.corners(cell)));
        }
        let reference = self.affine_map(cell).pull_back(point);
        let is_inside = corner_weights(block.shape, reference)
            .iter()
            .all(|&weight| weight >= -TOLERANCE);
        // In the plane of a pyramid's apex, the weights do not tell.
        let is_beside_apex =
            block.shape == Cell::Pyramid && reference[2] == 0.0 && reference != [0.0; 3];
        (is_inside && !is_beside_apex).then_some(Candidate {
            distance: 0.0,
            cell,
            reference,
        })
    }

    /// For points just beyond a rounded or curved boundary, or in the cracks between the affine images of rounded boxes.
    fn near(&self, cell: usize, point: Point) -> Option<Candidate> {
        let block = self.block(cell);
        let Some(geometry) = block.geometry else {
            let hull = Hull::new(self, cell);
            let distance = hull.distance(point);
            let reach = hull.thickness.min(ROUNDINGS * self.rounding()) + 2.0 * hull.warp;
            return (distance <= reach).then(|| Candidate {
                distance,
                cell,
                reference: self.affine_map(cell).pull_back(point),
            });
        };
        let bounds = Bounds::around(block.nodes(cell).iter().copied());
        if bounds.distance(point) > EMBEDDED_REACH * bounds.diagonal() {
            return None;
        }
        let share = match block.degree() {
            _ if self.is_embedded() => EMBEDDED_REACH,
            1 => TOLERANCE,
            _ => CURVED_REACH,
        };
        let map = geometry.map(block.nodes(cell));
        let reference = map.nearest(point);
        let distance = length(minus(map.apply(reference), point));
        (distance <= share * bounds.diagonal() + ROUNDINGS * self.rounding()).then_some(Candidate {
            distance,
            cell,
            reference,
        })
    }
}
