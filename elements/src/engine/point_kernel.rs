//! Cell matrices where the Jacobian varies: a small tensor G(J) at each quadrature point, and a contraction.

use super::{
    contraction::Contraction,
    tensors::{Cells, PointTensors},
    workspace::Workspace,
};
use crate::lanes::{Pack, at_least};

/// The matrices of one operator on the cells of one geometric degree.
#[derive(Debug)]
pub struct PointKernel {
    pub(crate) tensors: PointTensors,
    pub(crate) contraction: Contraction,
}

impl PointKernel {
    /// Writes the matrices of a batch as [`Batched::matrix`](crate::Batched::matrix) does. `nodes` are by coordinate
    /// and then node. The result is positive in each lane whose det J has one sign at all points.
    pub fn run(
        &self,
        nodes: &[Pack],
        coefficient: Pack,
        matrix: &mut [Pack],
        workspace: &mut Workspace,
    ) -> Pack {
        let Workspace {
            isa,
            slots,
            weights: tensors,
            product: spare,
            ..
        } = workspace;
        let cells = Cells { nodes, coefficient };
        let sums = at_least(tensors, self.contraction.input_count());
        let margin = self
            .tensors
            .fill(*isa, cells, &self.contraction.inputs, sums, slots);
        self.contraction.apply(*isa, [tensors, spare], matrix);
        margin
    }
}
