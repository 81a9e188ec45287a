//! Reference cells: the unit simplices and the boxes [−1, 1]ᵈ.
//!
//! Vertex 0 of a simplex is the origin and vertex i + 1 the tip of axis i. Bit i of a box's vertex number says
//! whether its coordinate i is +1. Entities list their vertices in ascending order, which makes each entity a
//! reference cell of its own.

use crate::{
    exact::{Field, Matrix, Monomial, Polynomial, Q, ratio},
    text::names,
};
use dashu_int::UBig;
use serde::{Deserialize, Serialize};
use std::{fmt, sync::OnceLock};

/// The shape of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Cell {
    /// A vertex.
    Point,
    /// The interval [0, 1].
    Interval,
    /// The unit triangle.
    Triangle,
    /// The square [−1, 1]².
    Quadrilateral,
    /// The unit tetrahedron.
    Tetrahedron,
    /// The cube [−1, 1]³.
    Hexahedron,
}

/// A vertex, edge or face of a reference cell, or the cell itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Entity {
    /// 0 for a vertex, 1 for an edge, and so on.
    pub dimension: usize,
    /// Its number among the entities of that dimension.
    pub index: usize,
}

/// A reference cell placed inside another: s ↦ origin + tangents · s.
#[derive(Clone, Debug, PartialEq)]
pub struct Chart {
    /// The cell that s ranges over.
    pub cell: Cell,
    /// The image of s = 0.
    pub origin: Vec<Q>,
    /// One column for each coordinate of s.
    pub tangents: Matrix,
}

impl Cell {
    /// The number of coordinates.
    pub const fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Interval => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Hexahedron => 3,
        }
    }

    /// The number of vertices.
    pub const fn vertex_count(self) -> usize {
        if self.is_simplex() {
            self.dimension() + 1
        } else {
            1 << self.dimension()
        }
    }
}

/// The reference geometry is shared with the other unisolve crates but is no promise to users.
#[doc(hidden)]
impl Cell {
    /// The names that files use.
    pub const NAMES: [(&'static str, Self); 5] = [
        ("interval", Self::Interval),
        ("triangle", Self::Triangle),
        ("quadrilateral", Self::Quadrilateral),
        ("tetrahedron", Self::Tetrahedron),
        ("hexahedron", Self::Hexahedron),
    ];

    /// Whether this is a point, an interval, a triangle or a tetrahedron.
    pub const fn is_simplex(self) -> bool {
        !matches!(self, Self::Quadrilateral | Self::Hexahedron)
    }

    /// The name in the plural.
    pub fn plural(self) -> String {
        self.to_string()
            .strip_suffix("on")
            .map_or_else(|| format!("{self}s"), |stem| format!("{stem}a"))
    }

    /// The shape of the entities of the given dimension.
    pub fn part(self, dimension: usize) -> Self {
        match dimension {
            0 => Self::Point,
            1 => Self::Interval,
            2 if self.is_simplex() => Self::Triangle,
            2 => Self::Quadrilateral,
            _ => self,
        }
    }

    /// The coordinates of vertex `v`, padded with zeros.
    pub fn vertex(self, v: usize) -> [i64; 3] {
        std::array::from_fn(|axis| match self.is_simplex() {
            true => (v == axis + 1).into(),
            false if axis < self.dimension() => 2 * (v >> axis & 1) as i64 - 1,
            false => 0,
        })
    }

    /// The vertex that `axis` leads to from vertex 0.
    pub fn axis_vertex(self, axis: usize) -> usize {
        if self.is_simplex() {
            axis + 1
        } else {
            1 << axis
        }
    }

    /// The length of the edges along the axes.
    pub fn side(self) -> u64 {
        if self.is_simplex() { 1 } else { 2 }
    }

    /// The vertices of each entity of the given dimension.
    pub fn entity_vertices(self, dimension: usize) -> &'static [Vec<usize>] {
        static TABLES: [[OnceLock<Vec<Vec<usize>>>; 4]; 6] =
            [const { [const { OnceLock::new() }; 4] }; 6];
        TABLES[self as usize][dimension].get_or_init(|| {
            let count = self.vertex_count();
            let subsets = (1..1usize << count)
                .map(|set| (0..count).filter(|v| set >> v & 1 == 1).collect::<Vec<_>>());
            let mut entities: Vec<_> = subsets
                .filter(|set| {
                    dimension <= self.dimension()
                        && set.len() == self.part(dimension).vertex_count()
                })
                .filter(|set| {
                    let varying_axes = set.iter().fold(0, |axes, v| axes | (v ^ set[0]));
                    self.is_simplex() || varying_axes.count_ones() as usize == dimension
                })
                .collect();
            entities.sort();
            entities
        })
    }

    /// The vertices of `entity`.
    pub fn vertices_of(self, entity: Entity) -> &'static [usize] {
        &self.entity_vertices(entity.dimension)[entity.index]
    }

    /// The entities of one dimension.
    pub fn entities(self, dimension: usize) -> impl Iterator<Item = Entity> + Clone {
        (0..self.entity_vertices(dimension).len()).map(move |index| Entity { dimension, index })
    }

    /// All entities, from the vertices to the cell. Degrees of freedom are in this order.
    pub fn all_entities(self) -> impl Iterator<Item = Entity> + Clone {
        (0..=self.dimension()).flat_map(move |dimension| self.entities(dimension))
    }

    /// The entities of codimension 1.
    pub fn facets(self) -> impl Iterator<Item = Entity> + Clone {
        self.entities(self.dimension() - 1)
    }

    /// The cell as an entity of itself.
    pub fn interior(self) -> Entity {
        Entity {
            dimension: self.dimension(),
            index: 0,
        }
    }

    /// Whether `inner` lies in the closure of `outer`.
    pub fn contains(self, outer: Entity, inner: Entity) -> bool {
        self.vertices_of(inner)
            .iter()
            .all(|v| self.vertices_of(outer).contains(v))
    }

    /// What messages call the entities of a dimension.
    pub fn entity_kind(self, dimension: usize) -> &'static str {
        if dimension == self.dimension() {
            "cell"
        } else {
            ["vertex", "edge", "face"][dimension]
        }
    }

    /// The vertex orders that describe the same cell, starting with the identity.
    pub fn symmetries(self) -> &'static [Vec<usize>] {
        static TABLES: [OnceLock<Vec<Vec<usize>>>; 6] = [const { OnceLock::new() }; 6];
        TABLES[self as usize].get_or_init(|| {
            let count = self.vertex_count();
            let distance = |a: usize, b: usize| {
                if self.is_simplex() {
                    u32::from(a != b)
                } else {
                    (a ^ b).count_ones()
                }
            };
            (0..count).fold(vec![Vec::new()], |orders, next| {
                let extended = orders
                    .iter()
                    .flat_map(|order| (0..count).map(move |v| [&order[..], &[v]].concat()));
                extended
                    .filter(|order| {
                        (0..next).all(|i| distance(order[i], order[next]) == distance(i, next))
                    })
                    .collect()
            })
        })
    }

    /// The chart of the entity of the given dimension whose vertices are taken in the given order.
    pub fn chart(self, dimension: usize, vertices: &[usize]) -> Chart {
        let cell = self.part(dimension);
        let at = |v: usize, axis: usize| self.vertex(vertices[v])[axis];
        let slope = |i, j| ratio(at(cell.axis_vertex(j), i) - at(0, i), cell.side());
        let tangents = Matrix::from_fn(self.dimension(), dimension, slope);
        let origin = (0..self.dimension())
            .map(|i| {
                (0..dimension).fold(Q::from(at(0, i)), |x, j| {
                    x - &tangents[(i, j)] * Q::from(cell.vertex(0)[j])
                })
            })
            .collect();
        Chart {
            cell,
            origin,
            tangents,
        }
    }

    /// The chart of `entity` in its own vertex order.
    pub fn chart_of(self, entity: Entity) -> Chart {
        self.chart(entity.dimension, self.vertices_of(entity))
    }

    /// The coordinate of the barycentre, the same along each axis.
    pub fn centre(self) -> Q {
        if self.is_simplex() {
            ratio(1, self.vertex_count() as u64)
        } else {
            Q::ZERO
        }
    }

    /// The length, area or volume.
    pub fn volume(self) -> Q {
        if self.is_simplex() {
            Q::ONE / factorial(self.dimension())
        } else {
            Q::from(1 << self.dimension())
        }
    }

    /// The mean value of a monomial over the cell.
    pub fn mean(self, monomial: Monomial) -> Q {
        let powers = monomial.powers();
        if self.is_simplex() {
            let numerator = powers
                .into_iter()
                .fold(factorial(self.dimension()), |n, power| n * factorial(power));
            numerator / factorial(monomial.degree() + self.dimension())
        } else if powers.iter().all(|power| power % 2 == 0) {
            ratio(1, powers.iter().map(|&power| power as u64 + 1).product())
        } else {
            Q::ZERO
        }
    }

    /// The mean value of each monomial of `rows` times each of `columns`.
    pub fn mean_products(self, rows: &[Monomial], columns: &[Monomial]) -> Matrix {
        let mut means = rustc_hash::FxHashMap::default();
        Matrix::from_fn(rows.len(), columns.len(), |i, j| {
            means
                .entry(rows[i].times(columns[j]))
                .or_insert_with_key(|&monomial| self.mean(monomial))
                .clone()
        })
    }

    /// The affine function that is 0 on `facet` and 1 at the vertices off it.
    pub fn facet_function(self, facet: Entity) -> Polynomial {
        let value = |v: usize| i64::from(!self.vertices_of(facet).contains(&v));
        let slopes: Vec<Q> = (0..self.dimension())
            .map(|axis| ratio(value(self.axis_vertex(axis)) - value(0), self.side()))
            .collect();
        let rise = slopes
            .iter()
            .zip(self.vertex(0))
            .fold(Q::ZERO, |sum, (slope, x)| sum + slope * Q::from(x));
        Polynomial::affine(Q::from(value(0)) - rise, &slopes)
    }
}

fn factorial(n: usize) -> Q {
    (1..=n).map(UBig::from).product::<UBig>().into()
}

impl Chart {
    /// The image of the point `s`.
    pub fn point(&self, s: &[Q]) -> Vec<Q> {
        let coordinate = |(i, origin): (usize, &Q)| {
            self.tangents
                .row(i)
                .iter()
                .zip(s)
                .fold(origin.clone(), |x, (slope, s)| x + slope * s)
        };
        self.origin.iter().enumerate().map(coordinate).collect()
    }

    /// The tangents, completed by coordinate axes to a basis of the whole space.
    pub fn adapted_axes(&self) -> Matrix {
        let dimension = self.origin.len();
        let mut axes = self.tangents.transposed().sparse_rows();
        axes.extend(Matrix::identity(dimension).sparse_rows());
        let chosen = crate::exact::independent(&axes);
        Matrix::from_fn(dimension, dimension, |i, j| axes[chosen[j]].coefficient(i))
    }

    /// The Jacobian that lays this entity's tangents along the first axes, whichever entity it is.
    pub fn canonical_jacobian(&self) -> Matrix {
        self.adapted_axes().inverse().expect("the axes are a basis")
    }

    /// A Jacobian that places this entity as `jacobian` does, and the rest of the cell at random.
    pub fn with_other_sides<F: Field>(
        &self,
        jacobian: &Matrix<F>,
        mut random: impl FnMut() -> F,
    ) -> Matrix<F> {
        let axes = self.adapted_axes().map(F::rational);
        let images = jacobian.product(&axes);
        let kept = self.cell.dimension();
        let moved = Matrix::from_fn(axes.rows(), axes.rows(), |i, j| {
            if j < kept {
                images[(i, j)].clone()
            } else {
                random()
            }
        });
        moved.product(&self.canonical_jacobian().map(F::rational))
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Point {
            "point"
        } else {
            names::of(self, &Self::NAMES)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_have_their_known_entities_and_symmetries() {
        let counts = |cell: Cell| {
            (0..=cell.dimension())
                .map(|d| cell.entities(d).count())
                .collect::<Vec<_>>()
        };
        assert_eq!(counts(Cell::Tetrahedron), [4, 6, 4, 1]);
        assert_eq!(counts(Cell::Hexahedron), [8, 12, 6, 1]);
        assert_eq!(
            Cell::NAMES.map(|(_, cell)| cell.symmetries().len()),
            [2, 6, 8, 24, 48]
        );
    }

    #[test]
    fn charts_carry_reference_vertices_to_the_entitys() {
        let exact = |point: [i64; 3], dimension| {
            point[..dimension]
                .iter()
                .map(|&x| Q::from(x))
                .collect::<Vec<_>>()
        };
        for (_, cell) in Cell::NAMES {
            for entity in cell.all_entities() {
                let chart = cell.chart_of(entity);
                for (own, &v) in cell.vertices_of(entity).iter().enumerate() {
                    let image = chart.point(&exact(chart.cell.vertex(own), entity.dimension));
                    assert_eq!(image, exact(cell.vertex(v), cell.dimension()));
                }
            }
        }
    }
}
