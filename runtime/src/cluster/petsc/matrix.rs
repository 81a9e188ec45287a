//! Sparse matrices whose rows are spread over the ranks.

use super::{
    ffi::{self, Index},
    layout::Layout,
    world::Handle,
};
use crate::algebra::{Matrix, row_slices};
use std::rc::Rc;

/// It maps owned vectors to owned vectors.
pub(crate) struct DistributedMatrix {
    pub rows: Rc<Layout>,
    columns: Rc<Layout>,
    pub(super) handle: Handle,
}

/// Applies a matrix or a preconditioner.
pub(super) fn apply(map: &Handle, [from, to]: [&Layout; 2], x: &[f64], y: &mut [f64]) {
    assert_eq!((x.len(), y.len()), (from.owned().len(), to.owned().len()));
    let argument = from.vectors[0].0;
    let value = to.vectors[1].0;
    // SAFETY: the two vectors are distinct, and borrow slices of their own lengths for this call; `x` is only read.
    from.world.call(|| unsafe {
        ffi::unisolve_apply(map.0, argument, x.as_ptr(), value, y.as_mut_ptr())
    });
}

impl DistributedMatrix {
    /// The sum of the ranks' matrices of a form.
    pub fn sum(local: &Matrix, rows: &Rc<Layout>, columns: &Rc<Layout>) -> Self {
        Self::assemble(local, [rows, columns], 1, |_| true)
    }

    /// A map between spaces, of which each rank has whole rows. Its columns interleave `components` scalar fields.
    pub fn transfer(
        local: &Matrix,
        rows: &Rc<Layout>,
        columns: &Rc<Layout>,
        components: usize,
    ) -> Self {
        Self::assemble(local, [rows, columns], components, |number| {
            rows.owned().contains(&number)
        })
    }

    fn assemble(
        local: &Matrix,
        [rows, columns]: [&Rc<Layout>; 2],
        components: usize,
        is_given: impl Fn(usize) -> bool,
    ) -> Self {
        assert_eq!(local.shape(), (rows.numbers.len(), columns.numbers.len()));
        let world = rows.world;
        let owned_columns = columns.owned().len();
        let given = || {
            rows.numbers
                .iter()
                .enumerate()
                .filter(|(_, number)| is_given(**number))
        };
        let numbers = |i: usize| {
            row_slices(local, i)
                .0
                .iter()
                .map(|&j| columns.numbers[j as usize])
        };
        let mut counts = [(); 2].map(|()| vec![0.0; local.rows()]);
        for (i, &number) in given() {
            let inside = columns.range_of(rows.owner(number));
            numbers(i).for_each(|column| counts[usize::from(!inside.contains(&column))][i] += 1.0);
        }
        let bound = |counts: &[f64], most: usize| -> Vec<Index> {
            rows.collect(counts)
                .iter()
                .map(|&count| world.index(most.min(count as usize)))
                .collect()
        };
        let inside = bound(&counts[0], owned_columns);
        let outside = bound(&counts[1], columns.total() - owned_columns);
        let [height, width, components] =
            [inside.len(), owned_columns, components].map(|count| world.index(count));
        // SAFETY: both bounds have an entry for each owned row.
        let handle = world.create(|out| unsafe {
            ffi::unisolve_matrix(
                height,
                width,
                components,
                inside.as_ptr(),
                outside.as_ptr(),
                out,
            )
        });
        let mut indices = Vec::new();
        for (i, &number) in given() {
            indices.clear();
            indices.extend(numbers(i).map(|column| column as Index));
            let count = indices.len() as Index;
            let values = row_slices(local, i).1;
            // SAFETY: there are `count` indices and values, and the layouts keep all numbers within the matrix.
            world.call(|| unsafe {
                ffi::unisolve_add_row(
                    handle.0,
                    number as Index,
                    count,
                    indices.as_ptr(),
                    values.as_ptr(),
                )
            });
        }
        // SAFETY: the handle is a matrix.
        world.call(|| unsafe { ffi::unisolve_assemble(handle.0) });
        Self {
            rows: rows.clone(),
            columns: columns.clone(),
            handle,
        }
    }

    /// A W Aᵀ for the owned entries of a diagonal W, with a slightly larger diagonal that makes it regular.
    pub fn gram(&self, weights: &[f64]) -> Self {
        assert_eq!(weights.len(), self.columns.owned().len());
        let world = self.rows.world;
        let vector = self.columns.vectors[0].0;
        // SAFETY: the vector borrows a slice of its own length for this call, and is only read.
        let handle = world.create(|out| unsafe {
            ffi::unisolve_gram(self.handle.0, vector, weights.as_ptr(), out)
        });
        Self {
            rows: self.rows.clone(),
            columns: self.rows.clone(),
            handle,
        }
    }

    /// The sum with another matrix between the same layouts.
    pub fn plus(self, term: Self) -> Self {
        // SAFETY: both handles are matrices, and PETSc checks their sizes.
        self.rows
            .world
            .call(|| unsafe { ffi::unisolve_add_matrix(self.handle.0, term.handle.0) });
        self
    }

    /// y ← A x.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) {
        apply(&self.handle, [&self.columns, &self.rows], x, y);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rows.total() == 0 || self.columns.total() == 0
    }
}
