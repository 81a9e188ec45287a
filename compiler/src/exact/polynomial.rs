//! Polynomials in up to three variables. For the functions of a pyramid, the power of z may be negative.

use super::{combination::Combination, field::Field, matrix::Matrix, rational::Q};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// A product of powers, also used as the multi-index of a derivative. Ordered by degree, with x < y < z.
// One byte each for the degree and the powers of z, y and x, so that multiplying is adding. The first two have signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Monomial(i32);

impl Monomial {
    /// The constant.
    pub const ONE: Self = Self(0);

    /// The monomial with the given powers, whose sum must be below 128.
    pub fn new([x, y, z]: [usize; 3]) -> Self {
        Self(((x + y + z) << 24 | z << 16 | y << 8 | x) as i32)
    }

    /// This monomial divided by a power of z.
    pub fn over_z(self, power: usize) -> Self {
        Self(self.0 - power as i32 * Self::variable(2).0)
    }

    /// The variable along `axis`.
    pub fn variable(axis: usize) -> Self {
        Self(1 << 24 | 1 << (8 * axis))
    }

    /// All monomials of exactly `degree` in the first `variables` variables, in order.
    pub fn of_degree(variables: usize, degree: usize) -> Vec<Self> {
        let all = (0..=degree).flat_map(|z| (0..=degree - z).map(move |y| [degree - y - z, y, z]));
        all.filter(|powers| powers[variables..].iter().all(|&power| power == 0))
            .map(Self::new)
            .collect()
    }

    /// All monomials up to `degree`, in order.
    pub fn up_to(variables: usize, degree: usize) -> Vec<Self> {
        (0..=degree)
            .flat_map(|degree| Self::of_degree(variables, degree))
            .collect()
    }

    /// The power of the variable along `axis`.
    pub fn along(axis: usize, power: usize) -> Self {
        Self(Self::variable(axis).0 * power as i32)
    }

    /// The total degree, or 0 if that is negative.
    pub fn degree(self) -> usize {
        self.signed_degree().max(0) as usize
    }

    /// The total degree. If it is negative, the monomial is unbounded at the apex of a pyramid.
    pub fn signed_degree(self) -> i32 {
        // A negative power of z has borrowed from the degree's byte.
        (self.0 + (1 << 23)) >> 24
    }

    /// The power of each variable, with its sign.
    pub fn exponents(self) -> [i32; 3] {
        [
            self.0 & 255,
            self.0 >> 8 & 255,
            ((self.0 >> 16) as i8).into(),
        ]
    }

    /// The power of each variable in the numerator.
    pub fn powers(self) -> [usize; 3] {
        self.exponents().map(|exponent| exponent.max(0) as usize)
    }

    /// The power of z in the denominator.
    pub fn pole(self) -> usize {
        (-self.exponents()[2]).max(0) as usize
    }

    /// The value at a point. At the apex of a pyramid, it is the limit along the z axis.
    pub fn value_at(self, point: [f64; 3]) -> f64 {
        if point[2] == 0.0 && self.pole() > 0 {
            return 0.0;
        }
        let exponents = self.exponents();
        (0..3)
            .map(|axis| point[axis].powi(exponents[axis]))
            .product()
    }

    /// The position in `Monomial::up_to(variables, ..)`.
    pub fn position(self, variables: usize) -> usize {
        let [_, y, z] = self.powers();
        let n = self.degree();
        // First come those of lower degree, then those with a lower power of z, then those with a lower power of y.
        match variables {
            1 => n,
            2 => n * (n + 1) / 2 + y,
            _ => n * (n + 1) * (n + 2) / 6 + z * (2 * n + 3 - z) / 2 + y,
        }
    }

    /// The length of `Monomial::up_to(variables, degree)`.
    #[inline]
    pub fn count_up_to(variables: usize, degree: usize) -> usize {
        (1..=variables).fold(1, |count, i| count * (degree + i) / i)
    }

    /// The product.
    pub fn times(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    /// The first variable of the numerator and the monomial without it; `None` if the numerator is 1.
    pub fn split(self) -> Option<(usize, Self)> {
        let axis = self.powers().iter().position(|&power| power > 0)?;
        Some((axis, Self(self.0 - Self::variable(axis).0)))
    }

    /// The derivative with multi-index `order`, as a factor and a monomial, unless it vanishes.
    pub fn derivative(self, order: Self) -> Option<(i64, Self)> {
        let mut factor = 1;
        for (exponent, count) in self.exponents().into_iter().zip(order.exponents()) {
            factor *= (0..count)
                .map(|taken| i64::from(exponent - taken))
                .product::<i64>();
        }
        (factor != 0).then_some((factor, Self(self.0 - order.0)))
    }
}

/// A polynomial.
pub type Polynomial<F = Q> = Combination<Monomial, F>;

impl<F: Field> Polynomial<F> {
    /// `constant + Σ slopes[i] · xᵢ`.
    pub fn affine(constant: F, slopes: &[F]) -> Self {
        let linear = slopes
            .iter()
            .enumerate()
            .map(|(axis, slope)| (Monomial::variable(axis), slope.clone()));
        linear.chain([(Monomial::ONE, constant)]).collect()
    }

    /// The total degree; 0 for the zero polynomial.
    pub fn degree(&self) -> usize {
        self.leading().map_or(0, |term| term.0.degree())
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Self {
        self.iter()
            .flat_map(|(m, a)| other.iter().map(|(n, b)| (m.times(*n), a.times(b))))
            .collect()
    }

    /// The value at a point. It must not divide by z.
    pub fn at(&self, point: &[F]) -> F {
        let term = |(monomial, coefficient): &(Monomial, F)| {
            let factors = point
                .iter()
                .zip(monomial.powers())
                .flat_map(|(x, power)| std::iter::repeat_n(x, power));
            factors.fold(coefficient.clone(), |product, x| product.times(x))
        };
        self.iter()
            .map(term)
            .fold(F::integer(0), |sum, term| sum.plus(&term))
    }

    /// The derivative with multi-index `order`.
    pub fn derivative(&self, order: Monomial) -> Self {
        let term = |(m, c): &(Monomial, F)| {
            m.derivative(order)
                .map(|(factor, m)| (m, c.times(&F::integer(factor))))
        };
        self.iter().filter_map(term).collect()
    }
}

/// An affine change of variables x = origin + A s, with the images of monomials kept for reuse.
#[derive(Clone, Debug)]
pub struct Substitution<F = Q> {
    variables: Vec<Polynomial<F>>,
    images: FxHashMap<Monomial, Polynomial<F>>,
}

impl<F: Field> Substitution<F> {
    /// The substitution x = `origin` + `slopes` · s.
    pub fn new(origin: &[Q], slopes: &Matrix) -> Self {
        let variables = origin
            .iter()
            .enumerate()
            .map(|(i, c)| Polynomial::affine(c.clone(), slopes.row(i)).convert());
        let images = [(Monomial::ONE, Polynomial::unit(Monomial::ONE))]
            .into_iter()
            .collect();
        Self {
            variables: variables.collect(),
            images,
        }
    }

    /// A monomial in x as a polynomial in s.
    pub fn monomial(&mut self, monomial: Monomial) -> &Polynomial<F> {
        if !self.images.contains_key(&monomial) {
            let image = match monomial.split() {
                Some((axis, lower)) if monomial.pole() == 0 => {
                    self.monomial(lower).clone().times(&self.variables[axis])
                }
                _ => {
                    let numerator = self.monomial(monomial.times(Monomial::variable(2))).clone();
                    self.over_z(&numerator)
                }
            };
            self.images.insert(monomial, image);
        }
        &self.images[&monomial]
    }

    /// Divides a function of s by z. On the entities of a pyramid z is a constant, the third variable, or the sum
    /// s₀ + s₁. There it stays in the third place, and s₀ = z − s₁ is divided out, so equal functions look equal.
    fn over_z(&self, function: &Polynomial<F>) -> Polynomial<F> {
        let z = &self.variables[2];
        if z.degree() == 0 {
            return function.scaled(&z.coefficient(Monomial::ONE).reciprocal());
        }
        let first = Monomial::variable(0);
        let others = z.rekeyed(|monomial| (monomial != first).then_some(monomial));
        let mut quotient = Polynomial::default();
        for (monomial, value) in function.iter() {
            match monomial.split() {
                Some((0, lower)) if others != *z => {
                    let lower = Polynomial::unit(lower);
                    quotient.add_scaled(value, &lower);
                    quotient.add_scaled(&value.negated(), &self.over_z(&lower.times(&others)));
                }
                _ => quotient.add_scaled(value, &Polynomial::unit(monomial.over_z(1))),
            }
        }
        quotient
    }

    /// A polynomial in x as a polynomial in s.
    pub fn apply(&mut self, polynomial: &Polynomial<F>) -> Polynomial<F> {
        let mut sums: FxHashMap<Monomial, F> = FxHashMap::default();
        for (monomial, value) in polynomial.iter() {
            for (image, factor) in self.monomial(*monomial).iter() {
                let sum = sums.entry(*image).or_insert_with(|| F::integer(0));
                *sum = sum.plus(&value.times(factor));
            }
        }
        sums.into_iter().collect()
    }
}
