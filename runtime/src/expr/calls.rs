//! The functions of the expression language.

use super::{
    field::Field,
    graph::{Graph, Leaf},
    math::Elementary,
};
use crate::Result;
use unisolve_compiler::{
    tensor::{Binary, Tensor, Unary},
    text::{Comparison, Place},
};
use unisolve_elements::prelude::*;

/// What a name in front of brackets stands for.
#[derive(Clone, Copy)]
pub(super) enum Callee {
    /// With its number of arguments.
    Elementary(Elementary, usize),
    Tan,
    Sqrt,
    Norm,
    SquaredNorm,
    Min,
    Max,
    If,
    Jump,
    Average,
    Determinant,
    Inverse,
    Upwind,
    Lumped,
    Unary(Unary),
    Binary(Binary),
}

/// An argument of a call.
pub(super) struct Operand<'a> {
    pub value: Field,
    pub place: &'a Place,
}

impl Callee {
    /// Each with its name.
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let elementary = Elementary::NAMES
            .map(|(name, (function, count))| (name, Self::Elementary(function, count)));
        let others = [
            ("tan", Self::Tan),
            ("sqrt", Self::Sqrt),
            ("norm", Self::Norm),
            ("norm2", Self::SquaredNorm),
            ("det", Self::Determinant),
            ("inv", Self::Inverse),
            ("min", Self::Min),
            ("max", Self::Max),
            ("if", Self::If),
            ("jump", Self::Jump),
            ("avg", Self::Average),
            ("upwind", Self::Upwind),
            ("lumped", Self::Lumped),
        ];
        elementary
            .into_iter()
            .chain(others)
            .chain(Unary::NAMES.map(|(name, operator)| (name, Self::Unary(operator))))
            .chain(Binary::NAMES.map(|(name, operator)| (name, Self::Binary(operator))))
    }

    pub fn argument_count(self) -> usize {
        match self {
            Self::Elementary(_, count) => count,
            Self::Tan | Self::Sqrt | Self::Norm | Self::SquaredNorm => 1,
            Self::Jump | Self::Average | Self::Lumped | Self::Unary(_) => 1,
            Self::Min | Self::Max | Self::Upwind | Self::Binary(_) => 2,
            Self::Determinant | Self::Inverse => 1,
            Self::If => 3,
        }
    }

    /// Its value, for as many operands as it takes.
    pub fn apply(self, graph: &Graph, operands: &[Operand]) -> Result<Field> {
        let field = |i: usize| &operands[i].value;
        let scalar = |i: usize| {
            let entry = field(i).as_scalar().copied();
            entry.map_err(|error| error.at(operands[i].place))
        };
        let less = |a, b| graph.call(Elementary::Compare(Comparison::LESS), &[a, b]);
        Ok(Tensor::scalar(match self {
            Self::Elementary(Elementary::Pow, _) => graph.raise(scalar(0)?, scalar(1)?),
            Self::Elementary(function, count) => graph.call(
                function,
                &(0..count).map(scalar).collect::<Result<Vec<_>>>()?,
            ),
            Self::Tan => graph.multiply(
                graph.call(Elementary::Sin, &[scalar(0)?]),
                graph.power(graph.call(Elementary::Cos, &[scalar(0)?]), -1.0),
            ),
            Self::Sqrt => graph.power(scalar(0)?, 0.5),
            Self::Norm => graph.power(graph.squared_norm(field(0)), 0.5),
            Self::SquaredNorm => graph.squared_norm(field(0)),
            Self::Determinant => graph.adjugate(field(0))?.1,
            Self::Inverse => {
                let (adjugate, determinant) = graph.adjugate(field(0))?;
                return adjugate
                    .map(|&entry| Ok(graph.multiply(entry, graph.power(determinant, -1.0))));
            }
            Self::Min => graph.select(less(scalar(0)?, scalar(1)?), scalar(0)?, scalar(1)?),
            Self::Max => graph.select(less(scalar(0)?, scalar(1)?), scalar(1)?, scalar(0)?),
            Self::If => return graph.choose(scalar(0)?, field(1), field(2)),
            Self::Lumped => graph.multiply(graph.leaf(Leaf::Lumped), scalar(0)?),
            Self::Jump => return Ok(graph.across_facet(field(0), [1.0, -1.0])),
            Self::Average => return Ok(graph.across_facet(field(0), [0.5, 0.5])),
            Self::Upwind => {
                let wind = graph.across_facet(field(1), [0.5, 0.5]);
                let outflow = wind.binary(graph, Binary::Inner, &graph.normal());
                let outflow = outflow.map_err(|error| error.at(operands[1].place))?;
                let [first, second] =
                    [[1.0, 0.0], [0.0, 1.0]].map(|weights| graph.across_facet(field(0), weights));
                return graph.choose(less(outflow.entries[0], 0.0.into()), &second, &first);
            }
            Self::Unary(operator) => return field(0).unary(graph, operator),
            Self::Binary(operator) => return field(0).binary(graph, operator, field(1)),
        }))
    }
}
