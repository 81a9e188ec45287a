//! Runs a program on a batch of cells, a block of points at a time.

use super::{
    graph::Leaf,
    lowering::{Op, Program, Stage},
    math::{Elementary, shifted_sine},
};
use unisolve_elements::{Isa, Pack};

/// The points in a block: enough to hide the cost of interpreting an operation.
pub(crate) const CHUNK: usize = 8;

pub(crate) type Chunk = [Pack; CHUNK];

#[derive(Default)]
pub(crate) struct Registers {
    cells: Vec<[Pack; 1]>,
    points: Vec<Chunk>,
}

impl Program {
    /// Fills `outputs`, by output and then point. `per_point` is given the first point of a block.
    pub fn run(
        &self,
        registers: &mut Registers,
        outputs: &mut [Pack],
        per_cell: &dyn Fn(Leaf) -> Pack,
        per_point: impl Fn(Leaf, usize, &mut Chunk),
    ) {
        let Registers { cells, points } = registers;
        cells.resize(
            cells.len().max(self.registers[Stage::Cell as usize]),
            [Pack::ZERO],
        );
        points.resize(
            points.len().max(self.registers[Stage::Point as usize]),
            [Pack::ZERO; CHUNK],
        );
        let count = outputs.len() / self.outputs.len().max(1);
        Isa::best().vectorise(
            #[inline(always)]
            || {
                run_stage(
                    &self.stages[Stage::Cell as usize],
                    &self.constants,
                    cells,
                    |leaf, value| *value = [per_cell(leaf)],
                );
                for first in (0..count).step_by(CHUNK) {
                    run_stage(
                        &self.stages[Stage::Point as usize],
                        cells.as_flattened(),
                        points,
                        #[inline(always)]
                        |leaf, block| per_point(leaf, first, block),
                    );
                    let length = CHUNK.min(count - first);
                    for (output, &register) in self.outputs.iter().enumerate() {
                        outputs[output * count + first..][..length]
                            .copy_from_slice(&points[register][..length]);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn run_stage<const N: usize>(
    ops: &[(Op, usize)],
    coefficients: &[Pack],
    file: &mut [[Pack; N]],
    load: impl Fn(Leaf, &mut [Pack; N]),
) {
    for &(ref op, target) in ops {
        macro_rules! each {
            ($p:ident => $value:expr) => {
                for $p in 0..N {
                    file[target][$p] = $value;
                }
            };
        }
        match *op {
            Op::Leaf(leaf) => load(leaf, &mut file[target]),
            Op::Linear(offset, ref terms) => {
                let mut sums = [coefficients[offset]; N];
                for &(coefficient, operand) in terms {
                    let coefficient = &coefficients[coefficient];
                    let operand = &file[operand];
                    for p in 0..N {
                        sums[p].add_product(coefficient, &operand[p]);
                    }
                }
                file[target] = sums;
            }
            Op::Multiply([a, b]) => {
                each!(p => Pack::from_fn(|lane| file[a][p].0[lane] * file[b][p].0[lane]))
            }
            Op::Reciprocal(a) => each!(p => Pack::from_fn(|lane| 1.0 / file[a][p].0[lane])),
            Op::Root(a) => each!(p => Pack::from_fn(|lane| file[a][p].0[lane].sqrt())),
            Op::Call(Elementary::Sin, [a, ..]) => each!(p => shifted_sine(&file[a][p], 0)),
            Op::Call(Elementary::Cos, [a, ..]) => each!(p => shifted_sine(&file[a][p], 1)),
            Op::Call(function, operands) => {
                each!(p => lane_by_lane(function, operands.map(|operand| &file[operand][p])))
            }
        }
    }
}

#[inline(never)]
fn lane_by_lane(function: Elementary, [a, b, c]: [&Pack; 3]) -> Pack {
    Pack::from_fn(|lane| function.apply([a.0[lane], b.0[lane], c.0[lane]]))
}
