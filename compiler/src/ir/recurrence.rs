//! Polynomials as recurrences. At a high degree, these keep the digits that a sum of monomials cancels away.

use crate::exact::{Monomial, Polynomial, to_f64};
use serde::{Deserialize, Serialize};

/// constant + slopes · X.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Affine {
    pub(crate) constant: f64,
    pub(crate) slopes: [f64; 3],
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Self {
            constant,
            slopes: [0.0; 3],
        }
    }
}

/// From a polynomial of degree 1 at most.
impl From<&Polynomial> for Affine {
    fn from(polynomial: &Polynomial) -> Self {
        let coefficient = |monomial| to_f64(&polynomial.coefficient(monomial));
        Self {
            constant: coefficient(Monomial::ONE),
            slopes: [0, 1, 2].map(|axis| coefficient(Monomial::variable(axis))),
        }
    }
}

/// A list of polynomials, its *nodes*. The first is 1, and each other is a sum of affine functions times earlier ones.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recurrence {
    steps: Vec<Vec<(Affine, usize)>>,
}

impl Recurrence {
    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.steps.len() + 1
    }

    /// Adds a node, and gives its number.
    pub fn push(&mut self, terms: Vec<(Affine, usize)>) -> usize {
        self.steps.push(terms);
        self.steps.len()
    }

    /// Each term in turn: the node that it adds to, its factor, and the earlier node that this multiplies.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (usize, Affine, usize)> {
        (1..).zip(&self.steps).flat_map(|(node, terms)| {
            terms
                .iter()
                .map(move |&(factor, earlier)| (node, factor, earlier))
        })
    }

    /// The derivatives up to `order` in `d` variables: by derivative, then node, then point.
    pub fn evaluate(&self, d: usize, order: usize, points: &[[f64; 3]]) -> Vec<f64> {
        let count = points.len();
        let derivatives = Monomial::up_to(d, order);
        let start = |derivative: usize, node: usize| (derivative * self.size() + node) * count;
        let mut values = vec![0.0; start(derivatives.len(), 0)];
        values[..count].fill(1.0);
        for (at, derivative) in derivatives.iter().enumerate() {
            // Leibniz: ∂ᵐ(ℓ f) = ℓ ∂ᵐf + Σᵢ mᵢ (∂ᵢℓ) ∂ᵐ⁻ⁱf.
            let lower = [0, 1, 2].map(|axis| derivative.derivative(Monomial::variable(axis)));
            for (node, terms) in (1..).zip(&self.steps) {
                let (known, rest) = values.split_at_mut(start(at, node));
                let sums = &mut rest[..count];
                for &(Affine { constant, slopes }, earlier) in terms {
                    for ((sum, value), [x, y, z]) in sums
                        .iter_mut()
                        .zip(&known[start(at, earlier)..])
                        .zip(points)
                    {
                        *sum += (constant + slopes[0] * x + slopes[1] * y + slopes[2] * z) * value;
                    }
                    for (lower, slope) in
                        lower.iter().zip(slopes).filter(|&(_, slope)| slope != 0.0)
                    {
                        if let Some((power, lower)) = *lower {
                            let values = &known[start(lower.position(d), earlier)..];
                            sums.iter_mut()
                                .zip(values)
                                .for_each(|(sum, value)| *sum += power as f64 * slope * value);
                        }
                    }
                }
            }
        }
        values
    }
}
