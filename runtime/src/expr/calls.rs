//! The functions and measures of the expression language.

use super::{Field, Leaf, Measure, Scalar, Scope, Side, math::Function};
use crate::{Error, Result};
use unisolve_compiler::{
    tensor::{Binary, Tensor, Unary},
    text::{Argument, Comparison, Expr, ExprKind, Place, Role, names},
};
use unisolve_elements::prelude::*;

/// The functions that are not elementary, each with its number of arguments.
#[rustfmt::skip]
const OTHERS: [(&str, usize); 9] =
    [("tan", 1), ("sqrt", 1), ("norm", 1), ("norm2", 1), ("min", 2), ("max", 2), ("if", 3), ("jump", 1), ("avg", 1)];
const MEASURES: [&str; 3] = ["dx", "ds", "dS"];

impl Scope {
    pub(super) fn call(&self, typed: &str, place: &Place, arguments: &[Argument]) -> Result<Field> {
        let elementary = Function::NAMES
            .iter()
            .map(|&(name, (_, count))| (name, count));
        let counts: Vec<_> = elementary
            .chain(OTHERS)
            .chain(Unary::NAMES.map(|(name, _)| (name, 1)))
            .chain(Binary::NAMES.map(|(name, _)| (name, 2)))
            .collect();
        let known = counts.iter().map(|function| function.0).chain(MEASURES);
        let name = names::resolve(typed, known.clone())
            .ok_or_else(|| names::unknown("function", typed, known).at(place))?;
        let operands: Vec<&Expr> = arguments
            .iter()
            .filter(|argument| argument.role == Role::Positional)
            .map(|argument| &argument.value)
            .collect();
        let count = counts
            .iter()
            .find(|function| function.0 == name)
            .map_or(arguments.len(), |function| function.1);
        if operands.len() != count || arguments.len() != count {
            return Err(Error::new(format!(
                "`{name}` takes {count} plain argument{}",
                if count == 1 { "" } else { "s" }
            )));
        }
        let graph = &self.graph;
        let field = |i: usize| self.evaluate(operands[i]);
        let scalar = |i: usize| self.scalar(operands[i]);
        let square =
            |field: Field| graph.dot(field.entries.iter().copied(), field.entries.iter().copied());
        Ok(Tensor::scalar(match name {
            "dx" | "ds" | "dS" => self.measure(name, &operands)?,
            "tan" => graph.multiply(
                graph.call(Function::Sin, &[scalar(0)?]),
                graph.power(graph.call(Function::Cos, &[scalar(0)?]), -1.0),
            ),
            "sqrt" => graph.power(scalar(0)?, 0.5),
            "pow" => self.power(scalar(0)?, scalar(1)?),
            "norm" => graph.power(square(field(0)?), 0.5),
            "norm2" => square(field(0)?),
            "min" | "max" => {
                let a = scalar(0)?;
                let b = scalar(1)?;
                let less = graph.call(Function::Compare(Comparison::LESS), &[a, b]);
                if name == "min" {
                    graph.select(less, a, b)
                } else {
                    graph.select(less, b, a)
                }
            }
            "if" => return self.choose(scalar(0)?, field(1)?, field(2)?),
            "jump" | "avg" => {
                let weights = if name == "jump" {
                    [1.0, -1.0]
                } else {
                    [0.5, 0.5]
                };
                return field(0)?.map(|&entry| {
                    Ok(graph.dot(
                        [Side::First, Side::Second].map(|side| self.on_side(entry, side)),
                        weights.map(Scalar::from),
                    ))
                });
            }
            _ if let Some(operator) = Unary::named(name) => {
                return field(0)?.unary(graph, operator);
            }
            _ if let Some(operator) = Binary::named(name) => {
                return field(0)?.binary(graph, operator, &field(1)?);
            }
            _ => {
                let (function, _) = names::choose("function", name, &Function::NAMES)?;
                graph.call(
                    function,
                    &(0..count).map(scalar).collect::<Result<Vec<_>>>()?,
                )
            }
        }))
    }

    fn on_side(&self, of: Scalar, side: Side) -> Scalar {
        self.graph.substitute(of, |leaf| match leaf {
            Leaf::Jet(Side::Only, symbol, jet) => {
                Some(self.graph.leaf(Leaf::Jet(side, symbol, jet)))
            }
            Leaf::Region(Side::Only, region) => Some(self.graph.leaf(Leaf::Region(side, region))),
            _ => None,
        })
    }

    /// `dx`, `ds` or `dS`, over the groups that `labels` name, or over everything if there are none.
    pub(super) fn measure(&self, name: &str, labels: &[&Expr]) -> Result<Scalar> {
        let mesh = &self.mesh;
        let mut members = Vec::new();
        for label in labels {
            let (ExprKind::Name(_) | ExprKind::Number(_)) = label.kind else {
                return Err(label
                    .place
                    .error("expected the name or number of a group")
                    .help("write `_` for a space or a hyphen in a name"));
            };
            let found = if name == "dx" {
                mesh.region(label.place.text())
            } else {
                mesh.facet_group(label.place.text())
            };
            members.extend(found.map_err(|error| error.at(&label.place))?);
        }
        members.sort_unstable();
        members.dedup();
        if name != "dx"
            && members
                .iter()
                .any(|&facet| mesh.is_on_boundary(facet) != (name == "ds"))
        {
            return Err(Error::new(
                "`ds` integrates over the boundary and `dS` over inner facets, and this group has facets of the other kind",
            ));
        }
        let members = (!labels.is_empty()).then_some(members);
        Ok(self.measure_leaf(match name {
            "dx" => Measure::Cells(members),
            "ds" => Measure::Boundary(members),
            _ => Measure::Inner(members),
        }))
    }

    pub fn measure_leaf(&self, measure: Measure) -> Scalar {
        let mut measures = self.measures.borrow_mut();
        let number = measures
            .iter()
            .position(|known| *known == measure)
            .unwrap_or_else(|| {
                measures.push(measure);
                measures.len() - 1
            });
        self.graph.leaf(Leaf::Measure(number))
    }

    /// The integrands of a sum of integrals. What has no measure is integrated over all cells.
    pub fn integrands(&self, form: Scalar) -> Result<Vec<(Measure, Scalar)>> {
        let number = |leaf| {
            if let Leaf::Measure(number) = leaf {
                Some(number)
            } else {
                None
            }
        };
        let (parts, mut everywhere) = self
            .graph
            .linear_parts(form, number)
            .ok_or_else(|| Error::new("each term may be multiplied by one measure"))?;
        let mut integrands = Vec::new();
        for (number, integrand) in parts {
            match self.measures.borrow()[number].clone() {
                Measure::Cells(None) => everywhere = self.graph.add([everywhere, integrand]),
                measure => integrands.push((measure, integrand)),
            }
        }
        integrands.extend((!everywhere.is_zero()).then_some((Measure::Cells(None), everywhere)));
        Ok(integrands)
    }
}
