//! The matrix of a system in blocks, as a Krylov method uses it.

use super::{augmentation::Augmentation, system::System};
use crate::{
    algebra::{Matrix, Symmetric, multiply, multiply_add, times, vector},
    forms::FieldPair,
};
use std::{collections::BTreeMap, ops::Range, sync::Arc};

/// It acts on vectors that hold one field after another.
pub(crate) struct BlockOperator {
    pub blocks: BTreeMap<FieldPair, Matrix>,
    /// By field, the blocks that a preconditioner holds instead, each with the sign that it has left out.
    shared: BTreeMap<usize, (f64, Arc<Symmetric>)>,
    /// What the shared blocks have gained, and loads must gain too.
    pub(super) augmentations: Vec<Augmentation>,
    /// Where each field starts, and where the last ends.
    offsets: Vec<usize>,
}

impl BlockOperator {
    /// Takes the blocks out of a system.
    pub fn take(system: &mut System) -> Self {
        Self {
            blocks: std::mem::take(&mut system.blocks),
            shared: BTreeMap::new(),
            augmentations: Vec::new(),
            offsets: system.offsets(),
        }
    }

    /// Frees a field's own block, which is `sign` times the given matrix.
    pub fn share(&mut self, field: usize, sign: f64, matrix: Arc<Symmetric>) {
        self.blocks.remove(&FieldPair::own(field));
        self.shared.insert(field, (sign, matrix));
    }

    /// Gives a system its blocks back.
    pub fn restore(&mut self, system: &mut System) {
        system.blocks = std::mem::take(&mut self.blocks);
        for (field, (sign, matrix)) in std::mem::take(&mut self.shared) {
            let mut block = matrix.to_matrix();
            block.map_inplace(|entry| sign * entry);
            system.blocks.insert(FieldPair::own(field), block);
        }
        for each in std::mem::take(&mut self.augmentations) {
            let own = FieldPair::own(each.constraint.trial);
            let block = each.added_to(&system.blocks[&own], -1.0, &system.blocks);
            system.blocks.insert(own, block);
        }
    }

    pub fn entries_per_row(&self) -> usize {
        let shared = self.shared.values().map(|(_, matrix)| matrix.entries);
        let entries: usize = self.blocks.values().map(Matrix::nnz).chain(shared).sum();
        entries / self.offsets[self.fields()].max(1)
    }

    pub fn fields(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn range(&self, field: usize) -> Range<usize> {
        self.offsets[field]..self.offsets[field + 1]
    }

    /// The loads of the system's fields as one right-hand side of this matrix.
    pub fn right_side(&self, loads: &[Vec<f64>]) -> Vec<f64> {
        let mut b = loads.concat();
        for each in &self.augmentations {
            let FieldPair { test, trial } = each.constraint;
            each.add_load(1.0, &loads[test], &self.blocks, &mut b[self.range(trial)]);
        }
        b
    }

    /// The product with a field's own block, as the system had it.
    pub fn own_block_times(&self, field: usize, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.multiply_own(field, x, &mut y);
        for each in self
            .augmentations
            .iter()
            .filter(|each| each.constraint.trial == field)
        {
            each.add_load(
                -1.0,
                &times(&self.blocks[&each.constraint], x),
                &self.blocks,
                &mut y,
            );
        }
        y
    }

    /// y ← the product with a field's own block, or zero.
    fn multiply_own(&self, field: usize, x: &[f64], y: &mut [f64]) {
        if let Some((sign, matrix)) = self.shared.get(&field) {
            matrix.multiply(x, y);
            vector::scale(y, *sign);
        } else if let Some(block) = self.blocks.get(&FieldPair::own(field)) {
            multiply(block, x, y);
        } else {
            y.fill(0.0);
        }
    }

    /// y ← A x, with a sign on the equations of each field.
    pub fn multiply(&self, signs: &[f64], x: &[f64], y: &mut [f64]) {
        for test in 0..self.fields() {
            let y = &mut y[self.range(test)];
            self.multiply_own(test, &x[self.range(test)], y);
            for (fields, block) in &self.blocks {
                if fields.test == test && fields.trial != test {
                    multiply_add(1.0, block, &x[self.range(fields.trial)], y);
                }
            }
            vector::scale(y, signs[test]);
        }
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.multiply(&vec![1.0; self.fields()], x, &mut y);
        y
    }
}
