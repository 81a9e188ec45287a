//! Takes the derivatives of a function between reference and physical coordinates, on an affine cell.
//!
//! If u = P v and ∂/∂xᵢ = Σₐ Kₐᵢ ∂/∂Xₐ with constant P and K, then ∂ᵐu is P times Πᵢ (Σₐ Kₐᵢ ∂ₐ)^mᵢ v. That product
//! is expanded like a polynomial. Pushing forward has K = J⁻¹, and pulling back has K = J.

use super::map::Linear;
use nalgebra::Matrix3;
use std::collections::BTreeMap;
use unisolve_compiler::{
    Jacobian, Jet, Mapping,
    exact::{Matrix, Monomial},
};

/// A linear combination of a function's jets.
pub(super) type JetSum = Vec<(Jet, f64)>;

/// Writes the jets of a function in terms of those in the other coordinates.
pub(super) struct ChainRule {
    dimension: usize,
    /// P, unless it is the identity.
    components: Option<Matrix<f64>>,
    /// K.
    axes: Matrix3<f64>,
}

impl ChainRule {
    /// Physical jets in terms of reference ones.
    pub fn push_forward(mapping: Mapping, j: &Linear) -> Self {
        Self {
            dimension: j.size(),
            components: mapping.push_forward(j),
            axes: j.inverse,
        }
    }

    /// Reference jets in terms of physical ones.
    pub fn pull_back(mapping: Mapping, j: &Linear) -> Self {
        Self {
            dimension: j.size(),
            components: mapping.pull_back(j),
            axes: j.matrix,
        }
    }

    pub fn expand(&self, jet: Jet) -> JetSum {
        let Some((i, rest)) = jet.derivative.split() else {
            return self.value(jet.component);
        };
        let mut sum = BTreeMap::new();
        for (lower, factor) in self.expand(Jet {
            derivative: rest,
            ..jet
        }) {
            for a in 0..self.dimension {
                let derivative = lower.derivative.times(Monomial::variable(a));
                *sum.entry(Jet {
                    derivative,
                    ..lower
                })
                .or_insert(0.0) += factor * self.axes[(a, i)];
            }
        }
        sum.into_iter().collect()
    }

    fn value(&self, component: usize) -> JetSum {
        let jet = |component| Jet {
            derivative: Monomial::ONE,
            component,
        };
        match &self.components {
            Some(p) => (0..p.columns())
                .map(|other| (jet(other), p[(component, other)]))
                .collect(),
            None => vec![(jet(component), 1.0)],
        }
    }
}
