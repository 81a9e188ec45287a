//! The value of an operator on one basis function at one point, as a view into a tabulation.
//!
//! Each component of D φ is a fixed sum of partial derivatives. The sums are found by applying the compiler's own
//! operator to symbols, so curl, div and the rest mean here what they mean in specs and forms.

use super::chain_rule::JetSum;
use crate::lanes::Pack;
use std::fmt;
use unisolve_compiler::{
    Differentiate, Jet, Operator,
    exact::Monomial,
    tensor::{Calculus, Tensor},
    text::{Error, Result},
};

/// Calculus on sums of jets.
struct Symbols {
    dimension: usize,
}

/// A constant plus a sum of jets.
#[derive(Clone)]
struct Affine {
    constant: f64,
    jets: JetSum,
}

impl Calculus for Symbols {
    type Scalar = Affine;

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn fraction(&self, numerator: i64, denominator: u64) -> Affine {
        Affine {
            constant: numerator as f64 / denominator as f64,
            jets: Vec::new(),
        }
    }

    fn sum(&self, terms: Vec<Affine>) -> Affine {
        Affine {
            constant: terms.iter().map(|term| term.constant).sum(),
            jets: terms.into_iter().flat_map(|term| term.jets).collect(),
        }
    }

    fn product(&self, a: &Affine, b: &Affine) -> Result<Affine> {
        if !a.jets.is_empty() {
            return if b.jets.is_empty() {
                self.product(b, a)
            } else {
                Err(Error::new("an operator must be linear"))
            };
        }
        Ok(Affine {
            constant: a.constant * b.constant,
            jets: b
                .jets
                .iter()
                .map(|&(jet, factor)| (jet, a.constant * factor))
                .collect(),
        })
    }

    fn derivative(&self, a: &Affine, axis: usize) -> Result<Affine> {
        let raise = |jet: Jet| Jet {
            derivative: jet.derivative.times(Monomial::variable(axis)),
            ..jet
        };
        Ok(Affine {
            constant: 0.0,
            jets: a
                .jets
                .iter()
                .map(|&(jet, factor)| (raise(jet), factor))
                .collect(),
        })
    }
}

/// A multiple of one tabulated number.
#[derive(Clone, Debug)]
struct Tap {
    /// From the function's first component.
    offset: usize,
    factor: f64,
}

/// Where each component of an operator is found in a tabulation.
#[derive(Clone, Debug)]
pub(super) struct Stencil {
    /// The highest derivative that it reads.
    pub order: usize,
    taps: Tensor<Vec<Tap>>,
}

impl Stencil {
    /// For functions with values of the given shape. `offset` says where a jet is stored.
    pub fn new(
        operator: Operator,
        dimension: usize,
        shape: &[usize],
        offset: impl Fn(Jet) -> usize,
    ) -> Result<Self> {
        let symbol = |component| Affine {
            constant: 0.0,
            jets: vec![(
                Jet {
                    derivative: Monomial::ONE,
                    component,
                },
                1.0,
            )],
        };
        let u = Tensor {
            shape: shape.to_vec(),
            entries: (0..shape.iter().product()).map(symbol).collect(),
        };
        let image = operator.apply(&Symbols { dimension }, &u)?;
        let jets = image.entries.iter().flat_map(|entry| &entry.jets);
        let tap = |&(jet, factor): &(Jet, f64)| Tap {
            offset: offset(jet),
            factor,
        };
        Ok(Self {
            order: jets
                .map(|(jet, _)| jet.derivative.degree())
                .max()
                .unwrap_or(0),
            taps: image.map(|entry| Ok(entry.jets.iter().map(tap).collect()))?,
        })
    }

    /// The view of one lane of `packs`, which start at a function's first component.
    pub fn view<'a>(&'a self, packs: &'a [Pack], lane: usize) -> Components<'a> {
        Components {
            taps: &self.taps,
            packs,
            lane,
        }
    }
}

/// A scalar, vector or tensor in Cartesian components: one operator on one function of a [`Basis`](crate::Basis) at one point.
///
/// Derivatives add their index last, so entry `[i, j]` of a vector's gradient is ∂uᵢ/∂xⱼ.
#[derive(Clone, Copy)]
pub struct Components<'a> {
    taps: &'a Tensor<Vec<Tap>>,
    packs: &'a [Pack],
    lane: usize,
}

impl<'a> Components<'a> {
    /// The extent of each index; empty for a scalar.
    pub fn shape(&self) -> &'a [usize] {
        &self.taps.shape
    }

    /// All components, with the last index running fastest.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        let Self { taps, packs, lane } = *self;
        let read = move |tap: &Tap| tap.factor * packs[tap.offset].0[lane];
        taps.entries
            .iter()
            .map(move |taps| taps.iter().map(read).sum())
    }

    /// The same in a vector.
    pub fn to_vec(&self) -> Vec<f64> {
        self.iter().collect()
    }

    /// One component: `&[]` of a scalar, `&[i]` of a vector, `&[i, j]` of a matrix.
    pub fn get(&self, index: &[usize]) -> Result<f64> {
        let pairs = index.iter().zip(self.shape());
        let fits = index.len() == self.shape().len() && pairs.clone().all(|(i, extent)| i < extent);
        fits.then(|| pairs.fold(0, |position, (i, extent)| position * extent + i))
            .and_then(|position| self.iter().nth(position))
            .ok_or_else(|| {
                Error::new(format!(
                    "a value of the shape {:?} has no component {index:?}",
                    self.shape()
                ))
            })
    }

    /// The sum of the products of corresponding components. `other` is an array, or another view's [`iter`](Self::iter).
    #[inline]
    pub fn inner(
        &self,
        other: impl IntoIterator<Item = f64, IntoIter: ExactSizeIterator>,
    ) -> Result<f64> {
        let other = other.into_iter();
        if other.len() != self.taps.entries.len() {
            return Err(Error::new(format!(
                "cannot take the inner product of {} and {} components",
                self.taps.entries.len(),
                other.len()
            )));
        }
        Ok(self.iter().zip(other).map(|(a, b)| a * b).sum())
    }
}

impl fmt::Debug for Components<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
