//! The names that every expression knows.

use super::{
    field::{Field, field_from},
    graph::{Graph, Leaf, Scalar},
    math::Elementary,
};
use crate::{Error, Result};
use unisolve_compiler::{tensor::Tensor, text::names};

/// What a measure integrates over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Over {
    Cells,
    Boundary,
    InnerFacets,
    Point,
}

impl Over {
    pub(super) const NAMES: [(&'static str, Self); 4] = [
        ("dx", Self::Cells),
        ("ds", Self::Boundary),
        ("dS", Self::InnerFacets),
        ("dP", Self::Point),
    ];
}

/// A name that needs no definition.
#[derive(Clone, Copy)]
pub(crate) enum Word {
    Coordinate(usize),
    Pi,
    Measure(Over),
    Radius,
    Angle,
    Normal,
    Size,
    Identity,
}

impl Word {
    pub const NAMES: [(&'static str, Self); 12] = [
        ("x", Self::Coordinate(0)),
        ("y", Self::Coordinate(1)),
        ("z", Self::Coordinate(2)),
        ("pi", Self::Pi),
        ("dx", Self::Measure(Over::Cells)),
        ("ds", Self::Measure(Over::Boundary)),
        ("dS", Self::Measure(Over::InnerFacets)),
        ("r", Self::Radius),
        ("theta", Self::Angle),
        ("n", Self::Normal),
        ("h", Self::Size),
        ("I", Self::Identity),
    ];

    /// Whether a user may not give its name to something else.
    pub fn is_reserved(self) -> bool {
        matches!(self, Self::Coordinate(_) | Self::Pi | Self::Measure(_))
    }

    /// Its value. `name` is for messages, and `measure` gives that of a measure.
    pub(super) fn value(
        self,
        name: &str,
        graph: &Graph,
        measure: impl FnOnce(Over) -> Result<Scalar>,
    ) -> Result<Field> {
        let d = graph.dimension;
        let coordinate = |axis| match axis < d {
            true => Ok(graph.leaf(Leaf::Coordinate(axis))),
            false => Err(Error::new(format!(
                "`{name}` has no meaning on a mesh in {d}D"
            ))),
        };
        Ok(Tensor::scalar(match self {
            Self::Coordinate(axis) => coordinate(axis)?,
            Self::Pi => std::f64::consts::PI.into(),
            Self::Measure(over) => measure(over)?,
            Self::Radius => {
                let in_plane = Tensor::vector(vec![coordinate(0)?, coordinate(1)?]);
                graph.power(graph.squared_norm(&in_plane), 0.5)
            }
            Self::Angle => graph.call(Elementary::Angle, &[coordinate(1)?, coordinate(0)?]),
            Self::Size => graph.leaf(Leaf::Size),
            Self::Normal => return Ok(graph.normal()),
            Self::Identity => {
                return Ok(field_from(&[d, d], |at| f64::from(at / d == at % d).into()));
            }
        }))
    }
}

/// The entry that `typed` spells, with its own name. Letter case counts only where it tells two names apart.
pub(crate) fn look_up<'a, T: Copy>(
    kind: &str,
    typed: &str,
    table: &[(&'a str, T)],
) -> Result<(&'a str, T)> {
    let known = table.iter().map(|&(name, _)| name);
    let name = names::resolve(typed, known.clone());
    let found = table.iter().find(|&&(own, _)| Some(own) == name);
    found
        .copied()
        .ok_or_else(|| names::unknown(kind, typed, known))
}
