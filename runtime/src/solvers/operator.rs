//! The matrix of a system in blocks, as a Krylov method uses it.

use super::system::System;
use crate::{
    algebra::{Matrix, Symmetric, multiply, multiply_add, vector},
    forms::FieldPair,
};
use std::{collections::BTreeMap, ops::Range, rc::Rc};

/// It acts on vectors that hold one field after another.
pub(crate) struct BlockOperator {
    pub blocks: BTreeMap<FieldPair, Matrix>,
    /// By field, the blocks that a preconditioner holds instead, each with the sign that it has left out.
    shared: BTreeMap<usize, (f64, Rc<Symmetric>)>,
    /// Where each field starts, and where the last ends.
    offsets: Vec<usize>,
}

impl BlockOperator {
    /// Takes the blocks out of a system.
    pub fn take(system: &mut System) -> Self {
        Self {
            blocks: std::mem::take(&mut system.blocks),
            shared: BTreeMap::new(),
            offsets: system.offsets(),
        }
    }

    /// Frees a field's own block, which is `sign` times the given matrix.
    pub fn share(&mut self, field: usize, sign: f64, matrix: Rc<Symmetric>) {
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

    /// y ← the product with a field's own block, or zero.
    pub fn multiply_own(&self, field: usize, x: &[f64], y: &mut [f64]) {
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
