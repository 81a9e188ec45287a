//! Taylor series about a point of the reference cell, for the chain rule where the Jacobian varies.

use super::geometry::CurvedMap;
use std::collections::BTreeMap;
use unisolve_compiler::{
    Jacobian,
    exact::{Matrix, Monomial},
};

/// A factor of the chain rule: a number on an affine cell, and a series on any other.
pub(super) trait Factor: Clone {
    fn constant(value: f64) -> Self;
    /// Adds `a · b`.
    fn add_product(&mut self, a: &Self, b: &Self);
    /// The derivative along a reference axis, unless all such factors are constant.
    fn slope(&self, axis: usize) -> Option<Self>;
    /// The value at the point.
    fn value(&self) -> f64;
}

impl Factor for f64 {
    fn constant(value: f64) -> Self {
        value
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a * b;
    }

    fn slope(&self, _: usize) -> Option<Self> {
        None
    }

    fn value(&self) -> f64 {
        *self
    }
}

/// Σ c (X − X₀)ᵐ.
#[derive(Clone)]
pub(super) struct Series {
    terms: BTreeMap<Monomial, f64>,
    /// Terms of a higher degree are dropped.
    order: usize,
}

impl Factor for Series {
    fn constant(value: f64) -> Self {
        Self {
            terms: [(Monomial::ONE, value)].into(),
            order: usize::MAX,
        }
    }

    fn add_product(&mut self, a: &Self, b: &Self) {
        self.order = self.order.min(a.order).min(b.order);
        for (m, x) in &a.terms {
            for (n, y) in b
                .terms
                .iter()
                .filter(|(n, _)| m.degree() + n.degree() <= self.order)
            {
                *self.terms.entry(m.times(*n)).or_default() += x * y;
            }
        }
    }

    fn slope(&self, axis: usize) -> Option<Self> {
        let lowered = self.terms.iter().filter_map(|(monomial, value)| {
            let (factor, rest) = monomial.derivative(Monomial::variable(axis))?;
            Some((rest, factor as f64 * value))
        });
        Some(Self {
            terms: lowered.collect(),
            order: self.order,
        })
    }

    fn value(&self) -> f64 {
        self.terms.get(&Monomial::ONE).copied().unwrap_or(0.0)
    }
}

impl Series {
    fn times(&self, other: &Self) -> Self {
        let mut product = Self::constant(0.0);
        product.add_product(self, other);
        product
    }

    /// By the iteration r ← r (2 − s r), which doubles the number of correct orders.
    fn reciprocal(&self) -> Self {
        let negated = self.times(&Self::constant(-1.0));
        (0..=self.order.max(1).ilog2()).fold(Self::constant(self.value().recip()), |guess, _| {
            let mut correction = Self::constant(2.0);
            correction.add_product(&negated, &guess);
            guess.times(&correction)
        })
    }
}

/// J about one point of a cell that fills its space, padded to 3×3 by the identity.
pub(super) struct JacobianSeries {
    dimension: usize,
    entries: Matrix<Series>,
    inverse: Matrix<Series>,
    determinant: Series,
}

impl JacobianSeries {
    pub fn new(map: &CurvedMap, point: [f64; 3], order: usize) -> Self {
        let d = map.geometry().cell().dimension();
        let entries = Matrix::from_fn(3, 3, |i, a| {
            if i.max(a) >= d {
                return Series::constant(f64::from(i == a));
            }
            let term = |monomial: Monomial| {
                let factorial: usize = monomial
                    .powers()
                    .into_iter()
                    .flat_map(|power| 1..=power)
                    .product();
                (
                    monomial,
                    map.derivative(monomial.times(Monomial::variable(a)), point)[i]
                        / factorial as f64,
                )
            };
            Series {
                terms: Monomial::up_to(d, order).into_iter().map(term).collect(),
                order,
            }
        });
        let cofactor = |i: usize, a: usize| {
            let entry = |down: usize, right: usize| &entries[((i + down) % 3, (a + right) % 3)];
            let mut minor = entry(1, 1).times(entry(2, 2));
            minor.add_product(&entry(1, 2).times(entry(2, 1)), &Series::constant(-1.0));
            minor
        };
        let mut determinant = Series::constant(0.0);
        (0..3).for_each(|a| determinant.add_product(&entries[(0, a)], &cofactor(0, a)));
        let reciprocal = determinant.reciprocal();
        Self {
            dimension: d,
            inverse: Matrix::from_fn(3, 3, |a, i| cofactor(i, a).times(&reciprocal)),
            entries,
            determinant,
        }
    }
}

impl Jacobian for JacobianSeries {
    type Scalar = Series;

    fn size(&self) -> usize {
        self.dimension
    }

    fn entry(&self, i: usize, a: usize) -> Series {
        self.entries[(i, a)].clone()
    }

    fn inverse_entry(&self, a: usize, i: usize) -> Series {
        self.inverse[(a, i)].clone()
    }

    fn determinant(&self) -> Series {
        self.determinant.clone()
    }

    fn integer(&self, value: i32) -> Series {
        Series::constant(value.into())
    }

    fn times(&self, a: Series, b: Series) -> Series {
        a.times(&b)
    }

    fn over(&self, a: Series, b: Series) -> Series {
        a.times(&b.reciprocal())
    }
}
