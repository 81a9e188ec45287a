//! The `[continuity]` table: what a spec claims about its traces on facets.

use crate::text::{Expr, Item, Locate, Result, names};
use serde::{Deserialize, Serialize};

/// A quantity that may be continuous across a facet, or prescribed on one. Those of a vector apply to each row of a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Trace {
    /// u.
    Value,
    /// u × n.
    Tangential,
    /// u · n.
    Normal,
    /// curl u.
    Curl,
    /// div u.
    Divergence,
    /// grad u.
    Gradient,
    /// n · u n, of a matrix.
    NormalNormal,
    /// t · u t for all tangents, of a matrix.
    TangentTangent,
    /// t · u n for all tangents, of a matrix.
    NormalTangent,
}

impl Trace {
    /// The names that files use.
    pub const NAMES: [(&'static str, Self); 12] = [
        ("value", Self::Value),
        ("tangential", Self::Tangential),
        ("normal", Self::Normal),
        ("curl", Self::Curl),
        ("divergence", Self::Divergence),
        ("gradient", Self::Gradient),
        ("nn", Self::NormalNormal),
        ("tt", Self::TangentTangent),
        ("nt", Self::NormalTangent),
        ("tn", Self::NormalTangent),
        ("n", Self::Normal),
        ("t", Self::Tangential),
    ];

    /// Those that a value of the given shape has in `d` dimensions.
    pub fn all_of(shape: &[usize], d: usize) -> Vec<Self> {
        let count = match shape {
            _ if d < 2 || shape.iter().any(|&extent| extent != d) => 0,
            [_] => 6,
            [_, _] => 9,
            _ => 0,
        };
        match count {
            0 => vec![Self::Value, Self::Gradient],
            _ => Self::NAMES[..count]
                .iter()
                .map(|&(_, trace)| trace)
                .collect(),
        }
    }

    /// What reports call it on values of the given shape. Beside `nn`, the traces of a matrix's rows are `n` and `t`.
    pub fn label(self, shape: &[usize]) -> &'static str {
        match (self, shape) {
            (Self::Normal, [_, _]) => "n",
            (Self::Tangential, [_, _]) => "t",
            _ => self.name(),
        }
    }

    /// The name that files use.
    pub fn name(self) -> &'static str {
        names::of(&self, &Self::NAMES)
    }
}

/// A declared continuity.
#[derive(Clone, Debug)]
pub struct Continuity {
    /// What is continuous.
    pub trace: Trace,
    /// The degree up to which its moments are; `None` if it is continuous at every point.
    pub moments: Option<Expr>,
}

impl Continuity {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let trace = names::choose("trace", &item.key, &Trace::NAMES)
            .map_err(|error| error.at(&item.key_place))?;
        let moments = match item.table() {
            Ok(table) => Some(
                table
                    .allow(&["moments"])?
                    .require("moments")?
                    .expression()?,
            ),
            Err(_) if item.text().is_ok_and(|text| names::same(text, "full")) => None,
            Err(_) => {
                return Err(item
                    .place
                    .error("write \"full\", or { moments = \"k - 1\" } with their degree"));
            }
        };
        Ok(Self { trace, moments })
    }
}
