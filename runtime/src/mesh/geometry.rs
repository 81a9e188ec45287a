//! The affine map of a cell, and the little vector algebra that it needs.

use crate::presentation::significant;
use unisolve_compiler::{Cell, CellKind};
use unisolve_elements::prelude::*;

/// A point, with zeros for the coordinates that a mesh does not have.
pub type Point = [f64; 3];

pub(crate) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Point, b: Point) -> Point {
    [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]
}

pub(crate) fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// Σ weight · point.
pub(crate) fn combination(terms: impl IntoIterator<Item = (f64, Point)>) -> Point {
    terms.into_iter().fold([0.0; 3], |sum, (weight, point)| {
        [0, 1, 2].map(|i| sum[i] + weight * point[i])
    })
}

/// The greatest distance between two of the points.
pub(crate) fn diameter(points: impl Iterator<Item = Point> + Clone) -> f64 {
    let pairs = points
        .clone()
        .enumerate()
        .flat_map(|(i, a)| points.clone().take(i).map(move |b| minus(a, b)));
    pairs
        .fold(0.0, |most: f64, step| most.max(dot(step, step)))
        .sqrt()
}

/// The mean of the points.
pub(crate) fn centroid(points: impl ExactSizeIterator<Item = Point>) -> Point {
    let weight = 1.0 / points.len() as f64;
    combination(points.map(|point| (weight, point)))
}

/// A normal, of any length and sense, to a facet of a cell of the given dimension, from that many of its corners.
pub(super) fn facet_normal(dimension: usize, corner: impl Fn(usize) -> Point) -> Point {
    let tangent = |i: usize| match i < dimension {
        true => minus(corner(i), corner(0)),
        false => [0, 1, 2].map(|axis| f64::from(axis == i)),
    };
    cross(tangent(1), tangent(2))
}

/// A box along the axes.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self {
        low: [f64::INFINITY; 3],
        high: [f64::NEG_INFINITY; 3],
    };

    /// The smallest box that holds the points.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let mut bounds = Self::EMPTY;
        for point in points {
            for axis in 0..3 {
                bounds.low[axis] = bounds.low[axis].min(point[axis]);
                bounds.high[axis] = bounds.high[axis].max(point[axis]);
            }
        }
        bounds
    }

    /// The smallest box that holds both.
    pub fn joined(self, other: Self) -> Self {
        Self {
            low: [0, 1, 2].map(|axis| self.low[axis].min(other.low[axis])),
            high: [0, 1, 2].map(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub fn grown(&self, margin: f64) -> Self {
        Self {
            low: self.low.map(|x| x - margin),
            high: self.high.map(|x| x + margin),
        }
    }

    pub fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    /// The most by which a point is outside along an axis.
    pub fn distance(&self, point: Point) -> f64 {
        let along = |axis: usize| (self.low[axis] - point[axis]).max(point[axis] - self.high[axis]);
        along(0).max(along(1)).max(along(2))
    }

    pub fn centre(&self) -> Point {
        centroid([self.low, self.high].into_iter())
    }

    pub fn width(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    pub fn longest_axis(&self) -> usize {
        let wider = |a: usize, b: usize| if self.width(b) > self.width(a) { b } else { a };
        wider(wider(0, 1), 2)
    }

    pub fn diagonal(&self) -> f64 {
        length(minus(self.high, self.low))
    }

    /// How far a few operations on doubles may move a point of the box.
    pub fn arithmetic_rounding(&self) -> f64 {
        let coordinates = self.low.iter().chain(&self.high);
        4.0 * f64::EPSILON * coordinates.fold(0.0, |most, x| x.abs().max(most))
    }
}

/// A point as messages show it.
pub(crate) fn show(point: Point, dimension: usize) -> String {
    let coordinates: Vec<String> = point[..dimension]
        .iter()
        .map(|&x| significant(x, 6))
        .collect();
    format!("({})", coordinates.join(", "))
}

/// X ↦ origin + Σ Xₐ `axes[a]`. The axes beyond the cell's dimension are unit vectors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AffineMap {
    pub origin: Point,
    pub axes: [Point; 3],
}

impl AffineMap {
    pub fn new(cell: Cell, corner: impl Fn(usize) -> Point) -> Self {
        let mut map = Self {
            origin: corner(0),
            axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        };
        for a in 0..cell.dimension() {
            let [start, end] = cell.axis_edge(a);
            map.axes[a] = minus(corner(end), corner(start));
            match cell.kind() {
                CellKind::Simplex | CellKind::Prism | CellKind::Pyramid => {}
                // The reference box is [−1, 1]ᵈ, with its origin in the middle.
                CellKind::Box => {
                    map.axes[a] = map.axes[a].map(|x| x / 2.0);
                    map.origin = combination([(1.0, map.origin), (1.0, map.axes[a])]);
                }
            }
        }
        map
    }

    pub fn determinant(&self) -> f64 {
        dot(self.axes[0], cross(self.axes[1], self.axes[2]))
    }

    pub fn apply(&self, reference: Point) -> Point {
        combination(
            [(1.0, self.origin)]
                .into_iter()
                .chain(reference.into_iter().zip(self.axes)),
        )
    }

    /// The largest distance by which it misses a corner of a cell.
    pub fn miss(&self, cell: Cell, corners: impl Iterator<Item = Point>) -> f64 {
        let miss =
            |(v, corner)| length(minus(corner, self.apply(cell.vertex(v).map(|x| x as f64))));
        corners.enumerate().map(miss).fold(0.0, f64::max)
    }

    /// The reference coordinates of a point, by Cramer's rule.
    pub fn pull_back(&self, point: Point) -> Point {
        let step = minus(point, self.origin);
        let determinant = self.determinant();
        [0, 1, 2]
            .map(|a| dot(step, cross(self.axes[(a + 1) % 3], self.axes[(a + 2) % 3])) / determinant)
    }
}

/// The length, area or volume of the reference cell.
pub(crate) fn reference_volume(cell: Cell) -> f64 {
    match cell.kind() {
        CellKind::Simplex => 1.0 / (1..=cell.dimension()).product::<usize>() as f64,
        CellKind::Box => cell.vertex_count() as f64,
        CellKind::Prism => 1.0 / 2.0,
        CellKind::Pyramid => 1.0 / 3.0,
    }
}
