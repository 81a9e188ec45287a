//! Makes neighbouring boxes agree on the functionals of a shared edge or face.
//!
//! The global functionals are those for the order of the entity's vertices whose global numbers come first
//! lexicographically. They are T times a cell's own, with T derived from the spec. Sorted simplices need none of this.

use super::{Node, Space};
use crate::Mesh;
use rayon::prelude::*;
use unisolve_elements::{LANES, Pack, Side, prelude::*};

/// What is turned between a cell's own order and the global one.
#[derive(Clone, Copy)]
pub(crate) enum Reorder {
    /// Values of the cell's functionals become values of the global ones: T.
    Dofs,
    /// Global coefficients become the cell's: T⁻¹.
    Coefficients,
    /// Values on the cell's basis become values on the global one: T⁻ᵀ.
    Basis,
}

/// The symmetry for each node of each cell; empty if every one is the identity.
pub(super) fn symmetries(mesh: &Mesh, nodes: &[Node]) -> Vec<u8> {
    let cell = mesh.cell();
    if cell.is_simplex() {
        return Vec::new();
    }
    let symmetry = |at: usize| {
        let vertices = mesh.vertices(at / nodes.len());
        let entity = nodes[at % nodes.len()].entity;
        let orders = if entity == cell.interior() {
            &[][..]
        } else {
            cell.part(entity.dimension).symmetries()
        };
        let listed = |order: &Vec<usize>| {
            [0, order.len().min(2) - 1]
                .map(|position| vertices[cell.vertices_of(entity)[order[position]]])
        };
        (0..orders.len())
            .min_by_key(|&s| listed(&orders[s]))
            .unwrap_or(0) as u8
    };
    let all: Vec<u8> = (0..mesh.cell_count() * nodes.len())
        .into_par_iter()
        .map(symmetry)
        .collect();
    if all.iter().all(|&symmetry| symmetry == 0) {
        Vec::new()
    } else {
        all
    }
}

impl Space {
    fn symmetries_of(&self, cell: usize) -> &[u8] {
        self.0
            .symmetries
            .get(cell * self.nodes().len()..(cell + 1) * self.nodes().len())
            .unwrap_or_default()
    }

    #[inline]
    pub(crate) fn needs_reordering(&self, cells: &[usize; LANES]) -> bool {
        !self.0.symmetries.is_empty()
            && cells.iter().any(|&cell| {
                self.symmetries_of(cell)
                    .iter()
                    .any(|&symmetry| symmetry != 0)
            })
    }

    /// Applies the transformation to one index of a matrix, stored by rows, whose other index has `width` values.
    pub(crate) fn reorder(
        &self,
        what: Reorder,
        cells: &[usize; LANES],
        side: Side,
        width: usize,
        matrix: &mut [Pack],
    ) {
        if !self.needs_reordering(cells) {
            return;
        }
        let (own_step, other_step) = if side == Side::Rows {
            (width, 1)
        } else {
            (1, self.element().dofs())
        };
        let mut old = Vec::new();
        for (lane, &cell) in cells.iter().enumerate() {
            for (node, &symmetry) in self
                .nodes()
                .iter()
                .zip(self.symmetries_of(cell))
                .filter(|(_, symmetry)| **symmetry != 0)
            {
                let [t, inverse] =
                    &self.element().data().symmetries[node.entity.dimension][symmetry as usize];
                let n = node.dofs.len();
                let (entries, row_step, column_step) = match what {
                    Reorder::Dofs => (t, n, 1),
                    Reorder::Coefficients => (inverse, n, 1),
                    Reorder::Basis => (inverse, 1, n),
                };
                for other in 0..width {
                    let at = |i: usize| (node.dofs.start + i) * own_step + other * other_step;
                    old.clear();
                    old.extend((0..n).map(|i| matrix[at(i)].0[lane]));
                    for i in 0..n {
                        matrix[at(i)].0[lane] = (0..n)
                            .map(|j| entries[i * row_step + j * column_step] * old[j])
                            .sum();
                    }
                }
            }
        }
    }
}
