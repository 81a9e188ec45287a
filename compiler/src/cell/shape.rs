//! The shapes of cells, with their vertices, entities and symmetries.

use crate::text::{
    Error, Result,
    names::{self, Named},
};
use serde::{Deserialize, Serialize};
use std::{
    fmt,
    ops::{Index, IndexMut},
    str::FromStr,
    sync::OnceLock,
};

/// The shape of a cell, and the reference cell of that shape.
///
/// Vertex 0 of a simplex is the origin and vertex i + 1 the tip of axis i. Bit i of a box's vertex number says
/// whether its coordinate i is +1, so the vertices of a quadrilateral go in a Z, not round it. A prism lists its
/// bottom and then its top, and a pyramid its apex and then its base, in a Z.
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
    /// The unit triangle times [0, 1].
    Prism,
    /// The pyramid 0 ≤ x, y ≤ z ≤ 1. Its apex is the origin, so that its functions divide by z alone.
    Pyramid,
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
    /// The product of a triangle and an interval.
    Prism,
    /// The cone over a square.
    Pyramid,
}

impl Named<7> for Cell {
    const NAMES: [(&'static str, Self); 7] = [
        ("interval", Self::Interval),
        ("triangle", Self::Triangle),
        ("quadrilateral", Self::Quadrilateral),
        ("tetrahedron", Self::Tetrahedron),
        ("hexahedron", Self::Hexahedron),
        ("prism", Self::Prism),
        ("pyramid", Self::Pyramid),
    ];
}

/// The point, and the cells that have a name.
const CELL_COUNT: usize = 1 + Cell::NAMES.len();

/// One value for each shape. The faces of a prism or a pyramid have two shapes, so a dimension would not tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PerShape<T>([T; CELL_COUNT]);

impl<T> PerShape<T> {
    /// Applies `f` to each value.
    pub fn map<U>(&self, f: impl FnMut(&T) -> U) -> PerShape<U> {
        PerShape(self.0.each_ref().map(f))
    }
}

impl<T> Index<Cell> for PerShape<T> {
    type Output = T;

    fn index(&self, shape: Cell) -> &T {
        &self.0[shape as usize]
    }
}

impl<T> IndexMut<Cell> for PerShape<T> {
    fn index_mut(&mut self, shape: Cell) -> &mut T {
        &mut self.0[shape as usize]
    }
}

#[rustfmt::skip]
const PRISM_VERTICES: [[i64; 3]; 6] = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]];
const PYRAMID_VERTICES: [[i64; 3]; 5] = [[0, 0, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]];

const fn kind(cell: Cell) -> CellKind {
    match cell {
        Cell::Point | Cell::Interval | Cell::Triangle | Cell::Tetrahedron => CellKind::Simplex,
        Cell::Quadrilateral | Cell::Hexahedron => CellKind::Box,
        Cell::Prism => CellKind::Prism,
        Cell::Pyramid => CellKind::Pyramid,
    }
}

/// Whether an edge joins two vertices.
fn are_joined(cell: Cell, a: usize, b: usize) -> bool {
    let differ_in_one_bit = |a: usize, b: usize| (a ^ b).count_ones() == 1;
    a != b
        && match kind(cell) {
            CellKind::Simplex => true,
            CellKind::Box => differ_in_one_bit(a, b),
            CellKind::Prism => a / 3 == b / 3 || a % 3 == b % 3,
            CellKind::Pyramid => a == 0 || b == 0 || differ_in_one_bit(a - 1, b - 1),
        }
}

/// Whether some vertices are those of an entity of the given dimension.
fn is_entity(cell: Cell, dimension: usize, set: &[usize]) -> bool {
    let neighbours = |a: usize| set.iter().filter(|&&b| are_joined(cell, a, b)).count();
    match dimension {
        _ if dimension == cell.dimension() => set.len() == cell.vertex_count(),
        0 => set.len() == 1,
        1 => set.len() == 2 && neighbours(set[0]) == 1,
        // A face is a ring of three or four edges with no other edge across it.
        _ => matches!(set.len(), 3 | 4) && set.iter().all(|&v| neighbours(v) == 2),
    }
}

impl Cell {
    /// The number of coordinates.
    pub const fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Interval => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Hexahedron | Self::Prism | Self::Pyramid => 3,
        }
    }

    /// The number of vertices.
    pub const fn vertex_count(self) -> usize {
        match kind(self) {
            CellKind::Simplex => self.dimension() + 1,
            CellKind::Box => 1 << self.dimension(),
            CellKind::Prism => PRISM_VERTICES.len(),
            CellKind::Pyramid => PYRAMID_VERTICES.len(),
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
            Self::Prism => "prisms",
            Self::Pyramid => "pyramids",
        }
    }
}

/// The combinatorics of a reference cell.
pub trait CellTopology {
    /// How it is built.
    fn kind(self) -> CellKind;

    /// The shape of an entity.
    fn shape_of(self, entity: Entity) -> Cell;

    /// The first entity of each shape, from a vertex to the cell.
    fn distinct_entities(self) -> Vec<Entity>;

    /// The coordinates of vertex `v`, padded with zeros.
    fn vertex(self, v: usize) -> [i64; 3];

    /// The start and the end of an edge along `axis`.
    fn axis_edge(self, axis: usize) -> [usize; 2];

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

    fn shape_of(self, entity: Entity) -> Cell {
        match entity.dimension {
            0 => Self::Point,
            1 => Self::Interval,
            2 if self.entity_vertices(2)[entity.index].len() == 3 => Self::Triangle,
            2 => Self::Quadrilateral,
            _ => self,
        }
    }

    fn distinct_entities(self) -> Vec<Entity> {
        let mut distinct: Vec<Entity> = Vec::new();
        for dimension in 0..=self.dimension() {
            for index in 0..self.entity_vertices(dimension).len() {
                let entity = Entity { dimension, index };
                if distinct
                    .iter()
                    .all(|&known| self.shape_of(known) != self.shape_of(entity))
                {
                    distinct.push(entity);
                }
            }
        }
        distinct
    }

    fn vertex(self, v: usize) -> [i64; 3] {
        std::array::from_fn(|axis| match self.kind() {
            _ if axis >= self.dimension() => 0,
            CellKind::Simplex => (v == axis + 1).into(),
            CellKind::Box => 2 * (v >> axis & 1) as i64 - 1,
            CellKind::Prism => PRISM_VERTICES[v][axis],
            CellKind::Pyramid => PYRAMID_VERTICES[v][axis],
        })
    }

    #[inline]
    fn axis_edge(self, axis: usize) -> [usize; 2] {
        match self.kind() {
            CellKind::Simplex | CellKind::Prism => [0, axis + 1],
            CellKind::Box => [0, 1 << axis],
            CellKind::Pyramid => [[1, 2], [1, 3], [0, 1]][axis],
        }
    }

    #[inline]
    fn side(self) -> u64 {
        match self.kind() {
            CellKind::Simplex | CellKind::Prism | CellKind::Pyramid => 1,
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
            let mut entities: Vec<_> = (1..1usize << count)
                .map(|set| (0..count).filter(|v| set >> v & 1 == 1).collect::<Vec<_>>())
                .filter(|set| is_entity(self, dimension, set))
                .collect();
            entities.sort();
            entities
        })
    }

    fn can_be_sorted(self) -> bool {
        match self.kind() {
            CellKind::Simplex => true,
            CellKind::Box | CellKind::Prism | CellKind::Pyramid => false,
        }
    }

    fn shared_symmetry(self, entity: Entity, number: impl Fn(usize) -> usize) -> usize {
        if entity.dimension == 0 || entity.dimension == self.dimension() {
            return 0;
        }
        let own = &self.entity_vertices(entity.dimension)[entity.index];
        let orders = self.shape_of(entity).symmetries();
        // The first two vertices decide a symmetry of an edge or a face.
        let first_two = |&symmetry: &usize| [0, 1].map(|k| number(own[orders[symmetry][k]]));
        (0..orders.len()).min_by_key(first_two).unwrap_or(0)
    }

    fn symmetries(self) -> &'static [Vec<usize>] {
        static TABLES: [OnceLock<Vec<Vec<usize>>>; CELL_COUNT] =
            [const { OnceLock::new() }; CELL_COUNT];
        TABLES[self as usize].get_or_init(|| {
            // A symmetry is a permutation that keeps the edges.
            let count = self.vertex_count();
            (0..count).fold(vec![Vec::new()], |orders, next| {
                let extended = orders
                    .iter()
                    .flat_map(|order| (0..count).map(move |v| [&order[..], &[v]].concat()));
                extended
                    .filter(|order| {
                        (0..next).all(|i| {
                            order[i] != order[next]
                                && are_joined(self, order[i], order[next])
                                    == are_joined(self, i, next)
                        })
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
