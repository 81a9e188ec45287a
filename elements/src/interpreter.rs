//! Runs the kernel IR as data: programs that were not unrolled, and tables.

use crate::{Isa, Lanes, Pack, Task};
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
                            Term::Scaled(c, a) => l.add_mul(sum, l.splat(c), l.load(&slots[a as usize])),
                            Term::Product(a, b) => {
                                l.add_mul(sum, l.load(&slots[a as usize]), l.load(&slots[b as usize]))
                            }
                            Term::NegatedProduct(a, b) => {
                                l.sub_mul(sum, l.load(&slots[a as usize]), l.load(&slots[b as usize]))
                            }
                        };
                    }
                    sum
                }
            };
            l.store(&mut slots[slot], value);
        }
    }
}

pub(crate) fn interpret(isa: Isa, program: &Program, inputs: &[Pack], outputs: &mut [Pack], slots: &mut Vec<Pack>) {
    let slots = crate::element::at_least(slots, program.ops.len());
    isa.run(Interpretation { program, inputs, slots });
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
        for panel in &self.table.panels {
            let mut sums = [l.splat(0.0); PANEL_ROWS];
            for (column, entries) in &panel.columns {
                let x = l.load(&self.x[*column as usize]);
                for r in 0..PANEL_ROWS {
                    sums[r] = l.add_mul(sums[r], l.splat(entries[r]), x);
                }
            }
            for r in 0..PANEL_ROWS {
                l.store(&mut self.y[panel.rows[r] as usize], sums[r]);
            }
        }
    }
}

/// y = `table` · x, in every lane.
pub fn apply_table(isa: Isa, table: &Table, x: &[Pack], y: &mut [Pack]) {
    isa.run(Product { table, x, y });
}
