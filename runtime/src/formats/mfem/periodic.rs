//! Gives each place of a vertex a point of its own. In a periodic mesh, the cells at a vertex put it at several.

use crate::{
    Error, Result,
    mesh::{
        Motion, PeriodicSide,
        geometry::{Point, combination, diameter, length, minus},
    },
};

/// Places are the same within this share of a cell, since MFEM prints eight digits of nodes that may be inner ones.
const SAME: f64 = 1e-4;

/// A mesh that is periodic along three axes has 13 shifts between the places of a vertex.
const MOST_PLACES: usize = 27;

/// The points of each vertex.
pub(super) struct Places(Vec<Vec<u32>>);

impl Places {
    pub fn new(vertices: usize) -> Self {
        Self(vec![Vec::new(); vertices])
    }

    /// The points of a cell's vertices, given where it has them.
    pub fn of_cell(
        &mut self,
        vertices: &[u32],
        corners: &[Point],
        points: &mut Vec<Point>,
    ) -> Vec<u32> {
        let tolerance = SAME * diameter(corners.iter().copied());
        let point = |(&vertex, &corner): (&u32, &Point)| {
            let own = &mut self.0[vertex as usize];
            let is_it = |&point: &u32| length(minus(points[point as usize], corner)) <= tolerance;
            own.iter()
                .copied()
                .take(MOST_PLACES)
                .find(is_it)
                .unwrap_or_else(|| {
                    points.push(corner);
                    own.push(points.len() as u32 - 1);
                    points.len() as u32 - 1
                })
        };
        vertices.iter().zip(corners).map(point).collect()
    }

    /// The points of a boundary element: of the places of its vertices, those that are nearest to the first one's.
    pub fn of_facet(&self, vertices: &[u32], points: &[Point]) -> Option<Vec<u32>> {
        let around = |&first: &u32| {
            let distance =
                |point: u32| length(minus(points[point as usize], points[first as usize]));
            let nearest = |&vertex: &u32| {
                self.0[vertex as usize]
                    .iter()
                    .copied()
                    .take(MOST_PLACES)
                    .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            };
            vertices.iter().map(nearest).collect::<Option<Vec<u32>>>()
        };
        let size = |facet: &Vec<u32>| diameter(facet.iter().map(|&point| points[point as usize]));
        self.0[vertices[0] as usize]
            .iter()
            .take(MOST_PLACES)
            .filter_map(around)
            .min_by(|a, b| size(a).total_cmp(&size(b)))
    }

    /// The sides that the shifts between the places make; `None` if each vertex has one place.
    pub fn sides(&self, points: &[Point]) -> Option<Result<Vec<PeriodicSide>>> {
        let mut sides: Vec<PeriodicSide> = Vec::new();
        for own in &self.0 {
            for [from, to] in
                (1..own.len()).flat_map(|k| own[..k].iter().map(move |&earlier| [earlier, own[k]]))
            {
                let shift = minus(points[to as usize], points[from as usize]);
                let is_along = |side: &PeriodicSide, sign: f64| {
                    length(combination([(1.0, side.motion.shift), (-sign, shift)]))
                        <= SAME * length(shift)
                };
                match sides
                    .iter_mut()
                    .find(|side| is_along(side, 1.0) || is_along(side, -1.0))
                {
                    Some(side) => side
                        .vertices
                        .push(if is_along(side, 1.0) { from } else { to }),
                    None => sides.push(PeriodicSide {
                        motion: Motion::translation(shift),
                        vertices: vec![from],
                    }),
                }
                if sides.len() > MOST_PLACES {
                    return Some(Err(Error::new(
                        "of MFEM's periodic meshes, only those whose sides are shifted copies can be joined",
                    )));
                }
            }
        }
        (!sides.is_empty()).then_some(Ok(sides))
    }
}
