//! Makes the cells of a batch agree with their neighbours on the functionals of shared edges and faces.
//!
//! The global functionals are T times a cell's own, as [`Orientation`](crate::Orientation) explains for one cell.
//! Sorted simplices need none of this, unless a seam rotates the components of a vector.

use super::block::{Node, SpaceBlock};
use crate::mesh::Mesh;
use nalgebra::{DMatrix, Matrix3};
use rayon::prelude::*;
use unisolve_compiler::{Entity, PerShape};
use unisolve_elements::{Isa, LANES, Pack, Side, prelude::*};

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

/// An entry of the turns of one node in all lanes. Most turns only permute functionals and change their signs.
struct Entry {
    row: usize,
    column: usize,
    values: Pack,
}

/// The most symmetries that an edge or a face has.
const SYMMETRIES: usize = 8;

impl SpaceBlock {
    /// Finds the turn of each node of each cell.
    pub(super) fn orient(&mut self, mesh: &Mesh) {
        let shape = self.element.cell();
        let seams = mesh.seams();
        let rotates = self.element.is_vector_of_copies() && seams.rotations.len() > 1;
        if shape.can_be_sorted() && !rotates {
            return;
        }
        // By node, rotation and symmetry. Nodes of one shape share their turns.
        let mut numbers = PerShape::<Vec<u16>>::default();
        for node in self
            .nodes
            .clone()
            .into_iter()
            .filter(|node| node.entity.dimension < shape.dimension())
        {
            if numbers[shape.shape_of(node.entity)].is_empty() {
                let rotations = if rotates {
                    &seams.rotations[..]
                } else {
                    &[Matrix3::identity()]
                };
                let pairs = rotations
                    .iter()
                    .flat_map(|rotation| (0..SYMMETRIES).map(move |symmetry| (rotation, symmetry)));
                numbers[shape.shape_of(node.entity)] = pairs
                    .map(|(rotation, symmetry)| self.add_turn(&node, symmetry, rotation))
                    .collect();
            }
        }
        if self.turns.is_empty() {
            return;
        }
        let of_node = |cell: usize, entity: Entity| {
            let known = &numbers[shape.shape_of(entity)];
            if known.iter().all(|&number| number == 0) {
                return 0;
            }
            let vertices = mesh.vertices(cell);
            let replica = || {
                seams.copies[entity.dimension]
                    [mesh.entities_of(cell, entity.dimension)[entity.index] as usize]
            };
            let rotation = if rotates {
                replica().rotation as usize
            } else {
                0
            };
            known[rotation * SYMMETRIES + shape.shared_symmetry(entity, |v| vertices[v] as usize)]
        };
        let of_cell = |cell: usize| self.nodes.iter().map(move |node| (cell, node.entity));
        let turn_numbers: Vec<u16> = self
            .cells
            .clone()
            .into_par_iter()
            .flat_map_iter(of_cell)
            .map(|(cell, entity)| of_node(cell, entity))
            .collect();
        if turn_numbers.iter().any(|&number| number != 0) {
            self.turn_numbers = turn_numbers;
        }
    }

    /// The number of the turn for a node that a cell sees under a symmetry, and that a rotation has taken there.
    fn add_turn(&mut self, node: &Node, symmetry: usize, rotation: &Matrix3<f64>) -> u16 {
        let size = node.dofs.len();
        let identity = DMatrix::identity(size, size);
        let known =
            self.element.data().symmetries[self.element.cell().shape_of(node.entity)].get(symmetry);
        let [mut forward, mut inverse] = [0, 1].map(|k| {
            known.map_or(identity.clone(), |pair| {
                DMatrix::from_row_slice(size, size, &pair[k])
            })
        });
        if *rotation != Matrix3::identity() {
            let d = self.element.components();
            let on_copies = DMatrix::from_fn(size, size, |i, j| {
                if i / d == j / d {
                    rotation[(i % d, j % d)]
                } else {
                    0.0
                }
            });
            forward = on_copies.tr_mul(&forward);
            inverse *= on_copies;
        }
        if forward == identity {
            return 0;
        }
        self.sparse_turns.push([&forward, &inverse].map(|matrix| {
            let all =
                (0..size * size).map(|at| (at / size, at % size, matrix[(at / size, at % size)]));
            all.filter(|&(.., entry)| entry != 0.0).collect()
        }));
        self.turns
            .push([forward, inverse].map(|matrix| matrix.transpose().as_slice().to_vec()));
        self.turns.len() as u16
    }

    /// The nodes of a cell whose functionals are not the global ones, each with its turn.
    fn turned_nodes(&self, cell: usize) -> impl Iterator<Item = (&Node, &[Vec<f64>; 2])> {
        let numbers = self.turn_numbers.get(self.places(cell)).unwrap_or_default();
        let all = self.nodes.iter().zip(numbers);
        all.filter_map(|(node, &number)| {
            Some((node, &self.turns[usize::from(number).checked_sub(1)?]))
        })
    }

    #[inline]
    pub fn needs_reordering(&self, cells: &[usize; LANES]) -> bool {
        !self.turn_numbers.is_empty()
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
        if width == 1 {
            return self.reorder_vector(what, cells, matrix);
        }
        let dofs = self.element.dofs();
        let (dof_stride, other_stride) = match side {
            Side::Rows => (width, 1),
            Side::Columns => (1, dofs),
        };
        let mut entries = Vec::new();
        let mut new = Vec::new();
        Isa::best().vectorise(
            #[inline(always)]
            || {
                for (position, node) in self.nodes.iter().enumerate() {
                    let numbers =
                        cells.map(|cell| self.turn_numbers[self.places(cell).start + position]);
                    if numbers == [0; LANES] {
                        continue;
                    }
                    self.list_entries(what, numbers, node.dofs.len(), &mut entries);
                    let is_diagonal = entries.iter().all(|entry| entry.row == entry.column);
                    new.resize(node.dofs.len(), Pack::ZERO);
                    for other in 0..width {
                        let own =
                            &mut matrix[node.dofs.start * dof_stride + other * other_stride..];
                        if is_diagonal {
                            for Entry { row, values, .. } in &entries {
                                let value = &mut own[row * dof_stride];
                                *value = Pack::from_fn(|lane| values.0[lane] * value.0[lane]);
                            }
                            continue;
                        }
                        for (sum, row) in
                            new.iter_mut().zip(entries.chunk_by(|a, b| a.row == b.row))
                        {
                            *sum = Pack::ZERO;
                            for entry in row {
                                sum.add_product(&entry.values, &own[entry.column * dof_stride]);
                            }
                        }
                        for (i, &value) in new.iter().enumerate() {
                            own[i * dof_stride] = value;
                        }
                    }
                }
            },
        );
    }

    /// The same for one vector, which is too little to pay for putting the turns of all lanes side by side.
    fn reorder_vector(&self, what: Reorder, cells: &[usize; LANES], vector: &mut [Pack]) {
        let mut old = Vec::new();
        for (lane, &cell) in cells.iter().enumerate() {
            for (node, &number) in self.nodes.iter().zip(&self.turn_numbers[self.places(cell)]) {
                let Some([forward, inverse]) =
                    self.sparse_turns.get(usize::from(number).wrapping_sub(1))
                else {
                    continue;
                };
                let own = &mut vector[node.dofs.clone()];
                old.clear();
                old.extend(own.iter_mut().map(|pack| std::mem::take(&mut pack.0[lane])));
                let mut add =
                    |to: usize, from: usize, entry: f64| own[to].0[lane] += entry * old[from];
                match what {
                    Reorder::Dofs => forward.iter().for_each(|&(i, j, entry)| add(i, j, entry)),
                    Reorder::Coefficients => {
                        inverse.iter().for_each(|&(i, j, entry)| add(i, j, entry))
                    }
                    Reorder::Basis => inverse.iter().for_each(|&(i, j, entry)| add(j, i, entry)),
                }
            }
        }
    }

    /// The entries, by rows, that are not zero in all lanes, of the numbered turn in each lane.
    fn list_entries(
        &self,
        what: Reorder,
        numbers: [u16; LANES],
        size: usize,
        entries: &mut Vec<Entry>,
    ) {
        entries.clear();
        let turns = numbers.map(|number| self.turns.get(usize::from(number).wrapping_sub(1)));
        for row in 0..size {
            for column in 0..size {
                let values = turns.map(|turn| match (turn, what) {
                    (None, _) => f64::from(row == column),
                    (Some([forward, _]), Reorder::Dofs) => forward[row * size + column],
                    (Some([_, inverse]), Reorder::Coefficients) => inverse[row * size + column],
                    (Some([_, inverse]), Reorder::Basis) => inverse[column * size + row],
                });
                if values != [0.0; LANES] {
                    entries.push(Entry {
                        row,
                        column,
                        values: Pack(values),
                    });
                }
            }
        }
    }
}
