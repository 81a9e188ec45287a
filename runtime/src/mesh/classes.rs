//! Decides which space a draft lies in, and which of its cells are affine, multilinear or curved.
//!
//! A mesh whose cells are all straight but for rounding is taken as such. Otherwise the tolerance is tight, because
//! cells that are simplified no longer quite fit their neighbours. Boxes that are affine only up to rounding become so
//! when the mesh is straightened for an element that needs it.

use super::{
    draft::{Draft, Surroundings},
    geometry::{AffineMap, Bounds, Point, diameter, length, minus, show},
    reference::between_corners,
};
use crate::{Error, Result};
use rayon::prelude::*;
use unisolve_compiler::Cell;
use unisolve_elements::prelude::*;

/// A node may always be this share of the diameter off the straight-sided cell.
const STRAIGHT: f64 = 1e-7;
/// A corner may always be this share of the diameter off the affine cell.
const AFFINE: f64 = 1e-6;
/// Rounding may take it further, but not beyond this share of the shortest edge.
const AFFINE_IF_ROUNDED: f64 = 0.05;
/// The tight tolerance for both.
const TIGHT: f64 = 1e-9;

/// How far a cell is from a simpler one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Gap {
    None,
    Rounding,
    Real,
}

impl Gap {
    fn new(distance: f64, diameter: f64, tolerance: f64) -> Self {
        match distance {
            _ if distance <= TIGHT * diameter => Self::None,
            _ if distance <= tolerance => Self::Rounding,
            _ => Self::Real,
        }
    }

    /// That from the straight-sided cell with these corners to an affine one.
    pub fn to_affine(
        shape: Cell,
        corners: impl Iterator<Item = Point> + Clone,
        rounding: f64,
    ) -> Self {
        if shape.is_simplex() {
            return Self::None;
        }
        let d = shape.dimension();
        let map = AffineMap::new(shape, |v| {
            corners.clone().nth(v).expect("the cell has this corner")
        });
        let edges = map.axes[..d]
            .iter()
            .map(|&axis| shape.side() as f64 * length(axis));
        // The last corner's image is a sum of corners with weights whose sizes add up to 2d − 1.
        let by_rounding = ((2 * d) as f64 * rounding)
            .min(AFFINE_IF_ROUNDED * edges.fold(f64::INFINITY, f64::min));
        let diameter = diameter(corners.clone());
        Self::new(
            map.miss(shape, corners),
            diameter,
            by_rounding.max(AFFINE * diameter),
        )
    }

    /// Whether each cell is to be simplified.
    fn verdicts(gaps: Vec<Self>) -> Vec<bool> {
        let allowed = if gaps.contains(&Self::Real) {
            Self::None
        } else {
            Self::Rounding
        };
        gaps.into_iter().map(|gap| gap <= allowed).collect()
    }
}

impl Draft {
    /// The box around the points and the nodes, those of other parts included.
    pub(super) fn bounds(&self) -> Bounds {
        let own = Bounds::around(self.points.iter().chain(&self.nodes).copied());
        self.surroundings.map_or(own, |whole| whole.bounds)
    }

    /// Drops the coordinates that are constant and that the cells do not need, and gives the number of the others.
    pub(super) fn flatten(&mut self) -> Result<usize> {
        if let Some(point) = self
            .points
            .iter()
            .chain(&self.nodes)
            .find(|point| !point.iter().all(|x| x.is_finite()))
        {
            return Err(Error::new(format!(
                "a vertex has the coordinates {}",
                show(*point, 3)
            )));
        }
        let bounds = self.bounds();
        let extent = bounds.diagonal();
        if !(1e-30..=1e30).contains(&extent) {
            let error = Error::new(format!(
                "the mesh is {extent:e} across, outside the range from 1e-30 to 1e30"
            ));
            return Err(error.help("use another unit of length"));
        }
        let surroundings = Surroundings {
            bounds,
            rounding: self.rounding,
            is_orientable: true,
        };
        let kept = surroundings.space_dimension(self.cells[0].shape.dimension());
        self.points
            .iter_mut()
            .chain(&mut self.nodes)
            .for_each(|point| point[kept..].fill(0.0));
        Ok(kept)
    }

    /// That from a cell to the straight-sided one. Rounding moves both the nodes and the corners.
    fn gap_to_straight(&self, cell: usize) -> Gap {
        let Some(geometry) = self.cells[cell].geometry else {
            return Gap::None;
        };
        let offset = |(&reference, &node): (&Point, &Point)| {
            length(minus(
                node,
                between_corners(geometry.cell(), self.corners(cell), reference),
            ))
        };
        let distance = geometry
            .nodes()
            .iter()
            .zip(self.nodes_of(cell))
            .map(offset)
            .fold(0.0, f64::max);
        let diameter = diameter(self.corners(cell));
        Gap::new(
            distance,
            diameter,
            STRAIGHT * diameter + 2.0 * self.rounding,
        )
    }

    /// The degree of each cell's map, or 0 where an affine one serves.
    pub(super) fn degrees(&self, is_embedded: bool) -> Vec<u8> {
        let all = || (0..self.cells.len()).into_par_iter();
        let is_straight = Gap::verdicts(all().map(|cell| self.gap_to_straight(cell)).collect());
        let is_affine = |cell: usize| {
            Gap::to_affine(self.cells[cell].shape, self.corners(cell), self.rounding) == Gap::None
        };
        let degree = |cell: usize| match self.cells[cell].geometry {
            Some(geometry) if !is_straight[cell] => geometry.degree() as u8,
            _ => u8::from(is_embedded || !is_affine(cell)),
        };
        all().map(degree).collect()
    }
}
