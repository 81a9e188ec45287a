//! Applies M(J), which takes the frame to the basis, to vectors and matrices of a batch of cells.

mod congruence;
mod plan;

use crate::{Element, Lanes, Pack, Task, Workspace, element::at_least};
pub(crate) use congruence::{Buffers, Congruence};
pub(crate) use plan::Plan;
use plan::{TILE, Values, add_panel, four, units_times};
use pulp::Simd;

/// M times a matrix. Each matrix comes with its steps between rows and between columns.
struct Product<'a> {
    plan: &'a Plan,
    entries: &'a [[Pack; TILE]],
    width: usize,
    source: (&'a [Pack], [usize; 2]),
    target: (&'a mut [Pack], [usize; 2]),
}

impl Task for Product<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let ((source, from), to, frame) = (self.source, self.target.1, self.plan.column_count);
        for start in (0..self.width).step_by(TILE) {
            let tile: [usize; TILE] = std::array::from_fn(|c| (start + c).min(self.width - 1));
            for panel in &self.plan.panels {
                let mut sums = units_times(
                    l,
                    panel,
                    #[inline(always)]
                    |k| {
                        four(
                            #[inline(always)]
                            |c| {
                                if k < frame {
                                    &source[k * from[0] + tile[c] * from[1]]
                                } else {
                                    &Pack::ZERO
                                }
                            },
                        )
                    },
                );
                add_panel(
                    l,
                    &mut sums,
                    panel,
                    self.entries,
                    #[inline(always)]
                    |k| {
                        four(
                            #[inline(always)]
                            |c| &source[k * from[0] + tile[c] * from[1]],
                        )
                    },
                );
                for r in 0..TILE {
                    for c in 0..TILE {
                        l.store(
                            &mut self.target.0[panel.rows[r] * to[0] + tile[c] * to[1]],
                            sums[r][c],
                        );
                    }
                }
            }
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
    pub fn update(&mut self, element: &Element, inputs: &[Pack], workspace: &mut Workspace) {
        if let Some((_, plan)) = element.transformation() {
            self.0.update(element, plan, inputs, workspace);
        }
    }

    /// Turns one index of a matrix, stored by rows, from frame functions to basis functions. The other has `width` values.
    pub fn apply(
        &self,
        element: &Element,
        side: Side,
        width: usize,
        matrix: &mut Vec<Pack>,
        workspace: &mut Workspace,
    ) {
        let Some((_, plan)) = element.transformation() else {
            return;
        };
        let steps = |count| {
            if side == Side::Rows {
                [width, 1]
            } else {
                [1, count]
            }
        };
        let target = (
            at_least(&mut workspace.product, element.dofs() * width),
            steps(element.dofs()),
        );
        workspace.isa.run(Product {
            plan,
            entries: self.0.entries(),
            width,
            source: (matrix, steps(plan.column_count)),
            target,
        });
        std::mem::swap(matrix, &mut workspace.product);
    }

    /// The coefficients in the frame, Mᵀ c, of the function with the given coefficients in the basis.
    pub fn to_frame(&self, element: &Element, coefficients: &[Pack], frame: &mut Vec<Pack>) {
        frame.clear();
        let Some((matrix, plan)) = element.transformation() else {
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
