//! The algebraic and differential operators on tensors. Adding one here adds it to specs, forms and data.

use super::{
    array::{Tensor, describe},
    calculus::Calculus,
};
use crate::text::{Error, Infix, Result, names};

/// An operator of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    /// The gradient, which adds a last index.
    Grad,
    /// The curl; in the plane, a scalar for a vector and a vector for a scalar.
    Curl,
    /// Another name for the curl.
    Rot,
    /// The divergence.
    Div,
    /// div grad.
    Laplace,
    /// grad grad.
    Hessian,
    /// A plane vector or each row of a matrix, turned anticlockwise by a right angle.
    Perp,
    /// Aᵀ.
    Transpose,
    /// (A + Aᵀ) / 2.
    Sym,
    /// The sum of the diagonal.
    Trace,
    /// (A − Aᵀ) / 2.
    Skew,
    /// A less its trace.
    Dev,
    /// In the plane, the stress curl curl w of a scalar: its Hessian, turned by a right angle.
    Airy,
    /// The incompatibility curl (curl A)ᵀ of a strain; in the plane, a scalar.
    Inc,
}

impl Unary {
    /// The names that expressions use.
    pub const NAMES: [(&'static str, Self); 14] = [
        ("grad", Self::Grad),
        ("curl", Self::Curl),
        ("rot", Self::Rot),
        ("div", Self::Div),
        ("laplace", Self::Laplace),
        ("hessian", Self::Hessian),
        ("perp", Self::Perp),
        ("transpose", Self::Transpose),
        ("sym", Self::Sym),
        ("trace", Self::Trace),
        ("skew", Self::Skew),
        ("dev", Self::Dev),
        ("airy", Self::Airy),
        ("inc", Self::Inc),
    ];

    /// The operator with exactly this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES
            .iter()
            .find(|known| known.0 == name)
            .map(|known| known.1)
    }

    /// The name that expressions use.
    pub fn name(self) -> &'static str {
        names::of(&self, &Self::NAMES)
    }
}

/// A product of two tensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    /// Contracts the last index of one with the first of the other.
    Dot,
    /// Contracts all indices.
    Inner,
    /// The cross product; in the plane, a scalar stands for a vector along z.
    Cross,
    /// The tensor product.
    Outer,
}

impl Binary {
    /// The names that expressions use.
    pub const NAMES: [(&'static str, Self); 4] = [
        ("dot", Self::Dot),
        ("inner", Self::Inner),
        ("cross", Self::Cross),
        ("outer", Self::Outer),
    ];

    /// The operator with exactly this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES
            .iter()
            .find(|known| known.0 == name)
            .map(|known| known.1)
    }

    /// The name that expressions use.
    pub fn name(self) -> &'static str {
        names::of(&self, &Self::NAMES)
    }
}

impl<S: Clone> Tensor<S> {
    /// `self ∘ other` for `+`, `-`, `*`, `·` or `×`.
    pub fn infix<C: Calculus<Scalar = S>>(
        &self,
        calculus: &C,
        operator: Infix,
        other: &Self,
    ) -> Result<Self> {
        match operator {
            Infix::Add | Infix::Subtract if self.shape != other.shape => {
                Err(self.mismatch("add", other))
            }
            Infix::Add => Self::build(self.shape.clone(), |i| {
                Ok(calculus.sum(vec![self.entries[i].clone(), other.entries[i].clone()]))
            }),
            Infix::Subtract => Self::build(self.shape.clone(), |i| {
                calculus.difference(self.entries[i].clone(), &other.entries[i])
            }),
            _ if self.shape.is_empty() || other.shape.is_empty() => {
                self.binary(calculus, Binary::Outer, other)
            }
            Infix::Cross => self.binary(calculus, Binary::Cross, other),
            Infix::Multiply if self.shape.len() == 1 && other.shape.len() == 1 => Err(self
                .mismatch("multiply", other)
                .help("write dot(a, b), cross(a, b) or outer(a, b)")),
            _ => self.binary(calculus, Binary::Dot, other),
        }
    }

    /// Applies a product.
    pub fn binary<C: Calculus<Scalar = S>>(
        &self,
        calculus: &C,
        operator: Binary,
        other: &Self,
    ) -> Result<Self> {
        let times = |i: usize, j: usize| calculus.product(&self.entries[i], &other.entries[j]);
        let contract = |count: usize, pair: &dyn Fn(usize) -> Result<S>| {
            Ok(calculus.sum((0..count).map(pair).collect::<Result<_>>()?))
        };
        let wedge = |i, j| calculus.difference(times(i, j)?, &times(j, i)?);
        let size = other.entries.len();
        match (operator, &self.shape[..], &other.shape[..]) {
            (Binary::Outer, a, b) | (Binary::Dot, a @ [], b @ []) => {
                Self::build([a, b].concat(), |i| times(i / size, i % size))
            }
            (Binary::Inner, a, b) if a == b => contract(size, &|i| times(i, i)).map(Self::scalar),
            (Binary::Dot, [a @ .., last], [first, b @ ..]) if last == first => {
                let width = size / first;
                Self::build([a, b].concat(), |i| {
                    contract(*last, &|k| {
                        times(i / width * last + k, k * width + i % width)
                    })
                })
            }
            (Binary::Cross, [3], [3]) => Self::build(vec![3], |i| wedge((i + 1) % 3, (i + 2) % 3)),
            (Binary::Cross, [2], [2]) => wedge(0, 1).map(Self::scalar),
            // In the plane, a scalar stands for a vector along z.
            (Binary::Cross, [], [2]) => other
                .binary(calculus, Binary::Outer, self)?
                .unary(calculus, Unary::Perp),
            (Binary::Cross, [2], []) => other
                .binary(calculus, Binary::Cross, self)?
                .map(|entry| calculus.negative(entry)),
            _ => Err(self.mismatch(&format!("take the {} product of", operator.name()), other)),
        }
    }

    /// Applies some operators, from the first to the last.
    pub fn chain<C: Calculus<Scalar = S>>(
        &self,
        calculus: &C,
        operators: &[Unary],
    ) -> Result<Self> {
        operators
            .iter()
            .try_fold(self.clone(), |image, &step| image.unary(calculus, step))
    }

    /// Applies an operator of one argument. Derivatives act on the last index.
    pub fn unary<C: Calculus<Scalar = S>>(&self, calculus: &C, operator: Unary) -> Result<Self> {
        let d = calculus.dimension();
        let entry = |i: usize| self.entries[i].clone();
        let partial = |i: usize, axis: usize| calculus.derivative(&self.entries[i], axis);
        let twist = |row: usize, i, j| {
            calculus.difference(partial(row * d + j, i)?, &partial(row * d + i, j)?)
        };
        match (operator, &self.shape[..]) {
            (Unary::Grad, shape) => Self::build([shape, &[d]].concat(), |i| partial(i / d, i % d)),
            (Unary::Hessian, _) => self
                .unary(calculus, Unary::Grad)?
                .unary(calculus, Unary::Grad),
            (Unary::Laplace, _) => self
                .unary(calculus, Unary::Grad)?
                .unary(calculus, Unary::Div),
            (Unary::Div, [rows @ .., last]) if *last == d => Self::build(rows.to_vec(), |row| {
                Ok(calculus.sum(
                    (0..d)
                        .map(|axis| partial(row * d + axis, axis))
                        .collect::<Result<_>>()?,
                ))
            }),
            (Unary::Curl | Unary::Rot, [.., 3]) if d == 3 => Self::build(self.shape.clone(), |i| {
                let component = |k: usize| twist(i / 3, (k + 1) % 3, (k + 2) % 3);
                // On a surface, only the normal part of the curl is determined by the values there.
                let Some(projection) = calculus.normal_projection() else {
                    return component(i % 3);
                };
                let terms = (0..3).map(|k| calculus.product(&projection[i % 3][k], &component(k)?));
                Ok(calculus.sum(terms.collect::<Result<_>>()?))
            }),
            (Unary::Curl | Unary::Rot, [rows @ .., 2]) if d == 2 => {
                Self::build(rows.to_vec(), |row| twist(row, 0, 1))
            }
            (Unary::Curl | Unary::Rot, []) if d == 2 => Ok(Self::vector(vec![
                partial(0, 1)?,
                calculus.negative(&partial(0, 0)?)?,
            ])),
            (Unary::Perp, [.., 2]) => Self::build(self.shape.clone(), |i| match i % 2 {
                0 => calculus.negative(&entry(i + 1)),
                _ => Ok(entry(i - 1)),
            }),
            (Unary::Airy, []) if d == 2 => self.chain(
                calculus,
                &[Unary::Hessian, Unary::Perp, Unary::Transpose, Unary::Perp],
            ),
            (Unary::Inc, [2, 2]) => self.chain(calculus, &[Unary::Curl, Unary::Curl]),
            (Unary::Inc, [3, 3]) => {
                self.chain(calculus, &[Unary::Curl, Unary::Transpose, Unary::Curl])
            }
            (Unary::Skew, [m, n]) if m == n => self.infix(
                calculus,
                Infix::Subtract,
                &self.unary(calculus, Unary::Sym)?,
            ),
            (Unary::Dev, &[m, n]) if m == n => {
                let trace = self.unary(calculus, Unary::Trace)?;
                let mean = calculus.product(&calculus.fraction(1, n as u64), &trace.entries[0])?;
                Self::build(vec![n, n], |i| match i / n == i % n {
                    true => calculus.difference(entry(i), &mean),
                    false => Ok(entry(i)),
                })
            }
            (Unary::Transpose, &[m, n]) => {
                Self::build(vec![n, m], |i| Ok(entry(i % m * n + i / m)))
            }
            (Unary::Sym, [m, n]) if m == n => {
                let twice = self.infix(
                    calculus,
                    Infix::Add,
                    &self.unary(calculus, Unary::Transpose)?,
                )?;
                twice.map(|entry| calculus.product(&calculus.fraction(1, 2), entry))
            }
            (Unary::Trace, [m, n]) if m == n => Ok(Self::scalar(
                calculus.sum((0..*n).map(|i| entry(i * n + i)).collect()),
            )),
            _ => Err(Error::new(format!(
                "`{}` does not apply to {} in {d}D",
                operator.name(),
                describe(&self.shape)
            ))),
        }
    }
}
