//! Takes the derivatives of a function between reference and physical coordinates.
//!
//! If u = P v and ∂/∂xᵢ = Σₐ Kₐᵢ ∂/∂Xₐ, then ∂ᵐu is Πᵢ (Σₐ Kₐᵢ ∂ₐ)^mᵢ applied to P v. That is expanded one derivative
//! at a time, with the product rule where P and K vary. Pushing forward has K = J⁻¹, and pulling back has K = J.

use super::{
    map::CellMap,
    series::{Factor, JacobianSeries},
};
use std::collections::BTreeMap;
use unisolve_compiler::{
    Jacobian, Jet, Mapping,
    exact::{Matrix, Monomial},
};

/// A linear combination of a function's jets.
pub(super) type JetSum = Vec<(Jet, f64)>;

/// The coordinates in whose jets those in the other are written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum InTermsOf {
    Reference,
    Physical,
}

impl CellMap {
    /// Each of `jets` at a point of the reference cell, as a sum of jets in the other coordinates. Zeros are kept, so
    /// the sums have the same terms at every point.
    pub(super) fn expand(
        &self,
        mapping: Mapping,
        to: InTermsOf,
        jets: &[Jet],
        point: [f64; 3],
    ) -> Vec<JetSum> {
        let components = jets.iter().map(|jet| jet.component + 1).fold(0, usize::max);
        match self.varying() {
            None => ChainRule::new(mapping, components, to, self.linear()).expand_all(jets),
            Some(map) => {
                let order = jets
                    .iter()
                    .map(|jet| jet.derivative.degree())
                    .max()
                    .unwrap_or(0);
                ChainRule::new(
                    mapping,
                    components,
                    to,
                    &JacobianSeries::new(map, point, order),
                )
                .expand_all(jets)
            }
        }
    }
}

struct ChainRule<F> {
    to: InTermsOf,
    /// P, unless it is the identity.
    components: Option<Matrix<F>>,
    /// K.
    axes: Matrix<F>,
}

impl<F: Factor> ChainRule<F> {
    fn new(
        mapping: Mapping,
        components: usize,
        to: InTermsOf,
        j: &impl Jacobian<Scalar = F>,
    ) -> Self {
        let d = j.size();
        match to {
            InTermsOf::Reference => Self {
                to,
                components: mapping.push_forward(j, components),
                axes: Matrix::from_fn(d, d, |a, i| j.inverse_entry(a, i)),
            },
            InTermsOf::Physical => Self {
                to,
                components: mapping.pull_back(j, components),
                axes: Matrix::from_fn(d, d, |i, a| j.entry(i, a)),
            },
        }
    }

    fn expand_all(&self, jets: &[Jet]) -> Vec<JetSum> {
        let at_point = |&jet: &Jet| {
            self.expand(jet)
                .iter()
                .map(|(&jet, factor)| (jet, factor.value()))
                .collect()
        };
        jets.iter().map(at_point).collect()
    }

    fn expand(&self, jet: Jet) -> BTreeMap<Jet, F> {
        let Some((i, rest)) = jet.derivative.split() else {
            return self.value(jet.component);
        };
        let mut sum = BTreeMap::new();
        let mut add = |jet: Jet, a: &F, b: &F| {
            sum.entry(jet)
                .or_insert_with(|| F::constant(0.0))
                .add_product(a, b)
        };
        for (lower, factor) in self.expand(Jet {
            derivative: rest,
            ..jet
        }) {
            for a in 0..self.axes.rows() {
                let derivative = lower.derivative.times(Monomial::variable(a));
                add(
                    Jet {
                        derivative,
                        ..lower
                    },
                    &factor,
                    &self.axes[(a, i)],
                );
                // The factors are functions of the reference coordinates, in either direction.
                match (factor.slope(a), self.to) {
                    (Some(slope), InTermsOf::Reference) => add(lower, &slope, &self.axes[(a, i)]),
                    (Some(slope), InTermsOf::Physical) if a == i => {
                        add(lower, &slope, &F::constant(1.0))
                    }
                    _ => {}
                }
            }
        }
        sum
    }

    fn value(&self, component: usize) -> BTreeMap<Jet, F> {
        let jet = |component| Jet {
            derivative: Monomial::ONE,
            component,
        };
        match &self.components {
            Some(p) => (0..p.columns())
                .map(|other| (jet(other), p[(component, other)].clone()))
                .collect(),
            None => [(jet(component), F::constant(1.0))].into(),
        }
    }
}
