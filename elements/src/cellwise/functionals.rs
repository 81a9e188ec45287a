//! Applies an element's functionals to a function on one cell, which gives the coefficients of its interpolant.
use super::{chain_rule::InTermsOf, map::CellMap, site_rule::SiteRule};
use crate::{
    element::Element,
    engine::{Batched, Workspace},
    lanes::Pack,
};
use std::collections::{BTreeMap, btree_map::Entry};
use unisolve_compiler::{
    exact::Monomial,
    text::{Error, Result},
};

/// The weights of f(x + k h) − f(x − k h), for k from 1, in the central difference of order eight.
const DIFFERENCE: [f64; 4] = [4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0];

/// The step h, as a share of the cell's size.
const STEP: f64 = 1.0 / 64.0;

/// Higher differences drown in rounding.
const MAX_DIFFERENCES: usize = 2;

/// An element's degrees of freedom, ready to be applied on any cell. They are dual to its [`Basis`](crate::Basis).
///
/// A function gives its Cartesian components at a physical point: `[value]` for a scalar, d numbers for a vector,
/// and a matrix by rows.
#[derive(Clone, Debug)]
pub struct Functionals {
    element: Element,
    sites: Vec<SiteRule>,
}

impl Element {
    /// Its functionals, with moments that are exact for polynomials up to `degree`.
    ///
    /// [`Self::polynomial_degree`] suffices for the element's own functions; other data gain from a few more.
    pub fn functionals(&self, degree: usize) -> Result<Functionals> {
        Ok(Functionals {
            element: self.clone(),
            sites: SiteRule::all(self, 0..self.dofs(), degree, &[])?,
        })
    }
}

impl Functionals {
    /// The highest order of a derivative that they take.
    pub fn derivative_order(&self) -> usize {
        let jets = self.sites.iter().flat_map(|site| &site.jets);
        jets.map(|jet| jet.derivative.degree()).max().unwrap_or(0)
    }

    /// The degrees of freedom of `function` on `cell`.
    ///
    /// First and second derivatives are taken by differences, which are exact up to degree eight but for rounding, and
    /// which reach out of the cell by an eighth of its size. [`Self::apply_with_derivatives`] needs none.
    pub fn apply<V: AsRef<[f64]>>(
        &self,
        cell: &CellMap,
        mut function: impl FnMut([f64; 3]) -> V,
    ) -> Result<Vec<f64>> {
        let order = self.derivative_order();
        if order > MAX_DIFFERENCES {
            return Err(Error::new(format!("the functionals of {:?} take derivatives of order {order}, too high for differences", self.element))
                .help("use `apply_with_derivatives`"));
        }
        let d = cell.cell().dimension();
        let step = STEP * cell.linear().matrix.view((0, 0), (d, d)).amax();
        let mut value = |x| self.checked(x, function(x).as_ref());
        self.evaluate(cell, &mut |x, derivative| {
            difference(&mut value, x, derivative, step)
        })
    }

    /// The same for a function that is also given the orders in x, y and z of the partial derivative to return.
    pub fn apply_with_derivatives<V: AsRef<[f64]>>(
        &self,
        cell: &CellMap,
        mut function: impl FnMut([f64; 3], [usize; 3]) -> V,
    ) -> Result<Vec<f64>> {
        self.evaluate(cell, &mut |x, derivative| {
            self.checked(x, function(x, derivative.powers()).as_ref())
        })
    }

    fn checked(&self, x: [f64; 3], value: &[f64]) -> Result<Vec<f64>> {
        let components = self.element.components();
        if value.len() != components {
            return Err(Error::new(format!(
                "the function has {} components, but {:?} has {components}",
                value.len(),
                self.element
            )));
        }
        if !value.iter().all(|component| component.is_finite()) {
            return Err(Error::new(format!("the function is {value:?} at {x:?}")));
        }
        Ok(value.to_vec())
    }

    fn evaluate(
        &self,
        cell: &CellMap,
        partial: &mut dyn FnMut([f64; 3], Monomial) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        cell.admit(&self.element)?;
        let data = self.element.data();

        let mut pieces = vec![0.0; data.pieces.len()];
        for rule in &self.sites {
            let mut expansions = Vec::new();
            // By jet and then point.
            let mut samples = vec![vec![0.0; rule.points.len()]; rule.jets.len()];
            for (q, point) in rule.points.iter().map(|&s| rule.site.point(s)).enumerate() {
                if q == 0 || cell.varying().is_some() {
                    expansions = cell.expand(data.mapping, InTermsOf::Physical, &rule.jets, point);
                }
                let x = cell.to_physical(point);
                let mut known = BTreeMap::new();
                for (expansion, samples) in expansions.iter().zip(&mut samples) {
                    for (jet, factor) in expansion {
                        let components = match known.entry(jet.derivative) {
                            Entry::Occupied(entry) => entry.into_mut(),
                            Entry::Vacant(entry) => entry.insert(partial(x, jet.derivative)?),
                        };
                        samples[q] += factor * components[jet.component];
                    }
                }
            }
            for (k, &piece) in rule.pieces.iter().enumerate() {
                for (jet, samples) in samples.iter().enumerate() {
                    pieces[piece] += rule
                        .weights_of(k, jet)
                        .iter()
                        .zip(samples)
                        .map(|(weight, sample)| weight * sample)
                        .sum::<f64>();
                }
            }
        }
        Ok(self.combine(cell, &pieces))
    }

    /// Σ g(J) · piece for each functional.
    fn combine(&self, cell: &CellMap, pieces: &[f64]) -> Vec<f64> {
        let data = self.element.data();
        let program = data.functionals.program;
        let mut factors = vec![Pack::ZERO; data.programs[program].outputs.len()];
        self.element.run(
            program,
            &cell.linear().inputs(1.0),
            &mut factors,
            &mut Workspace::default(),
        );
        let term = |&(piece, output): &(usize, Option<usize>)| {
            pieces[piece] * output.map_or(1.0, |output| factors[output].0[0])
        };
        data.functionals
            .rows
            .iter()
            .map(|row| row.iter().map(term).sum())
            .collect()
    }
}

/// A partial derivative of `value` at `x`, by nested central differences.
fn difference(
    value: &mut dyn FnMut([f64; 3]) -> Result<Vec<f64>>,
    x: [f64; 3],
    derivative: Monomial,
    step: f64,
) -> Result<Vec<f64>> {
    let Some((axis, rest)) = derivative.split() else {
        return value(x);
    };
    let mut sum = Vec::new();
    for (k, weight) in (1..).zip(DIFFERENCE) {
        for sign in [1.0, -1.0] {
            let mut shifted = x;
            shifted[axis] += sign * f64::from(k) * step;
            let sample = difference(value, shifted, rest, step)?;
            sum.resize(sample.len(), 0.0);
            for (sum, sample) in sum.iter_mut().zip(sample) {
                *sum += sign * weight * sample / step;
            }
        }
    }
    Ok(sum)
}
