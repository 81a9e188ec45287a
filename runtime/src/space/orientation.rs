//! Makes the cells of a batch agree with their neighbours on the functionals of shared edges and faces.
//!
//! The global functionals are T times a cell's own, as [`Orientation`](crate::Orientation) explains for one cell.
//! Sorted simplices need none of this.

use super::block::{Node, SpaceBlock};
use crate::mesh::Mesh;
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

impl SpaceBlock {
    /// Finds the symmetry of each node of each cell.
    pub(super) fn orient(&mut self, mesh: &Mesh) {
        let shape = self.element.cell();
        if shape.can_be_sorted() {
            return;
        }
        let mut symmetries = vec![0; self.cells.len() * self.nodes.len()];
        let of_cells = symmetries.par_chunks_mut(self.nodes.len()).enumerate();
        of_cells.for_each(|(k, symmetries)| {
            let vertices = mesh.vertices(self.cells.start + k);
            for (symmetry, node) in symmetries.iter_mut().zip(&self.nodes) {
                *symmetry = shape.shared_symmetry(node.entity, |v| vertices[v] as usize) as u8;
            }
        });
        if symmetries.iter().any(|&symmetry| symmetry != 0) {
            self.symmetries = symmetries;
        }
    }

    /// The nodes of a cell that it does not see in the global order, each with its symmetry.
    fn turned_nodes(&self, cell: usize) -> impl Iterator<Item = (&Node, usize)> {
        let symmetries = self.symmetries.get(self.places(cell)).unwrap_or_default();
        let all = self
            .nodes
            .iter()
            .zip(symmetries.iter().map(|&symmetry| usize::from(symmetry)));
        all.filter(|&(_, symmetry)| symmetry != 0)
    }

    #[inline]
    pub fn needs_reordering(&self, cells: &[usize; LANES]) -> bool {
        !self.symmetries.is_empty()
            && cells
                .iter()
                .any(|&cell| self.turned_nodes(cell).next().is_some())
    }

    /// Turns one index of a matrix, stored by rows, whose other index has `width` values.
    pub fn reorder(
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
        let dofs = self.element.dofs();
        let position = |dof: usize, other: usize| match side {
            Side::Rows => dof * width + other,
            Side::Columns => other * dofs + dof,
        };
        let mut old = Vec::new();
        for (lane, &cell) in cells.iter().enumerate() {
            for (node, symmetry) in self.turned_nodes(cell) {
                let [forward, inverse] =
                    &self.element.data().symmetries[node.entity.dimension][symmetry];
                let size = node.dofs.len();
                let entry = |i: usize, j: usize| match what {
                    Reorder::Dofs => forward[i * size + j],
                    Reorder::Coefficients => inverse[i * size + j],
                    Reorder::Basis => inverse[j * size + i],
                };
                for other in 0..width {
                    old.clear();
                    old.extend(
                        node.dofs
                            .clone()
                            .map(|dof| matrix[position(dof, other)].0[lane]),
                    );
                    for (i, dof) in node.dofs.clone().enumerate() {
                        matrix[position(dof, other)].0[lane] =
                            (0..size).map(|j| entry(i, j) * old[j]).sum();
                    }
                }
            }
        }
    }
}
