//! Runs the kernel IR as data: programs that were not unrolled, and tables.

use crate::lanes::{Isa, Lanes, Pack, Task, at_least};
use pulp::Simd;
use unisolve_compiler::ir::{Op, PANEL_ROWS, Program, Table, Term};

struct Interpretation<'a> {
    program: &'a Program,
    inputs: &'a [Pack],
    slots: &'a mut [Pack],
}

impl Task for Interpretation<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let slots = &mut *self.slots;
        for (slot, op) in self.program.ops.iter().enumerate() {
            let value = match op {
                Op::Input(i) => l.load(&self.inputs[*i as usize]),
                Op::Reciprocal(a) => l.reciprocal(l.load(&slots[*a as usize])),
                Op::Sum(terms) => {
                    let mut sum = l.splat(0.0);
                    for &term in terms {
                        sum = match term {
                            Term::Constant(c) => l.add(sum, l.splat(c)),
                            Term::Scaled(c, a) => {
                                l.add_mul(sum, l.splat(c), l.load(&slots[a as usize]))
                            }
                            Term::Product(a, b) => l.add_mul(
                                sum,
                                l.load(&slots[a as usize]),
                                l.load(&slots[b as usize]),
                            ),
                            Term::NegatedProduct(a, b) => l.sub_mul(
                                sum,
                                l.load(&slots[a as usize]),
                                l.load(&slots[b as usize]),
                            ),
                        };
                    }
                    sum
                }
            };
            l.store(&mut slots[slot], value);
        }
    }
}

pub(super) fn interpret(
    isa: Isa,
    program: &Program,
    inputs: &[Pack],
    outputs: &mut [Pack],
    slots: &mut Vec<Pack>,
) {
    let slots = at_least(slots, program.ops.len());
    isa.run(Interpretation {
        program,
        inputs,
        slots,
    });
    for (output, &op) in outputs.iter_mut().zip(&program.outputs) {
        *output = slots[op as usize];
    }
}

struct Product<'a> {
    table: &'a Table,
    x: &'a [Pack],
    y: &'a mut [Pack],
}

impl Task for Product<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        // A tile is the rows of a panel, in as many registers of a pack as leave room for it.
        const MOST: usize = 4;
        let x = self.x;
        let y = &mut *self.y;
        let together = Lanes::<S>::PARTS
            .min(Lanes::<S>::SUMS / PANEL_ROWS)
            .clamp(1, MOST);
        for panel in &self.table.panels {
            for tile in 0..Lanes::<S>::PARTS / together {
                let mut sums = [[l.splat(0.0); MOST]; PANEL_ROWS];
                let mut columns = &panel.columns[..];
                if together == 1 {
                    // Four chains of sums would wait for each other, so every other column goes into four more.
                    while let [(even, first), (odd, second), rest @ ..] = columns {
                        let own = l.with_part(tile);
                        let [even, odd] =
                            [own.load(&x[*even as usize]), own.load(&x[*odd as usize])];
                        for r in 0..PANEL_ROWS {
                            sums[r][0] = l.add_mul(sums[r][0], l.splat(first[r]), even);
                            sums[r][1] = l.add_mul(sums[r][1], l.splat(second[r]), odd);
                        }
                        columns = rest;
                    }
                    for r in 0..PANEL_ROWS {
                        sums[r][0] = l.add(sums[r][0], sums[r][1]);
                    }
                }
                for (column, entries) in columns {
                    let x = &x[*column as usize];
                    for r in 0..PANEL_ROWS {
                        for k in 0..together {
                            let value = l.with_part(tile * together + k).load(x);
                            sums[r][k] = l.add_mul(sums[r][k], l.splat(entries[r]), value);
                        }
                    }
                }
                for r in 0..PANEL_ROWS {
                    let y = &mut y[panel.rows[r] as usize];
                    for k in 0..together {
                        l.with_part(tile * together + k).store(y, sums[r][k]);
                    }
                }
            }
        }
    }
}

/// y = `table` · x, in every lane.
pub fn apply_table(isa: Isa, table: &Table, x: &[Pack], y: &mut [Pack]) {
    isa.run_once(Product { table, x, y });
}
