//! A small contractible mesh with an inner vertex, on which global ranks are taken.

use crate::{
    cell::{Cell, CellKind, CellTopology},
    element::Definition,
    exact::{Field, Matrix, Modular},
};
use std::collections::BTreeMap;

/// A simplex split at an inner point, or a block of 2ᵈ boxes. Each cell lists its vertices in ascending order.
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
    pub fn new(cell: Cell) -> Self {
        let d = cell.dimension();
        let mut rng = fastrand::Rng::with_seed(23);
        let mut random = |rows| Matrix::from_fn(rows, d, |_, _| Modular::random(&mut rng));
        match cell.kind() {
            CellKind::Simplex => Self::split_simplex(cell, random(d + 2)),
            CellKind::Box => Self::grid(cell, random(d), random(2)),
        }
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
        let jacobian = |c: &Vec<usize>| {
            Matrix::from_fn(d, d, |i, j| {
                points[(c[j + 1], i)].plus(&points[(c[0], i)].negated())
            })
        };
        Self {
            cell,
            jacobians: cells.iter().map(jacobian).collect(),
            cells,
            inner_vertex,
        }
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
