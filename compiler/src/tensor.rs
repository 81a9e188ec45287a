//! Vector calculus over any kind of scalar, so that specs, weak forms and data share one set of operators.

use crate::text::{Error, Infix, Result};

/// Fourth derivatives of a vector, with one index to spare.
const MAX_RANK: usize = 6;

/// Scalars that can be added, multiplied and differentiated.
pub trait Calculus {
    /// A scalar function of position.
    type Scalar: Clone;
    /// The dimension of space.
    fn dimension(&self) -> usize;
    /// The constant `numerator / denominator`.
    fn fraction(&self, numerator: i64, denominator: u64) -> Self::Scalar;
    /// The sum of any number of terms.
    fn sum(&self, terms: Vec<Self::Scalar>) -> Self::Scalar;
    /// The product.
    fn product(&self, a: &Self::Scalar, b: &Self::Scalar) -> Result<Self::Scalar>;
    /// The derivative along a Cartesian axis.
    fn derivative(&self, a: &Self::Scalar, axis: usize) -> Result<Self::Scalar>;

    /// `-a`.
    fn negative(&self, a: &Self::Scalar) -> Result<Self::Scalar> {
        self.product(&self.fraction(-1, 1), a)
    }

    /// `a - b`.
    fn difference(&self, a: Self::Scalar, b: &Self::Scalar) -> Result<Self::Scalar> {
        Ok(self.sum(vec![a, self.negative(b)?]))
    }
}

/// A scalar, vector, matrix or higher tensor, stored by rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor<S> {
    /// The extent of each index.
    pub shape: Vec<usize>,
    /// The components.
    pub entries: Vec<S>,
}

/// The operators of one argument.
pub const UNARY: [&str; 10] = [
    "grad",
    "curl",
    "rot",
    "div",
    "laplace",
    "hessian",
    "perp",
    "transpose",
    "sym",
    "trace",
];
/// The operators of two arguments.
pub const BINARY: [&str; 4] = ["dot", "inner", "cross", "outer"];

/// A shape in words.
pub fn describe(shape: &[usize]) -> String {
    match shape {
        [] => "a scalar".to_owned(),
        [length] => format!("a vector of {length}"),
        [rows, columns] => format!("a {rows}×{columns} matrix"),
        _ => format!("a tensor of rank {}", shape.len()),
    }
}

impl<S: Clone> Tensor<S> {
    /// A scalar.
    pub fn scalar(value: S) -> Self {
        Self {
            shape: Vec::new(),
            entries: vec![value],
        }
    }

    /// A vector.
    pub fn vector(entries: Vec<S>) -> Self {
        Self {
            shape: vec![entries.len()],
            entries,
        }
    }

    fn build(shape: Vec<usize>, entry: impl FnMut(usize) -> Result<S>) -> Result<Self> {
        if shape.len() > MAX_RANK || shape.iter().any(|&extent| extent > 3) {
            return Err(Error::new(format!(
                "a tensor may have up to {MAX_RANK} indices of up to 3 values each"
            )));
        }
        Ok(Self {
            entries: (0..shape.iter().product())
                .map(entry)
                .collect::<Result<_>>()?,
            shape,
        })
    }

    /// `[a, b, c]`, for at least one member.
    pub fn stack(members: &[Self]) -> Result<Self> {
        let (first, size) = (&members[0], members[0].entries.len());
        if let Some(other) = members.iter().find(|member| member.shape != first.shape) {
            return Err(first.mismatch("list", other));
        }
        Self::build([&[members.len()], &first.shape[..]].concat(), |at| {
            Ok(members[at / size].entries[at % size].clone())
        })
    }

    /// The value of a scalar.
    pub fn as_scalar(&self) -> Result<&S> {
        match self.shape[..] {
            [] => Ok(&self.entries[0]),
            _ => Err(Error::new(format!(
                "expected a scalar, found {}",
                describe(&self.shape)
            ))),
        }
    }

    /// `self[index]`.
    pub fn at(&self, index: i64) -> Result<Self> {
        let valid = usize::try_from(index)
            .ok()
            .filter(|index| self.shape.first().is_some_and(|extent| index < extent));
        let index = valid.ok_or_else(|| {
            Error::new(format!(
                "{} has no component {index}",
                describe(&self.shape)
            ))
            .help("components count from 0")
        })?;
        let size = self.entries.len() / self.shape[0];
        Ok(Self {
            shape: self.shape[1..].to_vec(),
            entries: self.entries[index * size..][..size].to_vec(),
        })
    }

    /// Applies `f` to each component.
    pub fn map<T>(&self, f: impl FnMut(&S) -> Result<T>) -> Result<Tensor<T>> {
        Ok(Tensor {
            shape: self.shape.clone(),
            entries: self.entries.iter().map(f).collect::<Result<_>>()?,
        })
    }

    /// The error for two operands that do not fit.
    pub fn mismatch(&self, verb: &str, other: &Self) -> Error {
        Error::new(format!(
            "cannot {verb} {} and {}",
            describe(&self.shape),
            describe(&other.shape)
        ))
    }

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
                self.binary(calculus, "outer", other)
            }
            Infix::Cross => self.binary(calculus, "cross", other),
            Infix::Multiply if self.shape.len() == 1 && other.shape.len() == 1 => Err(self
                .mismatch("multiply", other)
                .help("write dot(a, b), cross(a, b) or outer(a, b)")),
            _ => self.binary(calculus, "dot", other),
        }
    }

    /// Applies one of the [`BINARY`] operators.
    pub fn binary<C: Calculus<Scalar = S>>(
        &self,
        calculus: &C,
        name: &str,
        other: &Self,
    ) -> Result<Self> {
        let times = |i: usize, j: usize| calculus.product(&self.entries[i], &other.entries[j]);
        let contract = |count: usize, pair: &dyn Fn(usize) -> Result<S>| {
            Ok(calculus.sum((0..count).map(pair).collect::<Result<_>>()?))
        };
        let wedge = |i, j| calculus.difference(times(i, j)?, &times(j, i)?);
        let size = other.entries.len();
        match (name, &self.shape[..], &other.shape[..]) {
            ("outer", a, b) | ("dot", a @ [], b @ []) => {
                Self::build([a, b].concat(), |i| times(i / size, i % size))
            }
            ("inner", a, b) if a == b => contract(size, &|i| times(i, i)).map(Self::scalar),
            ("dot", [a @ .., last], [first, b @ ..]) if last == first => {
                let width = size / first;
                Self::build([a, b].concat(), |i| {
                    contract(*last, &|k| {
                        times(i / width * last + k, k * width + i % width)
                    })
                })
            }
            ("cross", [3], [3]) => Self::build(vec![3], |i| wedge((i + 1) % 3, (i + 2) % 3)),
            ("cross", [2], [2]) => wedge(0, 1).map(Self::scalar),
            // In the plane, a scalar stands for a vector along z.
            ("cross", [], [2]) => other
                .binary(calculus, "outer", self)?
                .unary(calculus, "perp"),
            ("cross", [2], []) => other
                .binary(calculus, "cross", self)?
                .map(|entry| calculus.negative(entry)),
            _ => Err(self.mismatch(&format!("take the {name} product of"), other)),
        }
    }

    /// Applies one of the [`UNARY`] operators. Derivatives act on the last index.
    pub fn unary<C: Calculus<Scalar = S>>(&self, calculus: &C, name: &str) -> Result<Self> {
        let d = calculus.dimension();
        let entry = |i: usize| self.entries[i].clone();
        let partial = |i: usize, axis: usize| calculus.derivative(&self.entries[i], axis);
        let twist = |row: usize, i, j| {
            calculus.difference(partial(row * d + j, i)?, &partial(row * d + i, j)?)
        };
        match (name, &self.shape[..]) {
            ("grad", shape) => Self::build([shape, &[d]].concat(), |i| partial(i / d, i % d)),
            ("hessian", _) => self.unary(calculus, "grad")?.unary(calculus, "grad"),
            ("laplace", _) => self.unary(calculus, "grad")?.unary(calculus, "div"),
            ("div", [rows @ .., last]) if *last == d => Self::build(rows.to_vec(), |row| {
                Ok(calculus.sum(
                    (0..d)
                        .map(|axis| partial(row * d + axis, axis))
                        .collect::<Result<_>>()?,
                ))
            }),
            ("curl" | "rot", [.., 3]) if d == 3 => Self::build(self.shape.clone(), |i| {
                twist(i / 3, (i + 1) % 3, (i + 2) % 3)
            }),
            ("curl" | "rot", [rows @ .., 2]) if d == 2 => {
                Self::build(rows.to_vec(), |row| twist(row, 0, 1))
            }
            ("curl" | "rot", []) if d == 2 => Ok(Self::vector(vec![
                partial(0, 1)?,
                calculus.negative(&partial(0, 0)?)?,
            ])),
            ("perp", [2]) => Ok(Self::vector(vec![calculus.negative(&entry(1))?, entry(0)])),
            ("transpose", &[m, n]) => Self::build(vec![n, m], |i| Ok(entry(i % m * n + i / m))),
            ("sym", [m, n]) if m == n => {
                let twice =
                    self.infix(calculus, Infix::Add, &self.unary(calculus, "transpose")?)?;
                twice.map(|entry| calculus.product(&calculus.fraction(1, 2), entry))
            }
            ("trace", [m, n]) if m == n => Ok(Self::scalar(
                calculus.sum((0..*n).map(|i| entry(i * n + i)).collect()),
            )),
            _ => Err(Error::new(format!(
                "`{name}` does not apply to {} in {d}D",
                describe(&self.shape)
            ))),
        }
    }
}
