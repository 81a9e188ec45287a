//! The affine map of a cell, and the little vector algebra that it needs.

use super::{Mesh, Point, build::AROUND};
use crate::Cell;
use rayon::prelude::*;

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

/// The lowest and the highest corner of the box around the points.
pub(crate) fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold(
        [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]],
        |[low, high], point| {
            [
                [0, 1, 2].map(|i| low[i].min(point[i])),
                [0, 1, 2].map(|i| high[i].max(point[i])),
            ]
        },
    )
}

/// A point as messages show it.
pub(crate) fn show(point: Point, dimension: usize) -> String {
    let coordinates: Vec<String> = point[..dimension]
        .iter()
        .map(|&x| crate::output::significant(x, 6))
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
            map.axes[a] = minus(corner(cell.axis_vertex(a)), corner(0));
            if !cell.is_simplex() {
                map.axes[a] = map.axes[a].map(|x| x / 2.0);
                map.origin = combination([(1.0, map.origin), (1.0, map.axes[a])]);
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

    pub fn pull_back(&self, point: Point) -> Point {
        let (step, determinant) = (minus(point, self.origin), self.determinant());
        [0, 1, 2]
            .map(|a| dot(step, cross(self.axes[(a + 1) % 3], self.axes[(a + 2) % 3])) / determinant)
    }
}

/// The length, area or volume of the reference cell.
pub(crate) fn reference_volume(cell: Cell) -> f64 {
    if cell.is_simplex() {
        [1.0, 1.0, 0.5, 1.0 / 6.0][cell.dimension()]
    } else {
        cell.vertex_count() as f64
    }
}

/// The corners of a cell in the order of Gmsh and VTK, mirrored if that is needed for a positive volume.
pub(crate) fn file_order(cell: Cell, determinant: f64) -> Vec<usize> {
    let mirror = |v: usize| {
        if determinant < 0.0 && (v < 2 || !cell.is_simplex()) {
            v ^ 1
        } else {
            v
        }
    };
    (0..cell.vertex_count())
        .map(|v| mirror(if cell.is_simplex() { v } else { AROUND[v] }))
        .collect()
}

impl Mesh {
    pub(crate) fn map(&self, cell: usize) -> AffineMap {
        AffineMap::new(self.cell(), |v| {
            self.points()[self.vertices(cell)[v] as usize]
        })
    }

    pub(crate) fn cell_volume(&self, cell: usize) -> f64 {
        self.map(cell).determinant().abs() * reference_volume(self.cell())
    }

    /// The diagonal of the box around the mesh.
    pub(crate) fn extent(&self) -> f64 {
        diameter(bounds(self.points().iter().copied()).into_iter())
    }

    /// A cell that holds `point`, and the point's reference coordinates in it.
    pub(crate) fn locate(&self, point: Point) -> Option<(usize, Point)> {
        const TOLERANCE: f64 = 1e-9;
        let inside = |at: &Point| match self.cell().is_simplex() {
            true => {
                at.iter().all(|&x| x >= -TOLERANCE) && at.iter().sum::<f64>() <= 1.0 + TOLERANCE
            }
            false => at.iter().all(|x| x.abs() <= 1.0 + TOLERANCE),
        };
        (0..self.cell_count())
            .into_par_iter()
            .map(|cell| (cell, self.map(cell).pull_back(point)))
            .find_first(|(_, at)| inside(at))
    }
}
