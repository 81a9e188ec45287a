//! The splits of a cell into *subcells* of its own shape, on each of which a macro element has one formula.
//!
//! New vertices are barycentres, so a split is the same on every affine cell and needs nothing from the neighbours.

use super::{
    chart::Chart,
    geometry::CellGeometry,
    shape::{Cell, CellKind, CellTopology},
};
use crate::exact::{Polynomial, Q};

/// A way to split a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    /// At the barycentre of the cell.
    Alfeld,
    /// At those of a tetrahedron and its faces.
    WorseyFarin,
    /// At those of all entities: a triangle into six.
    PowellSabin,
    /// Those six, cut again by the lines between the midpoints of the edges.
    PowellSabin12,
    /// Into 2ᵈ, by halving the edges.
    Uniform,
}

type Point = Vec<Q>;

fn mean_of(points: &[&Point]) -> Point {
    let coordinate = |i: usize| {
        points.iter().fold(Q::ZERO, |sum, point| sum + &point[i]) / Q::from(points.len())
    };
    (0..points[0].len()).map(coordinate).collect()
}

/// The simplices that result from joining the barycentre of each face with `least` vertices or more to its boundary.
fn cones(vertices: &[&Point], least: usize) -> Vec<Vec<Point>> {
    if vertices.len() < least {
        return vec![vertices.iter().copied().cloned().collect()];
    }
    let facets = (0..vertices.len())
        .rev()
        .map(|v| [&vertices[..v], &vertices[v + 1..]].concat());
    let bases = facets.flat_map(|facet| cones(&facet, least));
    bases
        .map(|base| [base, vec![mean_of(vertices)]].concat())
        .collect()
}

impl Cut {
    /// The names that specs use.
    pub const NAMES: [(&'static str, Self); 6] = [
        ("alfeld", Self::Alfeld),
        ("clough-tocher", Self::Alfeld),
        ("worsey-farin", Self::WorseyFarin),
        ("powell-sabin", Self::PowellSabin),
        ("powell-sabin-12", Self::PowellSabin12),
        ("uniform", Self::Uniform),
    ];

    /// The cells that it fits.
    pub fn cells(self) -> &'static [Cell] {
        use Cell::{Hexahedron, Interval, Quadrilateral, Tetrahedron, Triangle};
        match self {
            Self::Alfeld => &[Interval, Triangle, Tetrahedron],
            Self::WorseyFarin => &[Tetrahedron],
            Self::PowellSabin => &[Triangle, Tetrahedron],
            Self::PowellSabin12 => &[Triangle],
            Self::Uniform => &[Interval, Triangle, Quadrilateral, Tetrahedron, Hexahedron],
        }
    }

    /// The vertices of each subcell.
    fn apply(self, whole: &Chart) -> Vec<Vec<Point>> {
        let vertices = whole.vertices();
        let all: Vec<&Point> = vertices.iter().collect();
        let mean = |some: &[usize]| mean_of(&some.iter().map(|&v| all[v]).collect::<Vec<_>>());
        match self {
            Self::Alfeld => cones(&all, all.len()),
            Self::WorseyFarin => cones(&all, 3),
            Self::PowellSabin => cones(&all, 2),
            Self::PowellSabin12 => {
                let halves = |order: &Vec<usize>| {
                    let [i, j, l] = [order[0], order[1], order[2]];
                    [mean(&[i]), mean(&[i, j, l])]
                        .map(|tip| vec![tip, mean(&[i, j]), mean(&[i, i, j, l])])
                };
                Cell::Triangle
                    .symmetries()
                    .iter()
                    .flat_map(halves)
                    .collect()
            }
            Self::Uniform => {
                let corner = |v: usize| (0..all.len()).map(|w| mean(&[v, w])).collect();
                // What the corners leave of a tetrahedron is cut along the line from edge (0, 2) to edge (1, 3).
                let middle: &[&[[usize; 2]]] = match whole.cell {
                    Cell::Triangle => &[&[[0, 1], [0, 2], [1, 2]]],
                    Cell::Tetrahedron => &[
                        &[[0, 2], [1, 3], [0, 1], [0, 3]],
                        &[[0, 2], [1, 3], [0, 1], [1, 2]],
                        &[[0, 2], [1, 3], [2, 3], [0, 3]],
                        &[[0, 2], [1, 3], [2, 3], [1, 2]],
                    ],
                    _ => &[],
                };
                let inner = middle
                    .iter()
                    .map(|edges| edges.iter().map(|edge| mean(edge)).collect());
                (0..all.len()).map(corner).chain(inner).collect()
            }
        }
    }
}

/// A reference cell and its subcells. A cell that is not split is its only subcell.
#[derive(Clone, Debug, PartialEq)]
pub struct Split {
    /// Each has the shape of the cell.
    pub subcells: Vec<Chart>,
}

/// A part of an entity, which is a face of one subcell.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Support {
    /// Where it lies in the cell.
    pub chart: Chart,
    /// The first subcell that has it.
    pub subcell: usize,
}

/// A facet between two subcells.
pub(crate) struct Interface {
    pub chart: Chart,
    pub subcells: [usize; 2],
}

impl Split {
    /// `cell` after some cuts, which must fit it.
    pub fn new(cell: Cell, cuts: &[Cut]) -> Self {
        let mut subcells = vec![cell.chart_of(cell.interior())];
        for cut in cuts {
            let all = subcells.iter().flat_map(|subcell| cut.apply(subcell));
            subcells = all.map(|vertices| Chart::through(cell, vertices)).collect();
        }
        Self { subcells }
    }

    /// The cell.
    pub fn cell(&self) -> Cell {
        self.subcells[0].cell
    }

    /// The number of subcells.
    pub fn count(&self) -> usize {
        self.subcells.len()
    }

    /// The subcells that hold a point.
    pub(crate) fn holding<'a>(&'a self, point: &'a [Q]) -> impl Iterator<Item = usize> + 'a {
        (0..self.count()).filter(|&subcell| self.subcells[subcell].holds(point))
    }

    /// The faces of the subcells that have the given shape, each as often as it occurs.
    fn faces(&self, shape: Cell) -> Vec<Support> {
        let cell = self.cell();
        let mut faces = Vec::new();
        for (subcell, chart) in self.subcells.iter().enumerate() {
            let vertices = chart.vertices();
            for entity in cell
                .entities(shape.dimension())
                .filter(|&entity| cell.shape_of(entity) == shape)
            {
                let own = cell
                    .vertices_of(entity)
                    .iter()
                    .map(|&v| vertices[v].clone());
                faces.push(Support {
                    chart: Chart::through(shape, own.collect()),
                    subcell,
                });
            }
        }
        faces
    }

    /// The parts of an entity, or the one point. The order is one that all cells around the entity agree on.
    pub(crate) fn parts(&self, entity: &Chart) -> Vec<Support> {
        if self.count() == 1 || entity.cell == Cell::Point {
            let subcell = if self.count() == 1 {
                0
            } else {
                self.holding(&entity.origin).next().unwrap_or(0)
            };
            return vec![Support {
                chart: Chart::through(entity.cell, entity.vertices()),
                subcell,
            }];
        }
        let mut parts = self.faces(entity.cell);
        parts.retain(|part| {
            part.chart
                .vertices()
                .iter()
                .all(|vertex| entity.holds(vertex))
        });
        if entity.cell != self.cell() {
            parts.sort_by_cached_key(|part| entity.coordinates(&part.chart.centre()));
            parts.dedup_by(|next, kept| next.chart == kept.chart);
        }
        parts
    }

    /// The split that this one makes of an entity, with a subcell for each of its [parts](Self::parts).
    pub(crate) fn of_entity(&self, entity: &Chart) -> Self {
        let local =
            |part: &Support| Chart::through(entity.cell, part.chart.within(entity).vertices());
        Self {
            subcells: self.parts(entity).iter().map(local).collect(),
        }
    }

    /// The facets inside the cell.
    pub(crate) fn interfaces(&self) -> Vec<Interface> {
        let cell = self.cell();
        let faces = cell
            .facets()
            .next()
            .map_or(Vec::new(), |facet| self.faces(cell.shape_of(facet)));
        let twin = |(at, face): (usize, &Support)| {
            let other = faces[at + 1..]
                .iter()
                .find(|other| other.chart == face.chart)?;
            Some(Interface {
                chart: face.chart.clone(),
                subcells: [face.subcell, other.subcell],
            })
        };
        faces.iter().enumerate().filter_map(twin).collect()
    }

    /// For each subcell, the one that a symmetry of the cell takes it to; `None` if the split lacks that symmetry.
    pub(crate) fn images(&self, symmetry: &Chart) -> Option<Vec<usize>> {
        let image = |subcell: &Chart| {
            let moved = subcell
                .vertices()
                .into_iter()
                .map(|vertex| symmetry.point(&vertex));
            let moved = Chart::through(subcell.cell, moved.collect());
            self.subcells.iter().position(|other| *other == moved)
        };
        self.subcells.iter().map(image).collect()
    }

    /// On each subcell, the function of degree one that is 1 at `vertex` and 0 at the split's other vertices.
    pub(crate) fn hat(&self, vertex: &[Q]) -> Option<Vec<Polynomial>> {
        let cell = self.cell();
        let on = |subcell: &Chart| {
            let Some(index) = subcell.vertices().iter().position(|own| own == vertex) else {
                return Polynomial::default();
            };
            subcell
                .inverse()
                .substitution()
                .apply(&cell.bubble(crate::Entity {
                    dimension: 0,
                    index,
                }))
        };
        let pieces: Vec<Polynomial> = self.subcells.iter().map(on).collect();
        let is_product = matches!(cell.kind(), CellKind::Simplex | CellKind::Box);
        (is_product && pieces.iter().any(|piece| !piece.is_zero())).then_some(pieces)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subcells_fill_their_cell_and_meet_in_whole_facets() {
        let mut counts = Vec::new();
        for (_, cut) in &Cut::NAMES[1..] {
            for &cell in cut.cells() {
                let split = Split::new(cell, &[*cut]);
                let volume = split
                    .subcells
                    .iter()
                    .fold(Q::ZERO, |sum, subcell| sum + subcell.share());
                assert_eq!(volume, Q::ONE, "{cut:?} {cell}");
                let outer: usize = cell
                    .facets()
                    .map(|facet| split.parts(&cell.chart_of(facet)).len())
                    .sum();
                assert_eq!(
                    outer + 2 * split.interfaces().len(),
                    split.count() * cell.facets().count(),
                    "{cut:?} {cell}"
                );
                counts.push(split.count());
            }
        }
        assert_eq!(counts, [2, 3, 4, 12, 6, 24, 12, 2, 4, 4, 8, 8]);
    }
}
