//! A small contractible mesh with an inner vertex, on which global ranks are taken.

use crate::{
    cell::{Cell, CellKind, CellTopology},
    element::Definition,
    exact::{Field, Matrix, Modular},
};
use std::collections::BTreeMap;

/// Cells round an inner vertex. Each lists its vertices in ascending order.
pub(super) struct Patch {
    cell: Cell,
    cells: Vec<Vec<usize>>,
    pub jacobians: Vec<Matrix<Modular>>,
    inner_vertex: usize,
}

/// The global degrees of freedom of one element on a patch.
pub(super) struct Numbering {
    /// Those of each cell.
    pub cells: Vec<Vec<usize>>,
    /// Whether each is off the boundary.
    pub inner: Vec<bool>,
}

impl Patch {
    /// Of cells that the element allows.
    pub fn new(definition: &Definition) -> Self {
        let cell = definition.cell;
        let d = cell.dimension();
        let mut rng = fastrand::Rng::with_seed(23);
        let mut random = |rows| Matrix::from_fn(rows, d, |_, _| Modular::random(&mut rng));
        match cell.kind() {
            CellKind::Simplex => Self::split_simplex(cell, random(d + 2)),
            CellKind::Box => Self::grid(cell, definition.jacobian(&random(d)), random(2)),
            CellKind::Prism => Self::two_layers(random(7)),
            CellKind::Pyramid => Self::split_box(random(4)),
        }
    }

    /// The given cells, with the coordinates that `point` gives for a vertex and an axis.
    fn placed(
        cell: Cell,
        cells: Vec<Vec<usize>>,
        inner_vertex: usize,
        point: impl Fn(usize, usize) -> Modular,
    ) -> Self {
        let jacobian = |vertices: &Vec<usize>| {
            Matrix::from_fn(cell.dimension(), cell.dimension(), |i, axis| {
                let [start, end] = cell.axis_edge(axis).map(|v| point(vertices[v], i));
                end.plus(&start.negated())
            })
        };
        Self {
            cell,
            jacobians: cells.iter().map(jacobian).collect(),
            cells,
            inner_vertex,
        }
    }

    /// Two layers of prisms over a triangle that is split at vertex 1. The rows of `points` are the four vertices of
    /// the lowest level, and then the shift of each level.
    fn two_layers(points: Matrix<Modular>) -> Self {
        let prisms = |layer: usize| {
            [[0, 1, 2], [0, 1, 3], [1, 2, 3]].map(|triangle| {
                (0..6)
                    .map(|v| 4 * (layer + v / 3) + triangle[v % 3])
                    .collect()
            })
        };
        let cells = (0..2).flat_map(prisms).collect();
        Self::placed(Cell::Prism, cells, 5, |v, i| {
            points[(v % 4, i)].plus(&points[(4 + v / 4, i)])
        })
    }

    /// The six pyramids from vertex 0 to the faces of a box. The rows of `points` are the box's axes, and that vertex.
    fn split_box(points: Matrix<Modular>) -> Self {
        let pyramid = |face: &Vec<usize>| {
            [0].into_iter()
                .chain(face.iter().map(|corner| corner + 1))
                .collect()
        };
        let cells = Cell::Hexahedron
            .entity_vertices(2)
            .iter()
            .map(pyramid)
            .collect();
        Self::placed(Cell::Pyramid, cells, 0, |v, i| match v.checked_sub(1) {
            None => points[(3, i)],
            Some(corner) => (0..3)
                .filter(|axis| corner >> axis & 1 == 1)
                .fold(Modular::integer(0), |sum, axis| {
                    sum.plus(&points[(axis, i)])
                }),
        })
    }

    /// The d + 1 simplices round an inner vertex. `points` has a row for each vertex.
    fn split_simplex(cell: Cell, points: Matrix<Modular>) -> Self {
        let d = cell.dimension();
        let inner_vertex = 1;
        let without = |left_out: usize| (0..d + 2).filter(|&v| v != left_out).collect::<Vec<_>>();
        let cells: Vec<_> = (0..d + 2)
            .filter(|&v| v != inner_vertex)
            .map(without)
            .collect();
        Self::placed(cell, cells, inner_vertex, |v, i| points[(v, i)])
    }

    /// The 2ᵈ boxes round a vertex, along the columns of `axes`, with two `widths` for each.
    fn grid(cell: Cell, axes: Matrix<Modular>, widths: Matrix<Modular>) -> Self {
        let d = cell.dimension();
        let grid = |corner: usize| {
            (0..d)
                .map(|axis| (corner >> axis & 1) * 3usize.pow(axis as u32))
                .sum::<usize>()
        };
        let cells = (0..1 << d)
            .map(|c| (0..1 << d).map(|v| grid(c) + grid(v)).collect())
            .collect();
        let jacobian =
            |c: usize| Matrix::from_fn(d, d, |i, j| axes[(i, j)].times(&widths[(c >> j & 1, j)]));
        Self {
            cell,
            cells,
            jacobians: (0..1 << d).map(jacobian).collect(),
            inner_vertex: grid((1 << d) - 1),
        }
    }

    pub fn number(&self, definition: &Definition) -> Numbering {
        let mut starts = BTreeMap::new();
        let mut inner = Vec::new();
        let mut dofs_of = |vertices: &Vec<usize>| {
            let mut dofs = Vec::new();
            for entity in self.cell.all_entities() {
                let key: Vec<usize> = self
                    .cell
                    .vertices_of(entity)
                    .iter()
                    .map(|&v| vertices[v])
                    .collect();
                let count = definition.dofs_on(entity).len();
                let start = *starts.entry(key).or_insert_with_key(|key| {
                    inner.extend(vec![key.contains(&self.inner_vertex); count]);
                    inner.len() - count
                });
                dofs.extend(start..start + count);
            }
            dofs
        };
        Numbering {
            cells: self.cells.iter().map(&mut dofs_of).collect(),
            inner,
        }
    }
}
