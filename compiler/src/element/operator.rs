//! The differential operators whose cell matrices are generated.

use crate::{
    Mapping,
    tensor::{Calculus, Tensor},
    text::{Result, names},
};
use serde::{Deserialize, Serialize};

/// An operator D, which stands for the cell matrix of ∫ D u : D v.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operator {
    /// u.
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

impl Operator {
    /// The names that specs use.
    pub const NAMES: [(&'static str, Self); 6] = [
        ("value", Self::Value),
        ("grad", Self::Grad),
        ("curl", Self::Curl),
        ("div", Self::Div),
        ("grad-curl", Self::GradCurl),
        ("hessian", Self::Hessian),
    ];

    /// The name that specs use.
    pub fn name(self) -> &'static str {
        names::of(&self, &Self::NAMES)
    }

    /// The kernels of a spec that does not list its own.
    pub fn usual(mapping: Mapping) -> &'static [Self] {
        match mapping {
            Mapping::Identity => &[Self::Value, Self::Grad],
            Mapping::Covariant => &[Self::Value, Self::Curl, Self::GradCurl],
            Mapping::Contravariant => &[Self::Value, Self::Div, Self::Grad],
        }
    }

    /// D u.
    pub fn apply<C: Calculus>(
        self,
        calculus: &C,
        u: &Tensor<C::Scalar>,
    ) -> Result<Tensor<C::Scalar>> {
        match self {
            Self::Value => Ok(u.clone()),
            Self::GradCurl => u.unary(calculus, "curl")?.unary(calculus, "grad"),
            _ => u.unary(calculus, self.name()),
        }
    }
}
