//! Tabulates the frame where no program was unrolled: first the monomials about the centre, then their combinations.

use super::interpreter::apply_table;
use crate::lanes::{Isa, Pack, at_least};
use std::collections::BTreeMap;
use unisolve_compiler::{element::ElementData, exact::Monomial, ir::Table};

/// The place of 1/z among the variables.
const OVER_Z: usize = 3;

/// A monomial as a variable times an earlier one.
struct Step {
    variable: usize,
    earlier: usize,
}

/// The monomials that are computed: the constant, and then one for each step.
#[derive(Default)]
struct Monomials {
    steps: Vec<Step>,
    positions: BTreeMap<Monomial, usize>,
}

impl Monomials {
    /// The position of a monomial, which is added if it is new.
    fn position(&mut self, monomial: Monomial) -> usize {
        if let Some(&known) = self.positions.get(&monomial) {
            return known;
        }
        let (variable, lower) = match monomial.split() {
            _ if monomial.pole() > 0 => (OVER_Z, monomial.times(Monomial::variable(2))),
            Some(split) => split,
            None => return 0,
        };
        let earlier = self.position(lower);
        self.steps.push(Step { variable, earlier });
        self.positions.insert(monomial, self.steps.len());
        self.steps.len()
    }
}

/// All derivatives of a frame up to one order.
pub(super) struct Tabulator {
    dimension: usize,
    centre: [f64; 3],
    steps: Vec<Step>,
    /// A row for each derivative, function and component; a column for each monomial.
    table: Table,
}

impl Tabulator {
    pub fn new(data: &ElementData, order: usize) -> Self {
        let d = data.cell.dimension();
        let components: usize = data.shape.iter().product();
        let mut monomials = Monomials::default();
        let mut rows = Vec::new();
        for derivative in Monomial::up_to(d, order) {
            for function in &data.frame {
                let mut own = vec![Vec::new(); components];
                for (mode, coefficient) in function {
                    if let Some((factor, monomial)) = mode.monomial.derivative(derivative) {
                        own[mode.component].push((
                            monomials.position(monomial) as u32,
                            factor as f64 * coefficient,
                        ));
                    }
                }
                own.iter_mut()
                    .for_each(|row| row.sort_by_key(|&(column, _)| column));
                rows.extend(own);
            }
        }
        Self {
            dimension: d,
            centre: data.centre,
            table: Table::sparse(monomials.steps.len() + 1, &rows),
            steps: monomials.steps,
        }
    }

    #[inline]
    pub fn run(&self, isa: Isa, point: &[Pack], values: &mut [Pack], powers: &mut Vec<Pack>) {
        let powers = at_least(powers, self.table.columns);
        powers[0] = Pack::splat(1.0);
        let [x, y, z] = [0, 1, 2].map(|axis| {
            Pack::from_fn(|lane| point[axis.min(self.dimension - 1)].0[lane] - self.centre[axis])
        });
        // At the apex of a pyramid, this gives the limit along the z axis.
        let over_z = Pack::from_fn(|lane| {
            if z.0[lane] == 0.0 {
                0.0
            } else {
                z.0[lane].recip()
            }
        });
        let variables = [x, y, z, over_z];
        for (i, &Step { variable, earlier }) in self.steps.iter().enumerate() {
            powers[i + 1] =
                Pack::from_fn(|lane| powers[earlier].0[lane] * variables[variable].0[lane]);
        }
        apply_table(isa, &self.table, powers, values);
    }
}
