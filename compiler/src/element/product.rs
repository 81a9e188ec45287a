//! Elements on boxes whose space and functionals are products of one-dimensional ones.
//!
//! Their matrix of functionals is a Kronecker product, so each basis function is a product of one dual polynomial for
//! each axis. That takes a few small inversions, whatever the size of the element.

use super::probe::Probe;
use crate::{
    cell::{Cell, CellGeometry, CellKind, CellTopology, Chart, Support},
    exact::{Combination, Field, Matrix, Monomial, Polynomial, Q, Substitution},
    ir::Separated,
    language::Mode,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A basis function: `scale` times one line along each axis, in one component.
#[derive(Clone, Debug)]
pub(super) struct Factors {
    pub component: usize,
    pub scale: Q,
    pub lines: Vec<usize>,
}

/// The basis of such an element.
#[derive(Clone, Debug)]
pub(super) struct Product {
    /// Polynomials in one variable, by their coefficients.
    pub lines: Vec<Vec<Q>>,
    pub functions: Vec<Factors>,
}

/// A functional in one variable: the mean over a point or an interval of a derivative times a weight.
#[derive(Clone, PartialEq, Eq, Hash)]
struct LineFunctional {
    /// The cell whose first coordinate s runs along it.
    site: Cell,
    origin: Q,
    slope: Q,
    order: usize,
    /// In s.
    weight: Polynomial,
}

impl LineFunctional {
    /// Its values on the powers below `count`.
    fn values(&self, count: usize) -> Vec<Q> {
        let slope = Matrix::from_fn(1, 1, |_, _| self.slope.clone());
        let mut along = Substitution::new(std::slice::from_ref(&self.origin), &slope);
        let value = |power| {
            let derivative = Polynomial::unit(Monomial::along(0, power))
                .derivative(Monomial::along(0, self.order));
            let integrand = along.apply(&derivative).times(&self.weight);
            integrand.iter().fold(Q::ZERO, |sum, (monomial, c)| {
                sum + c * self.site.mean(*monomial)
            })
        };
        (0..count).map(value).collect()
    }

    /// One for each axis, if `functional` is its leading coefficient times their product.
    fn factors(chart: &Chart, functional: &Combination<Probe>) -> Option<Vec<Self>> {
        let (leading, scale) = functional.leading()?;
        let top = leading.weight.powers();
        // The weight along each of the site's axes, through the leading term.
        let weights = [0, 1, 2].map(|axis| {
            let on_line = |probe: Probe| {
                let powers = probe.weight.powers();
                (0..3)
                    .all(|other| other == axis || powers[other] == top[other])
                    .then(|| Monomial::along(0, powers[axis]))
            };
            functional.rekeyed(on_line).scaled(&scale.reciprocal())
        });
        let fits = |(probe, value): &(Probe, Q)| {
            let factors = weights
                .iter()
                .zip(probe.weight.powers())
                .map(|(line, power)| line.coefficient(Monomial::along(0, power)));
            (probe.site, probe.jet) == (leading.site, leading.jet)
                && factors.fold(scale.clone(), |product, factor| product * factor) == *value
        };
        let count: usize = weights.iter().map(|line| line.terms().len()).product();
        let along = |axis: usize| {
            let own = chart
                .tangents
                .row(axis)
                .iter()
                .position(|slope| !slope.is_zero());
            Self {
                site: chart.cell,
                origin: chart.origin[axis].clone(),
                slope: own.map_or(Q::ZERO, |own| chart.tangents[(axis, own)].clone()),
                order: leading.jet.derivative.powers()[axis],
                weight: own.map_or(Polynomial::unit(Monomial::ONE), |own| weights[own].clone()),
            }
        };
        (count == functional.terms().len() && functional.iter().all(fits))
            .then(|| (0..chart.origin.len()).map(along).collect())
    }
}

/// The distinct functionals along one axis, in one component.
#[derive(Default)]
struct Axis {
    /// The number of powers that the space has.
    count: usize,
    /// Their values on the powers, scaled so that the first that is not zero is 1.
    rows: Vec<Vec<Q>>,
    known: FxHashMap<LineFunctional, (usize, Q)>,
}

impl Axis {
    /// The row that a functional is a multiple of, and that multiple.
    fn row_of(&mut self, functional: LineFunctional) -> Option<(usize, Q)> {
        if let Some(known) = self.known.get(&functional) {
            return Some(known.clone());
        }
        let values = functional.values(self.count);
        let scale = values.iter().find(|value| !value.is_zero())?.clone();
        let row: Vec<Q> = values.iter().map(|value| value / &scale).collect();
        let position = self
            .rows
            .iter()
            .position(|known| *known == row)
            .unwrap_or(self.rows.len());
        self.rows
            .extend((position == self.rows.len()).then_some(row));
        self.known.insert(functional, (position, scale.clone()));
        Some((position, scale))
    }

    fn duals(&self) -> Option<Vec<Vec<Q>>> {
        let inverse = Matrix::from_fn(self.rows.len(), self.count, |i, j| self.rows[i][j].clone())
            .inverse()?;
        Some((0..self.count).map(|j| inverse.column(j)).collect())
    }
}

impl Product {
    /// The basis, if the element is such a product and is unisolvent.
    pub fn find(
        cell: Cell,
        sites: &[Support],
        generators: &[Separated<Mode>],
        functionals: &[Separated<Probe>],
    ) -> Option<Self> {
        let d = cell.dimension();
        if cell.kind() != CellKind::Box && d > 1 || !functionals.iter().all(Separated::is_constant)
        {
            return None;
        }
        let only_mode = |generator: &Separated<Mode>| match &generator.terms[..] {
            [(_, piece)] if piece.terms().len() == 1 => Some(piece.terms()[0].0),
            _ => None,
        };
        let modes: BTreeSet<Mode> = generators.iter().map(only_mode).collect::<Option<_>>()?;
        let components = modes.iter().map(|mode| mode.component + 1).max()?;
        // By component, then axis.
        let mut axes: Vec<Axis> = (0..components * d).map(|_| Axis::default()).collect();
        for mode in &modes {
            for (axis, power) in axes[mode.component * d..][..d]
                .iter_mut()
                .zip(mode.monomial.powers())
            {
                axis.count = axis.count.max(power + 1);
            }
        }
        let dimension: usize = axes
            .chunks(d)
            .map(|own| own.iter().map(|axis| axis.count).product::<usize>())
            .sum();
        if dimension != modes.len() || dimension != functionals.len() {
            return None;
        }
        let mut functions = Vec::new();
        for functional in functionals {
            let (_, piece) = functional.terms.first()?;
            let (Probe { site, jet, .. }, scale) = piece.leading()?;
            let mut function = Factors {
                component: jet.component,
                scale: scale.reciprocal(),
                lines: Vec::new(),
            };
            for (line, at) in LineFunctional::factors(&sites[*site].chart, piece)?
                .into_iter()
                .zip(jet.component * d..)
            {
                let first: usize = axes.get(..at)?.iter().map(|axis| axis.count).sum();
                let (row, multiple) = axes.get_mut(at)?.row_of(line)?;
                function.lines.push(first + row);
                function.scale /= multiple;
            }
            functions.push(function);
        }
        let distinct: BTreeSet<&[usize]> = functions
            .iter()
            .map(|function| &function.lines[..])
            .collect();
        let lines = axes
            .iter()
            .map(Axis::duals)
            .collect::<Option<Vec<_>>>()?
            .concat();
        (distinct.len() == dimension).then_some(Self { lines, functions })
    }

    /// The functions with the given degrees of freedom.
    pub fn combine<F: Field>(&self, dofs: &[Combination<usize, F>]) -> Vec<Combination<Mode, F>> {
        let lines: Vec<Vec<F>> = self
            .lines
            .iter()
            .map(|line| line.iter().map(F::rational).collect())
            .collect();
        let function = |dofs: &Combination<usize, F>| {
            // A term is a component and an index for each axis, which turns from a line into a power, axis by axis.
            let term = |(dof, value): &(usize, F)| {
                let Factors {
                    component,
                    scale,
                    lines,
                } = &self.functions[*dof];
                (
                    (
                        *component,
                        [0, 1, 2].map(|axis| lines.get(axis).copied().unwrap_or(0)),
                    ),
                    value.times(&F::rational(scale)),
                )
            };
            let mut terms: Combination<(usize, [usize; 3]), F> = dofs.iter().map(term).collect();
            for axis in 0..self.functions[0].lines.len() {
                let expanded = terms
                    .iter()
                    .flat_map(|&((component, mut indices), ref value)| {
                        lines[indices[axis]]
                            .iter()
                            .enumerate()
                            .map(move |(power, coefficient)| {
                                indices[axis] = power;
                                ((component, indices), value.times(coefficient))
                            })
                    });
                terms = expanded.collect();
            }
            terms.rekeyed(|(component, powers)| {
                Some(Mode {
                    monomial: Monomial::new(powers),
                    component,
                    subcell: 0,
                })
            })
        };
        dofs.iter().map(function).collect()
    }
}
