//! Values and derivatives of the frame at points of the reference cell.

use crate::{Element, LANES, Pack, Workspace, apply_table, element::at_least};
use unisolve_compiler::{Jet, exact::Monomial, ir::Table};

/// The highest derivative that can be tabulated.
pub(crate) const MAX_ORDER: usize = 15;

/// Tabulates where no program was unrolled: first the monomials about the centre, then their combinations.
pub(crate) struct Tabulator {
    centre: f64,
    /// Each monomial after the constant, as a variable times an earlier one.
    steps: Vec<(usize, usize)>,
    table: Table,
}

/// The position of a monomial in `Monomial::up_to(d, ..)`.
fn position(d: usize, monomial: Monomial) -> usize {
    let ([_, y, z], n) = (monomial.powers(), monomial.degree());
    match d {
        1 => n,
        2 => n * (n + 1) / 2 + y,
        _ => n * (n + 1) * (n + 2) / 6 + z * (2 * n + 3 - z) / 2 + y,
    }
}

#[doc(hidden)]
impl Element {
    /// The number of values that [`Self::tabulate`] gives.
    pub fn tabulation_length(&self, order: usize) -> usize {
        let d = self.cell().dimension();
        (1..=d).fold(1, |count, i| count * (order + i) / i) * self.frame_size() * self.components()
    }

    /// All derivatives up to `order` at a batch of points: by derivative, then frame function, then component.
    #[inline]
    pub fn tabulate(
        &self,
        order: usize,
        point: &[Pack],
        values: &mut [Pack],
        workspace: &mut Workspace,
    ) {
        if let Some(&Some(program)) = self.data().tabulation.get(order) {
            return self.run(program, point, values, workspace);
        }
        let d = self.cell().dimension();
        let Tabulator {
            centre,
            steps,
            table,
        } = self.parts.tabulators[order].get_or_init(|| self.tabulator(order));
        let powers = at_least(&mut workspace.weights, table.columns);
        powers[0] = Pack::splat(1.0);
        let shifted: [Pack; 3] = std::array::from_fn(|axis| {
            Pack::from_fn(|lane| point[axis.min(d - 1)].0[lane] - centre)
        });
        for (i, &(axis, lower)) in steps.iter().enumerate() {
            powers[i + 1] = Pack::from_fn(|lane| powers[lower].0[lane] * shifted[axis].0[lane]);
        }
        apply_table(workspace.isa, table, powers, values);
    }

    fn tabulator(&self, order: usize) -> Tabulator {
        let (d, components) = (self.cell().dimension(), self.components());
        let monomials = Monomial::up_to(d, self.polynomial_degree());
        let (rows, columns) = (self.tabulation_length(order), monomials.len());
        let mut entries = vec![0.0; rows * columns];
        for (at, derivative) in Monomial::up_to(d, order).into_iter().enumerate() {
            for (i, function) in self.data().frame.iter().enumerate() {
                for (mode, coefficient) in function {
                    if let Some((factor, monomial)) = mode.monomial.derivative(derivative) {
                        let row = (at * self.frame_size() + i) * components + mode.component;
                        entries[row * columns + position(d, monomial)] =
                            factor as f64 * coefficient;
                    }
                }
            }
        }
        let steps = monomials
            .iter()
            .filter_map(|monomial| monomial.split())
            .map(|(axis, lower)| (axis, position(d, lower)));
        Tabulator {
            centre: self.data().centre,
            steps: steps.collect(),
            table: Table::new(rows, columns, &entries),
        }
    }

    /// The given jets of the frame: by jet, then point, then frame function.
    pub fn jets_at(&self, jets: &[Jet], points: &[[f64; 3]]) -> Vec<f64> {
        let (d, size, components) = (
            self.cell().dimension(),
            self.frame_size(),
            self.components(),
        );
        let order = jets
            .iter()
            .map(|jet| jet.derivative.degree())
            .max()
            .unwrap_or(0);
        let (mut values, mut workspace) = (
            vec![Pack::ZERO; self.tabulation_length(order)],
            Workspace::default(),
        );
        let mut result = vec![0.0; jets.len() * points.len() * size];
        for (batch, members) in points.chunks(LANES).enumerate() {
            let point = [0, 1, 2].map(|axis| {
                Pack::from_fn(|lane| members.get(lane).map_or(0.0, |point| point[axis]))
            });
            self.tabulate(order, &point, &mut values, &mut workspace);
            for (j, jet) in jets.iter().enumerate() {
                let first = position(d, jet.derivative) * size * components + jet.component;
                for lane in 0..members.len() {
                    let row =
                        &mut result[(j * points.len() + batch * LANES + lane) * size..][..size];
                    row.iter_mut()
                        .enumerate()
                        .for_each(|(i, entry)| *entry = values[first + i * components].0[lane]);
                }
            }
        }
        result
    }
}
