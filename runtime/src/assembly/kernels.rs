//! Cell matrices Σ c ∫ D u : D v from the generated kernels, for coefficients that are constant on each cell.

use super::{matching::Square, patch::Patch, sampler::Sampler, scratch::Scratch};
use crate::{
    Operator, Result,
    expr::{Scalar, Side},
    forms::Scope,
    space::{Reorder, Space},
};
use std::sync::Arc;
use unisolve_elements::{
    Action, Cells, Element, Geometry, Pack, PointKernel, Side as Index, prelude::*,
};

/// A sum of kernels, ready for any batch of its patch.
pub(super) struct KernelSum {
    pub patch: Patch,
    space: Space,
    pub operators: Vec<Operator>,
    coefficients: Coefficients,
    /// If the cells are not affine, the kernel of each operator.
    point_kernels: Vec<Arc<PointKernel>>,
}

/// One for each operator.
enum Coefficients {
    Constant(Vec<f64>),
    ByCell(Box<Sampler>),
}

impl Coefficients {
    /// That of one operator, given what the sampler has left.
    #[inline]
    fn of(&self, operator: usize, sampled: &[Pack]) -> Pack {
        match self {
            Self::Constant(constants) => Pack::splat(constants[operator]),
            Self::ByCell(_) => sampled[operator],
        }
    }
}

impl KernelSum {
    /// Whether an element has a kernel for an operator on the cells of a patch.
    pub fn serves(patch: &Patch, element: &Element, operator: Operator) -> bool {
        let fits = |geometry: &Geometry| {
            !patch.mesh.is_embedded() && geometry.kernel(element, operator).is_some()
        };
        element.operators().any(|known| known == operator)
            && patch.geometry(Side::Only).is_none_or(fits)
    }
    pub fn new(
        scope: &Scope,
        what: &str,
        space: &Space,
        squares: &[Square],
        patch: Patch,
    ) -> Result<Self> {
        let values: Vec<Scalar> = squares.iter().map(|square| square.coefficient).collect();
        let coefficients = match values.iter().map(|value| value.constant()).collect() {
            Some(constants) => Coefficients::Constant(constants),
            None => Coefficients::ByCell(Box::new(Sampler::new(
                scope,
                what,
                &values,
                &patch,
                &[[0.0; 3]],
            )?)),
        };
        let element = &patch.block_in(space, Side::Only).element;
        let point_kernel =
            |square: &Square| patch.geometry(Side::Only)?.kernel(element, square.operator);
        Ok(Self {
            point_kernels: squares.iter().filter_map(point_kernel).collect(),
            patch,
            space: space.clone(),
            operators: squares.iter().map(|square| square.operator).collect(),
            coefficients,
        })
    }

    /// The action of each operator, if all have one.
    pub fn actions(&self) -> Option<Vec<Action>> {
        let element = &self.patch.block_in(&self.space, Side::Only).element;
        let action = |&operator| Action::of(element, operator, self.patch.geometry(Side::Only));
        self.operators.iter().map(action).collect()
    }

    /// Writes what those need to know of the batch, for one after another.
    pub fn describe(
        &self,
        actions: &[Action],
        scratch: &mut Scratch,
        mut tensors: &mut [Pack],
    ) -> Result<()> {
        if let Coefficients::ByCell(sampler) = &self.coefficients {
            sampler.run(&self.patch, scratch)?;
        }
        let maps = scratch.batch.on(Side::Only);
        for (k, action) in actions.iter().enumerate() {
            let cells = Cells {
                nodes: if self.patch.is_affine() {
                    maps.jacobians()
                } else {
                    maps.nodes()
                },
                coefficient: self.coefficients.of(k, &scratch.values),
            };
            let (own, rest) = tensors.split_at_mut(action.tensor_length());
            action.describe(cells, own, &mut scratch.workspace);
            tensors = rest;
        }
        Ok(())
    }

    /// Leaves the matrices of the batch in `Scratch::local`. If they are still packed as the kernels write them, this
    /// gives the position of each entry; otherwise they are stored whole, by rows.
    #[inline]
    pub fn local(&self, scratch: &mut Scratch) -> Result<Option<&[u32]>> {
        if let Coefficients::ByCell(sampler) = &self.coefficients {
            sampler.run(&self.patch, scratch)?;
        }
        let Scratch {
            batch,
            workspace,
            values,
            local,
            spare,
            ..
        } = scratch;
        let block = self.patch.block_in(&self.space, Side::Only);
        let element = &block.element;
        let maps = batch.first_mut();
        for (k, &operator) in self.operators.iter().enumerate() {
            let coefficient = self.coefficients.of(k, values);
            let target = if k == 0 { &mut *local } else { &mut *spare };
            target.resize(element.matrix_length(), Pack::ZERO);
            target[element.matrix_length() - 1] = Pack::ZERO;
            if let Some(kernel) = self.point_kernels.get(k) {
                kernel.run(maps.nodes(), coefficient, target, workspace);
            } else {
                element.matrix(
                    operator,
                    maps.with_coefficient(coefficient),
                    target,
                    workspace,
                );
            }
            if k > 0 {
                workspace.isa.vectorise(
                    #[inline(always)]
                    || {
                        for (sum, more) in local.iter_mut().zip(spare.iter()) {
                            *sum = Pack::from_fn(|lane| sum.0[lane] + more.0[lane]);
                        }
                    },
                );
            }
        }
        if !block.needs_reordering(&maps.cells) {
            return Ok(Some(element.matrix_positions()));
        }
        spare.clear();
        spare.extend(
            element
                .matrix_positions()
                .iter()
                .map(|&at| local[at as usize]),
        );
        std::mem::swap(local, spare);
        for index in [Index::Rows, Index::Columns] {
            block.reorder(Reorder::Basis, &maps.cells, index, element.dofs(), local);
        }
        Ok(None)
    }
}
