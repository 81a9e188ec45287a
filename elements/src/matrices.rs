//! Cell matrices from the generated kernels.

use crate::{Element, Pack, Workspace, apply_table, element::at_least};
use unisolve_compiler::element::{Kernel, Operator};

/// The position of each entry of a symmetric matrix whose upper triangle is stored row by row. With several
/// interleaved copies of one matrix, entries between different copies point just past the end.
pub(crate) fn packed_positions(size: usize, copies: usize) -> Vec<u32> {
    let n = size / copies;
    let position = |i: usize, j: usize| {
        let (low, high) = (i.min(j) / copies, i.max(j) / copies);
        if i % copies == j % copies {
            low * n - low * (low + 1) / 2 + high
        } else {
            n * (n + 1) / 2
        }
    };
    (0..size * size)
        .map(|at| position(at / size, at % size) as u32)
        .collect()
}

#[doc(hidden)]
impl Element {
    fn kernel(&self, operator: Operator) -> Option<&Kernel> {
        self.data()
            .kernels
            .iter()
            .find(|kernel| kernel.operator == operator)
    }

    /// The operators that have a kernel.
    pub fn operators(&self) -> impl Iterator<Item = Operator> {
        self.data().kernels.iter().map(|kernel| kernel.operator)
    }

    /// Where [`Self::matrix`] puts entry (i, j), at `i * dofs + j`.
    pub fn matrix_positions(&self) -> &[u32] {
        &self.parts.positions
    }

    /// The length of the buffer for [`Self::matrix`]. Its last entry is never written, and must be zero.
    pub fn matrix_length(&self) -> usize {
        let size = self.parts.scalar.as_ref().unwrap_or(self).dofs();
        size * (size + 1) / 2 + 1
    }

    /// The matrices of s · D û : D v̂ integrated over the reference cell. `inputs` holds J by rows and then s,
    /// which is |det J| times any constant coefficient.
    #[inline]
    pub fn matrix(
        &self,
        operator: Operator,
        inputs: &[Pack],
        matrix: &mut [Pack],
        workspace: &mut Workspace,
    ) {
        let element = self.parts.scalar.as_ref().unwrap_or(self);
        let kernel = element
            .kernel(operator)
            .expect("the operator is one of `operators`");
        let Some(table) = &kernel.table else {
            return element.run(kernel.program, inputs, matrix, workspace);
        };
        let mut weights = std::mem::take(&mut workspace.weights);
        element.run(
            kernel.program,
            inputs,
            at_least(&mut weights, table.columns),
            workspace,
        );
        let isa = workspace.isa;
        let on_frame = |triangle: &mut [Pack]| apply_table(isa, table, &weights, triangle);
        match element.congruence() {
            Some(congruence) => congruence.apply(element, inputs, on_frame, matrix, workspace),
            None => on_frame(matrix),
        }
        workspace.weights = weights;
    }

    /// The floating-point operations that [`Self::matrix`] needs for one cell.
    pub fn matrix_flops(&self, operator: Operator) -> Option<usize> {
        let element = self.parts.scalar.as_ref().unwrap_or(self);
        let (kernel, programs) = (element.kernel(operator)?, &element.data().programs);
        let congruence = element
            .congruence()
            .map_or(0, |congruence| congruence.flops(element.data()));
        Some(
            programs[kernel.program].flops()
                + kernel
                    .table
                    .as_ref()
                    .map_or(0, |table| 2 * table.non_zeros() + congruence),
        )
    }
}
