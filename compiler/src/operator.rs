//! The differential operators whose cell matrices are generated, and sums of those matrices.

use crate::{
    mapping::Mapping,
    tensor::{Calculus, Tensor, Unary},
    text::{
        Error, Result,
        names::{self, Named},
    },
};
use serde::{Deserialize, Serialize};
use std::{
    ops::{Add, Mul},
    str::FromStr,
};

/// An operator D, which stands for the cell matrix of ∫ D u : D v.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Operator {
    /// u, for the mass matrix.
    Value,
    /// grad u.
    Grad,
    /// curl u.
    Curl,
    /// div u.
    Div,
    /// grad curl u.
    GradCurl,
    /// grad grad u.
    Hessian,
}

/// The number of operators. `operator as usize` is below it.
pub const OPERATOR_COUNT: usize = 6;

impl Named<OPERATOR_COUNT> for Operator {
    const NAMES: [(&'static str, Self); OPERATOR_COUNT] = [
        ("value", Self::Value),
        ("grad", Self::Grad),
        ("curl", Self::Curl),
        ("div", Self::Div),
        ("grad-curl", Self::GradCurl),
        ("hessian", Self::Hessian),
    ];
}

impl Operator {
    /// The name that specs use.
    pub fn name(self) -> &'static str {
        names::of(&self, &Self::NAMES)
    }
}

/// From the name that specs use, such as `grad-curl`.
impl FromStr for Operator {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::choose("operator", name, &Self::NAMES)
    }
}

/// The kernels of a spec that does not list its own.
pub(crate) fn usual_operators(mapping: Mapping) -> &'static [Operator] {
    match mapping {
        Mapping::Identity => &[Operator::Value, Operator::Grad],
        Mapping::Covariant => &[Operator::Value, Operator::Curl, Operator::GradCurl],
        Mapping::Contravariant => &[Operator::Value, Operator::Div, Operator::Grad],
        Mapping::DoubleContravariant => &[Operator::Value, Operator::Div],
        Mapping::L2 | Mapping::DoubleCovariant | Mapping::CovariantContravariant => {
            &[Operator::Value]
        }
    }
}

/// What an [`Operator`] does to a function.
pub trait Differentiate: Sized {
    /// The operators that it is composed of, from the innermost.
    fn steps(self) -> &'static [Unary];

    /// D u.
    fn apply<C: Calculus>(self, calculus: &C, u: &Tensor<C::Scalar>) -> Result<Tensor<C::Scalar>> {
        u.chain(calculus, self.steps())
    }
}

impl Differentiate for Operator {
    fn steps(self) -> &'static [Unary] {
        match self {
            Self::Value => &[],
            Self::Grad => &[Unary::Grad],
            Self::Curl => &[Unary::Curl],
            Self::Div => &[Unary::Div],
            Self::GradCurl => &[Unary::Curl, Unary::Grad],
            Self::Hessian => &[Unary::Grad, Unary::Grad],
        }
    }
}

/// The form Σ cₖ ∫ Dₖ u : Dₖ v with constant coefficients, written as `Operator::Curl + 0.5 * Operator::Value`.
///
/// The default is the empty sum.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OperatorSum {
    coefficients: [Option<f64>; OPERATOR_COUNT],
}

impl OperatorSum {
    /// Each operator that occurs, with its coefficient.
    #[inline]
    pub fn terms(&self) -> impl Iterator<Item = (Operator, f64)> {
        const ALL: &[(&str, Operator)] = &Operator::NAMES;
        ALL.iter()
            .filter_map(|&(_, operator)| Some((operator, self.coefficients[operator as usize]?)))
    }
}

impl From<Operator> for OperatorSum {
    #[inline]
    fn from(operator: Operator) -> Self {
        let mut sum = Self::default();
        sum.coefficients[operator as usize] = Some(1.0);
        sum
    }
}

impl<T: Into<Self>> Add<T> for OperatorSum {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        for (operator, coefficient) in other.into().terms() {
            *self.coefficients[operator as usize].get_or_insert(0.0) += coefficient;
        }
        self
    }
}

impl<T: Into<OperatorSum>> Add<T> for Operator {
    type Output = OperatorSum;

    fn add(self, other: T) -> OperatorSum {
        OperatorSum::from(self) + other
    }
}

impl Mul<OperatorSum> for f64 {
    type Output = OperatorSum;

    fn mul(self, sum: OperatorSum) -> OperatorSum {
        OperatorSum {
            coefficients: sum
                .coefficients
                .map(|coefficient| Some(self * coefficient?)),
        }
    }
}

impl Mul<Operator> for f64 {
    type Output = OperatorSum;

    fn mul(self, operator: Operator) -> OperatorSum {
        self * OperatorSum::from(operator)
    }
}
