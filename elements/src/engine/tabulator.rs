//! Tabulates the frame where no program was unrolled: first the monomials about the centre, then their combinations.

use super::interpreter::apply_table;
use crate::lanes::{Isa, Pack, at_least};
use unisolve_compiler::{element::ElementData, exact::Monomial, ir::Table};

/// A monomial as a variable times an earlier one.
struct Step {
    axis: usize,
    earlier: usize,
}

/// All derivatives of a frame up to one order.
pub(super) struct Tabulator {
    dimension: usize,
    centre: f64,
    /// One for each monomial after the constant.
    steps: Vec<Step>,
    /// A row for each derivative, function and component; a column for each monomial.
    table: Table,
}

impl Tabulator {
    pub fn new(data: &ElementData, order: usize) -> Self {
        let d = data.cell.dimension();
        let components: usize = data.shape.iter().product();
        let monomials = Monomial::up_to(d, data.polynomial_degree());
        let columns = monomials.len();
        let mut entries = Vec::new();
        for derivative in Monomial::up_to(d, order) {
            for function in &data.frame {
                let mut rows = vec![vec![0.0; columns]; components];
                for (mode, coefficient) in function {
                    if let Some((factor, monomial)) = mode.monomial.derivative(derivative) {
                        rows[mode.component][monomial.position(d)] = factor as f64 * coefficient;
                    }
                }
                entries.extend(rows.concat());
            }
        }
        let splits = monomials.iter().filter_map(|monomial| monomial.split());
        Self {
            dimension: d,
            centre: data.centre,
            steps: splits
                .map(|(axis, rest)| Step {
                    axis,
                    earlier: rest.position(d),
                })
                .collect(),
            table: Table::new(entries.len() / columns, columns, &entries),
        }
    }

    #[inline]
    pub fn run(&self, isa: Isa, point: &[Pack], values: &mut [Pack], powers: &mut Vec<Pack>) {
        let powers = at_least(powers, self.table.columns);
        powers[0] = Pack::splat(1.0);
        let shifted: [Pack; 3] = std::array::from_fn(|axis| {
            Pack::from_fn(|lane| point[axis.min(self.dimension - 1)].0[lane] - self.centre)
        });
        for (i, &Step { axis, earlier }) in self.steps.iter().enumerate() {
            powers[i + 1] = Pack::from_fn(|lane| powers[earlier].0[lane] * shifted[axis].0[lane]);
        }
        apply_table(isa, &self.table, powers, values);
    }
}
