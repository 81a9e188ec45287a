//! Applies an element's functionals to a function on one cell, which gives the coefficients of its interpolant.
use super::{
    chain_rule::{InTermsOf, JetSum},
    map::CellMap,
    site_rule::SiteRule,
};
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

/// A multiple of one derivative of one component at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PointTerm {
    /// The physical point.
    pub point: [f64; 3],
    /// The orders of the derivative in x, y and z.
    pub orders: [usize; 3],
    /// The Cartesian component.
    pub component: usize,
    /// The multiple.
    pub weight: f64,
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

    /// Each degree of freedom on `cell` written out as a sum, as libraries that interpolate by a matrix need it.
    pub fn terms(&self, cell: &CellMap) -> Result<Vec<Vec<PointTerm>>> {
        cell.admit(&self.element)?;
        let mut pieces = vec![Vec::new(); self.element.data().pieces.len()];
        self.visit(cell, |rule, q, point, expansions| {
            for (k, &piece) in rule.pieces.iter().enumerate() {
                for (position, expansion) in expansions.iter().enumerate() {
                    let terms = expansion.iter().map(|(jet, factor)| PointTerm {
                        point,
                        orders: jet.derivative.powers(),
                        component: jet.component,
                        weight: factor * rule.weights_of(k, position)[q],
                    });
                    pieces[piece].extend(terms.filter(|term| term.weight != 0.0));
                }
            }
            Ok(())
        })?;
        let scaled = |&(piece, factor): &(usize, f64)| {
            pieces[piece].iter().map(move |&term| PointTerm {
                weight: factor * term.weight,
                ..term
            })
        };
        let functional = |row: &Vec<(usize, f64)>| row.iter().flat_map(scaled).collect();
        Ok(self.factors(cell).iter().map(functional).collect())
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
        let mut pieces = vec![0.0; self.element.data().pieces.len()];
        self.visit(cell, |rule, q, x, expansions| {
            let mut known = BTreeMap::new();
            for (position, expansion) in expansions.iter().enumerate() {
                let mut sample = 0.0;
                for (jet, factor) in expansion {
                    let components = match known.entry(jet.derivative) {
                        Entry::Occupied(entry) => entry.into_mut(),
                        Entry::Vacant(entry) => entry.insert(partial(x, jet.derivative)?),
                    };
                    sample += factor * components[jet.component];
                }
                for (k, &piece) in rule.pieces.iter().enumerate() {
                    pieces[piece] += rule.weights_of(k, position)[q] * sample;
                }
            }
            Ok(())
        })?;
        let term = |&(piece, factor): &(usize, f64)| factor * pieces[piece];
        let functional = |row: &Vec<(usize, f64)>| row.iter().map(term).sum();
        Ok(self.factors(cell).iter().map(functional).collect())
    }

    /// Shows `each` every point of every rule: its number there, its image, and the rule's jets in terms of physical ones.
    fn visit(
        &self,
        cell: &CellMap,
        mut each: impl FnMut(&SiteRule, usize, [f64; 3], &[JetSum]) -> Result<()>,
    ) -> Result<()> {
        let mapping = self.element.data().mapping;
        for rule in &self.sites {
            let mut expansions = Vec::new();
            for (q, point) in rule.points.iter().map(|&s| rule.site.point(s)).enumerate() {
                if q == 0 || cell.varying().is_some() {
                    expansions = cell.expand(mapping, InTermsOf::Physical, &rule.jets, point);
                }
                each(rule, q, cell.to_physical(point), &expansions)?;
            }
        }
        Ok(())
    }

    /// Each functional is Σ g(J) · piece. This gives its pieces, each with its g(J).
    fn factors(&self, cell: &CellMap) -> Vec<Vec<(usize, f64)>> {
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
            (piece, output.map_or(1.0, |output| factors[output].0[0]))
        };
        data.functionals
            .rows
            .iter()
            .map(|row| row.iter().map(term).collect())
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
