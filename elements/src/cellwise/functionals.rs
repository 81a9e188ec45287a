//! Applies an element's functionals to a function on one cell, which gives the coefficients of its interpolant.
//!
//! Each functional is Σ g(J) · piece, and each piece is a sum of means of (a monomial × a reference derivative of the
//! pulled-back function) over an entity or at a point. The means are taken by quadrature.

use super::{chain_rule::InTermsOf, map::CellMap, quadrature::Quadrature};
use crate::{
    element::Element,
    engine::{Batched, Workspace},
    lanes::Pack,
};
use std::collections::{BTreeMap, btree_map::Entry};
use unisolve_compiler::{
    CellGeometry, Jet,
    element::{Probe, Site},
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
/// A function gives its Cartesian components at a physical point: `[value]` for a scalar, and d numbers for a vector.
#[derive(Clone, Debug)]
pub struct Functionals {
    element: Element,
    sites: Vec<SiteRule>,
}

/// All that is taken on one entity or at one point.
#[derive(Clone, Debug)]
struct SiteRule {
    /// On the reference cell.
    points: Vec<[f64; 3]>,
    /// For each reference jet that is used, what it adds to the pieces.
    shares: BTreeMap<Jet, Vec<Share>>,
}

#[derive(Clone, Debug)]
struct Share {
    piece: usize,
    /// By point.
    weights: Vec<f64>,
}

impl Element {
    /// Its functionals, with moments that are exact for polynomials up to `degree`.
    ///
    /// [`Self::polynomial_degree`] suffices for the element's own functions; other data gain from a few more.
    pub fn functionals(&self, degree: usize) -> Result<Functionals> {
        let data = self.data();
        let mut sites = Vec::new();
        for (number, site) in data.sites.iter().enumerate() {
            let pieces = data.pieces.iter().enumerate();
            let all = pieces.flat_map(|(piece, terms)| {
                terms.iter().map(move |&(probe, factor)| Term {
                    piece,
                    probe,
                    factor,
                })
            });
            let terms: Vec<Term> = all.filter(|term| term.probe.site == number).collect();
            sites.push(SiteRule::new(site, &terms, degree)?);
        }
        Ok(Functionals {
            element: self.clone(),
            sites,
        })
    }
}

/// A multiple of a probe, in one piece.
struct Term {
    piece: usize,
    probe: Probe,
    factor: f64,
}

impl SiteRule {
    fn new(site: &Site, terms: &[Term], degree: usize) -> Result<Self> {
        let extra = terms
            .iter()
            .map(|term| site.cell.rule_degree(term.probe.weight))
            .max()
            .unwrap_or(0);
        let rule = Quadrature::new(site.cell, degree.saturating_add(extra))?;
        let volume: f64 = rule.weights().iter().sum();
        let mut shares: BTreeMap<Jet, Vec<Share>> = BTreeMap::new();
        for &Term {
            piece,
            probe,
            factor,
        } in terms
        {
            let nodes = rule.points().iter().zip(rule.weights());
            let weights = nodes
                .map(|(&s, weight)| factor * probe.weight.value_at(s) * weight / volume)
                .collect();
            shares
                .entry(probe.jet)
                .or_default()
                .push(Share { piece, weights });
        }
        let place = |s: &[f64; 3]| {
            std::array::from_fn(|i| {
                site.origin[i] + (0..3).map(|a| s[a] * site.tangents[a][i]).sum::<f64>()
            })
        };
        Ok(Self {
            points: rule.points().iter().map(place).collect(),
            shares,
        })
    }
}

impl Functionals {
    /// The highest order of a derivative that they take.
    pub fn derivative_order(&self) -> usize {
        let jets = self.sites.iter().flat_map(|site| site.shares.keys());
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
        for site in &self.sites {
            let jets: Vec<Jet> = site.shares.keys().copied().collect();
            let mut expansions = Vec::new();
            for (q, &point) in site.points.iter().enumerate() {
                if q == 0 || cell.varying().is_some() {
                    expansions = cell.expand(data.mapping, InTermsOf::Physical, &jets, point);
                }
                let x = cell.to_physical(point);
                let mut known = BTreeMap::new();
                for (expansion, shares) in expansions.iter().zip(site.shares.values()) {
                    let mut reference = 0.0;
                    for (jet, factor) in expansion {
                        let components = match known.entry(jet.derivative) {
                            Entry::Occupied(entry) => entry.into_mut(),
                            Entry::Vacant(entry) => entry.insert(partial(x, jet.derivative)?),
                        };
                        reference += factor * components[jet.component];
                    }
                    for share in shares {
                        pieces[share.piece] += share.weights[q] * reference;
                    }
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
