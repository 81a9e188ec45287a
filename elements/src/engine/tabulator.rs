//! Tabulates the frame where no program was unrolled: first its atoms, then their combinations.

use super::interpreter::apply_table;
use crate::lanes::{Isa, LANES, Pack, at_least};
use std::collections::BTreeMap;
use unisolve_compiler::{
    element::{Atoms, Coefficient, ElementData, Subcells},
    exact::Monomial,
    ir::{Recurrence, Table},
};

/// The place of 1/z among the variables.
const OVER_Z: usize = 3;

/// A monomial as a variable times an earlier one.
struct Step {
    variable: usize,
    earlier: usize,
}

/// The monomials that are computed: the constant on each subcell, and then one for each step.
struct Monomials {
    /// By subcell.
    centres: Vec<[f64; 3]>,
    /// If there are several.
    subcells: Option<Subcells>,
    steps: Vec<Step>,
    positions: BTreeMap<(usize, Monomial), usize>,
}

impl Monomials {
    fn count(&self) -> usize {
        self.centres.len() + self.steps.len()
    }

    /// The position of a monomial, which is added if it is new.
    fn position(&mut self, subcell: usize, monomial: Monomial) -> usize {
        if let Some(&known) = self.positions.get(&(subcell, monomial)) {
            return known;
        }
        let (variable, lower) = match monomial.split() {
            _ if monomial.pole() > 0 => (OVER_Z, monomial.times(Monomial::variable(2))),
            Some(split) => split,
            None => return subcell,
        };
        let earlier = self.position(subcell, lower);
        self.positions.insert((subcell, monomial), self.count());
        self.steps.push(Step { variable, earlier });
        self.count() - 1
    }

    #[inline]
    fn evaluate(&self, point: [Pack; 3], powers: &mut [Pack]) {
        let mut homes = [0; LANES];
        if let Some(subcells) = &self.subcells {
            homes = std::array::from_fn(|lane| subcells.locate(point.map(|x| x.0[lane])));
        }
        let (constants, _) = powers.split_at_mut(self.centres.len());
        for (subcell, constant) in constants.iter_mut().enumerate() {
            *constant = Pack(homes.map(|home| f64::from(home == subcell)));
        }
        let [x, y, z] = [0, 1, 2].map(|axis| {
            Pack::from_fn(|lane| point[axis].0[lane] - self.centres[homes[lane]][axis])
        });
        // At the apex of a pyramid, this gives the limit along the z axis.
        let over_z = Pack(z.0.map(|z| if z == 0.0 { 0.0 } else { z.recip() }));
        let variables = [x, y, z, over_z];
        for (i, &Step { variable, earlier }) in (self.centres.len()..).zip(&self.steps) {
            powers[i] = Pack::from_fn(|lane| powers[earlier].0[lane] * variables[variable].0[lane]);
        }
    }
}

enum Source {
    /// The table has the rows of all derivatives, since those of a monomial are monomials.
    Monomials(Monomials),
    /// The table serves one derivative of the nodes after another.
    Recurrence(Recurrence),
}

/// All derivatives of a frame up to one order.
pub(super) struct Tabulator {
    dimension: usize,
    order: usize,
    source: Source,
    /// A row for each function and component; a column for each atom.
    table: Table,
}

/// A row for each function and component, given the column of each atom and a factor on it.
fn rows(
    data: &ElementData,
    mut place: impl FnMut(usize) -> Option<(usize, f64)>,
) -> Vec<Vec<(u32, f64)>> {
    let components: usize = data.shape.iter().product();
    let mut rows = vec![Vec::new(); data.frame.functions.len() * components];
    for (function, own) in data.frame.functions.iter().zip(rows.chunks_mut(components)) {
        for &Coefficient {
            atom,
            component,
            value,
        } in function
        {
            own[component]
                .extend(place(atom).map(|(column, factor)| (column as u32, factor * value)));
        }
    }
    rows.iter_mut()
        .for_each(|row| row.sort_by_key(|&(column, _)| column));
    rows
}

impl Tabulator {
    pub fn new(data: &ElementData, order: usize) -> Self {
        let dimension = data.cell.dimension();
        let (table, source) = match &data.frame.atoms {
            Atoms::Recurrence(recurrence) => (
                Table::sparse(recurrence.size(), &rows(data, |atom| Some((atom, 1.0)))),
                Source::Recurrence(recurrence.clone()),
            ),
            Atoms::Monomials { centres, list } => {
                let mut monomials = Monomials {
                    centres: centres.clone(),
                    subcells: (centres.len() > 1).then(|| Subcells::new(&data.subcells)),
                    steps: Vec::new(),
                    positions: BTreeMap::new(),
                };
                let mut all = Vec::new();
                for derivative in Monomial::up_to(dimension, order) {
                    all.extend(rows(data, |atom| {
                        let (subcell, monomial) = list[atom];
                        let (factor, lower) = monomial.derivative(derivative)?;
                        Some((monomials.position(subcell, lower), factor as f64))
                    }));
                }
                (
                    Table::sparse(monomials.count(), &all),
                    Source::Monomials(monomials),
                )
            }
        };
        Self {
            dimension,
            order,
            source,
            table,
        }
    }

    #[inline]
    pub fn run(&self, isa: Isa, point: &[Pack], values: &mut [Pack], atoms: &mut Vec<Pack>) {
        let atoms = at_least(atoms, self.table.columns);
        let point = [0, 1, 2].map(|axis| {
            if axis < self.dimension {
                point[axis]
            } else {
                Pack::ZERO
            }
        });
        match &self.source {
            Source::Monomials(monomials) => {
                monomials.evaluate(point, atoms);
                apply_table(isa, &self.table, atoms, values);
            }
            Source::Recurrence(recurrence) => {
                let points: [_; LANES] = std::array::from_fn(|lane| point.map(|x| x.0[lane]));
                let nodes = recurrence.evaluate(self.dimension, self.order, &points);
                for (nodes, values) in nodes
                    .as_chunks()
                    .0
                    .chunks(atoms.len())
                    .zip(values.chunks_mut(self.table.rows))
                {
                    atoms
                        .iter_mut()
                        .zip(nodes)
                        .for_each(|(atom, &node)| *atom = Pack(node));
                    apply_table(isa, &self.table, atoms, values);
                }
            }
        }
    }
}
