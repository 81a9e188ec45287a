//! The shapes of cells, with their vertices, entities and symmetries.

use crate::text::{
    Error, Result,
    names::{self, Named},
};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr, sync::OnceLock};

/// The shape of a cell, and the reference cell of that shape.
///
/// Vertex 0 of a simplex is the origin and vertex i + 1 the tip of axis i. Bit i of a box's vertex number says
/// whether its coordinate i is +1, so the vertices of a quadrilateral go in a Z, not round it.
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
///
/// Those of one dimension are numbered in the lexicographic order of their [vertices](Cell::vertices_of).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Entity {
    /// 0 for a vertex, 1 for an edge, and so on.
    pub dimension: usize,
    /// Its number among the entities of that dimension.
    pub index: usize,
}

/// How a cell is built. Code that depends on it matches on this, which, unlike [`Cell`], is exhaustive in every crate:
/// a new kind of cell then fails to compile wherever it is not handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    /// The convex hull of d + 1 points.
    Simplex,
    /// A product of d > 1 intervals.
    Box,
}

impl Named<5> for Cell {
    const NAMES: [(&'static str, Self); 5] = [
        ("interval", Self::Interval),
        ("triangle", Self::Triangle),
        ("quadrilateral", Self::Quadrilateral),
        ("tetrahedron", Self::Tetrahedron),
        ("hexahedron", Self::Hexahedron),
    ];
}

/// The point, and the cells that have a name.
const CELL_COUNT: usize = 1 + Cell::NAMES.len();

const fn kind(cell: Cell) -> CellKind {
    match cell {
        Cell::Point | Cell::Interval | Cell::Triangle | Cell::Tetrahedron => CellKind::Simplex,
        Cell::Quadrilateral | Cell::Hexahedron => CellKind::Box,
    }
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
        match kind(self) {
            CellKind::Simplex => self.dimension() + 1,
            CellKind::Box => 1 << self.dimension(),
        }
    }

    /// Whether this is a point, an interval, a triangle or a tetrahedron.
    pub const fn is_simplex(self) -> bool {
        matches!(kind(self), CellKind::Simplex)
    }

    /// The vertices of the reference cell, padded with zeros.
    pub fn reference_vertices(self) -> Vec<[f64; 3]> {
        (0..self.vertex_count())
            .map(|v| self.vertex(v).map(|x| x as f64))
            .collect()
    }

    /// The name in the plural.
    pub fn plural(self) -> &'static str {
        match self {
            Self::Point => "points",
            Self::Interval => "intervals",
            Self::Triangle => "triangles",
            Self::Quadrilateral => "quadrilaterals",
            Self::Tetrahedron => "tetrahedra",
            Self::Hexahedron => "hexahedra",
        }
    }
}

/// The combinatorics of a reference cell.
pub trait CellTopology {
    /// How it is built.
    fn kind(self) -> CellKind;

    /// The shape of the entities of the given dimension.
    fn part(self, dimension: usize) -> Cell;

    /// The coordinates of vertex `v`, padded with zeros.
    fn vertex(self, v: usize) -> [i64; 3];

    /// The vertex that `axis` leads to from vertex 0.
    fn axis_vertex(self, axis: usize) -> usize;

    /// The length of the edges along the axes.
    fn side(self) -> u64;

    /// The vertices of each entity of the given dimension, in lexicographic order.
    fn entity_vertices(self, dimension: usize) -> &'static [Vec<usize>];

    /// Whether cells that list their vertices by global number see each shared entity in the same order.
    fn can_be_sorted(self) -> bool;

    /// The vertex orders that describe the same cell, starting with the identity.
    fn symmetries(self) -> &'static [Vec<usize>];

    /// The symmetry of `entity` that all cells around it agree on, given the mesh's number of each vertex of this
    /// cell: the one that lists the entity's numbers first lexicographically.
    fn shared_symmetry(self, entity: Entity, number: impl Fn(usize) -> usize) -> usize;
}

impl CellTopology for Cell {
    #[inline]
    fn kind(self) -> CellKind {
        kind(self)
    }

    fn part(self, dimension: usize) -> Cell {
        match (dimension, self.kind()) {
            (0, _) => Self::Point,
            (1, _) => Self::Interval,
            (2, CellKind::Simplex) => Self::Triangle,
            (2, CellKind::Box) => Self::Quadrilateral,
            (3.., _) => self,
        }
    }

    fn vertex(self, v: usize) -> [i64; 3] {
        std::array::from_fn(|axis| match self.kind() {
            _ if axis >= self.dimension() => 0,
            CellKind::Simplex => (v == axis + 1).into(),
            CellKind::Box => 2 * (v >> axis & 1) as i64 - 1,
        })
    }

    #[inline]
    fn axis_vertex(self, axis: usize) -> usize {
        match self.kind() {
            CellKind::Simplex => axis + 1,
            CellKind::Box => 1 << axis,
        }
    }

    #[inline]
    fn side(self) -> u64 {
        match self.kind() {
            CellKind::Simplex => 1,
            CellKind::Box => 2,
        }
    }

    fn entity_vertices(self, dimension: usize) -> &'static [Vec<usize>] {
        static TABLES: [[OnceLock<Vec<Vec<usize>>>; 4]; CELL_COUNT] =
            [const { [const { OnceLock::new() }; 4] }; CELL_COUNT];
        if dimension > self.dimension() {
            return &[];
        }
        TABLES[self as usize][dimension].get_or_init(|| {
            let count = self.vertex_count();
            let is_entity = |set: &Vec<usize>| match self.kind() {
                CellKind::Simplex => true,
                CellKind::Box => {
                    let varying_axes = set.iter().fold(0, |axes, v| axes | (v ^ set[0]));
                    varying_axes.count_ones() as usize == dimension
                }
            };
            let mut entities: Vec<_> = (1..1usize << count)
                .map(|set| (0..count).filter(|v| set >> v & 1 == 1).collect::<Vec<_>>())
                .filter(|set| set.len() == self.part(dimension).vertex_count())
                .filter(is_entity)
                .collect();
            entities.sort();
            entities
        })
    }

    fn can_be_sorted(self) -> bool {
        match self.kind() {
            CellKind::Simplex => true,
            CellKind::Box => false,
        }
    }

    fn shared_symmetry(self, entity: Entity, number: impl Fn(usize) -> usize) -> usize {
        if entity.dimension == 0 || entity.dimension == self.dimension() {
            return 0;
        }
        let own = &self.entity_vertices(entity.dimension)[entity.index];
        let orders = self.part(entity.dimension).symmetries();
        // The first two vertices decide a symmetry of an edge or a face.
        let first_two = |&symmetry: &usize| [0, 1].map(|k| number(own[orders[symmetry][k]]));
        (0..orders.len()).min_by_key(first_two).unwrap_or(0)
    }

    fn symmetries(self) -> &'static [Vec<usize>] {
        static TABLES: [OnceLock<Vec<Vec<usize>>>; CELL_COUNT] =
            [const { OnceLock::new() }; CELL_COUNT];
        TABLES[self as usize].get_or_init(|| {
            // A symmetry is a permutation that keeps the number of edges between any two vertices.
            let distance = |a: usize, b: usize| match self.kind() {
                CellKind::Simplex => u32::from(a != b),
                CellKind::Box => (a ^ b).count_ones(),
            };
            let count = self.vertex_count();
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

/// From the name that files use, such as `triangle`.
impl FromStr for Cell {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::choose("cell", name, &Self::NAMES)
    }
}
