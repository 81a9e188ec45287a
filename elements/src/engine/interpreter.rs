//! Runs the kernel IR as data: programs that were not unrolled, and tables.

use crate::lanes::{Isa, LANES, Lanes, Pack, Task, at_least};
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
        // Each call takes some rows of every panel, in all lanes. With all rows in some lanes, each entry would be
        // broadcast again for the next lanes, and AVX2 would run out of registers.
        let x = self.x;
        let y = &mut *self.y;
        let parts = LANES / S::F64_LANES;
        let row = |sum: usize| (l.part() * PANEL_ROWS + sum) / parts;
        for panel in &self.table.panels {
            if l.part() > 0 && panel.rows[row(0) - 1] == panel.rows[PANEL_ROWS - 1] {
                // These rows only pad a short panel.
                continue;
            }
            let mut sums = [l.splat(0.0); PANEL_ROWS];
            for (column, entries) in &panel.columns {
                let x = &x[*column as usize];
                for k in 0..PANEL_ROWS {
                    sums[k] = l.add_mul(sums[k], l.splat(entries[row(k)]), l.with_part(k).load(x));
                }
            }
            for k in 0..PANEL_ROWS {
                l.with_part(k)
                    .store(&mut y[panel.rows[row(k)] as usize], sums[k]);
            }
        }
    }
}

/// y = `table` · x, in every lane.
pub fn apply_table(isa: Isa, table: &Table, x: &[Pack], y: &mut [Pack]) {
    isa.run(Product { table, x, y });
}
