//! The points and cells of VTK's structured data sets, which list neither or only the points.

use super::cells::CellArrays;
use crate::{Error, Result, memory, mesh::geometry::Point};

/// VTK's numbers of the line, the pixel and the voxel, whose corners go in a Z.
const BOXES: [f64; 3] = [3.0, 8.0, 11.0];

/// A short file may describe a grid of any size.
const MAX_POINTS: f64 = 1e8;
/// What reading takes for each point of a grid.
const BYTES_PER_POINT: f64 = 300.0;

/// A grid in which x runs fastest.
pub(super) struct Grid {
    /// The points along each axis.
    pub counts: [usize; 3],
    pub origin: Point,
    pub spacing: Point,
    /// Along each axis, if the file lists them.
    pub coordinates: [Vec<f64>; 3],
}

impl Default for Grid {
    fn default() -> Self {
        Self {
            counts: [1; 3],
            origin: [0.0; 3],
            spacing: [1.0; 3],
            coordinates: Default::default(),
        }
    }
}

impl Grid {
    /// Its cells. It fills in the points, unless the file has listed them.
    pub fn cells(&self, points: &mut Vec<Point>) -> Result<CellArrays> {
        let size: f64 = self.counts.iter().map(|&count| count as f64).product();
        if !(2.0..=MAX_POINTS).contains(&size) {
            return Err(Error::new(format!(
                "a grid must have from 2 to {MAX_POINTS} points, not {size:e}"
            )));
        }
        memory::ensure(BYTES_PER_POINT * size, "the grid")?;
        let size = size as usize;
        let fits = |listed: usize, count: usize| listed == 0 || listed == count;
        if !fits(points.len(), size)
            || !(0..3).all(|axis| fits(self.coordinates[axis].len(), self.counts[axis]))
        {
            return Err(Error::new("the coordinates do not match DIMENSIONS"));
        }
        let strides = [1, self.counts[0], self.counts[0] * self.counts[1]];
        let index = |point: usize, axis: usize| point / strides[axis] % self.counts[axis];
        if points.is_empty() {
            let coordinate = |point: usize, axis: usize| {
                let listed = self.coordinates[axis].get(index(point, axis)).copied();
                listed.unwrap_or(self.origin[axis] + index(point, axis) as f64 * self.spacing[axis])
            };
            points.extend((0..size).map(|point| [0, 1, 2].map(|axis| coordinate(point, axis))));
        }
        if !points.as_flattened().iter().all(|x| x.is_finite()) {
            return Err(Error::new(
                "a point has a coordinate that is not a finite number",
            ));
        }

        let axes: Vec<usize> = (0..3).filter(|&axis| self.counts[axis] > 1).collect();
        let offset = |corner: usize| -> usize {
            let steps = axes.iter().enumerate();
            steps
                .map(|(bit, &axis)| (corner >> bit & 1) * strides[axis])
                .sum()
        };
        let is_lowest_corner = |&point: &usize| {
            axes.iter()
                .all(|&axis| index(point, axis) + 1 < self.counts[axis])
        };
        let mut cells = CellArrays::default();
        for lowest in (0..size).filter(is_lowest_corner) {
            let corners = (0..1 << axes.len()).map(|corner| (lowest + offset(corner)) as f64);
            cells.connectivity.extend(corners);
            cells.ends.push(cells.connectivity.len() as f64);
            cells.types.push(BOXES[axes.len() - 1]);
        }
        Ok(cells)
    }
}
