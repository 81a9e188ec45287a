//! The `[continuity]` table: what a spec claims about its traces on facets.

use crate::text::{Expr, Item, Locate, Result, names};
use serde::{Deserialize, Serialize};

/// A quantity that may be continuous across a facet, or prescribed on one.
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
}

impl Trace {
    /// The names that files use.
    pub const NAMES: [(&'static str, Self); 6] = [
        ("value", Self::Value),
        ("tangential", Self::Tangential),
        ("normal", Self::Normal),
        ("curl", Self::Curl),
        ("divergence", Self::Divergence),
        ("gradient", Self::Gradient),
    ];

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
