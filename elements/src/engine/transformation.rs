//! Applies M(J), which takes the frame to the basis, to vectors and matrices of a batch of cells.

use super::{
    kernels::Batched,
    plan::{Plan, TILE, Values, add_products, fits_square, load_tile},
    workspace::Workspace,
};
use crate::lanes::{Lanes, Pack, Task, at_least};
use pulp::Simd;

/// The distances in memory between neighbouring entries of a matrix.
#[derive(Clone, Copy)]
struct Strides {
    /// Along the index that M acts on.
    function: usize,
    other: usize,
}

impl Strides {
    #[inline(always)]
    fn at(self, function: usize, other: usize) -> usize {
        function * self.function + other * self.other
    }
}

/// M times a matrix.
struct Product<'a> {
    plan: &'a Plan,
    entries: &'a [[Pack; TILE]],
    width: usize,
    source: &'a [Pack],
    from: Strides,
    target: &'a mut [Pack],
    to: Strides,
}

impl Product<'_> {
    #[inline(always)]
    fn by_tiles<const WIDTH: usize, S: Simd>(&mut self, l: Lanes<S>) {
        let Self {
            source, from, to, ..
        } = *self;
        let frame = self.plan.column_count;
        for start in (0..self.width).step_by(WIDTH) {
            let tile: [usize; WIDTH] = std::array::from_fn(|c| (start + c).min(self.width - 1));
            for panel in &self.plan.panels {
                let mut sums = load_tile::<WIDTH, S>(
                    l,
                    #[inline(always)]
                    |r, c| match panel.units[r] {
                        unit if unit < frame => &source[from.at(unit, tile[c])],
                        _ => &Pack::ZERO,
                    },
                );
                let entries = panel.entries(self.entries);
                add_products(
                    l,
                    &mut sums,
                    entries.len(),
                    #[inline(always)]
                    |k| &entries[k],
                    #[inline(always)]
                    |k, c| &source[from.at(panel.columns[k], tile[c])],
                );
                for r in 0..TILE {
                    for c in 0..WIDTH {
                        l.store(&mut self.target[to.at(panel.rows[r], tile[c])], sums[r][c]);
                    }
                }
            }
        }
    }
}

impl Task for Product<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        match fits_square::<S>() {
            true => self.by_tiles::<TILE, S>(l),
            false => self.by_tiles::<{ TILE / 2 }, S>(l),
        }
    }
}

/// The index of a matrix that M acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// M · A.
    Rows,
    /// A · Mᵀ.
    Columns,
}

/// M(J) for one batch of cells.
#[derive(Clone, Debug, Default)]
pub struct Transformation(Values);

impl Transformation {
    /// Evaluates M for the cells with the given Jacobians.
    pub fn update(&mut self, element: &impl Batched, inputs: &[Pack], workspace: &mut Workspace) {
        let kernels = element.kernels();
        if let Some(plan) = &kernels.plan {
            self.0.update(
                &mut kernels.runner(workspace.isa, &mut workspace.slots),
                plan,
                inputs,
            );
        }
    }

    /// Turns one index of a matrix, stored by rows, from frame functions to basis functions. The other has `width` values.
    pub fn apply(
        &self,
        element: &impl Batched,
        side: Side,
        width: usize,
        matrix: &mut Vec<Pack>,
        workspace: &mut Workspace,
    ) {
        let Some(plan) = &element.kernels().plan else {
            return;
        };
        let dofs = element.kernels().dofs();
        let strides = |functions| match side {
            Side::Rows => Strides {
                function: width,
                other: 1,
            },
            Side::Columns => Strides {
                function: 1,
                other: functions,
            },
        };
        workspace.isa.run(Product {
            plan,
            entries: self.0.entries(),
            width,
            source: matrix,
            from: strides(plan.column_count),
            target: at_least(&mut workspace.product, dofs * width),
            to: strides(dofs),
        });
        std::mem::swap(matrix, &mut workspace.product);
    }

    /// The coefficients in the frame, Mᵀ c, of the function with the given coefficients in the basis.
    pub fn to_frame(&self, element: &impl Batched, coefficients: &[Pack], frame: &mut Vec<Pack>) {
        frame.clear();
        let (Some(matrix), Some(plan)) = (&element.data().transformation, &element.kernels().plan)
        else {
            return frame.extend_from_slice(coefficients);
        };
        frame.resize(plan.column_count, Pack::ZERO);
        for (row, coefficient) in matrix.rows.iter().zip(coefficients) {
            for &(column, entry) in row {
                frame[column].add_product(
                    &self.0.outputs[entry.unwrap_or(plan.outputs + 1)],
                    coefficient,
                );
            }
        }
    }
}
