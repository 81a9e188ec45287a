//! The functions of the spec language.

use super::{
    evaluator::{Evaluator, Site},
    function::Function,
    geometry::Geometry,
    polynomials::{complement, monomial_in, orthogonal_polynomial},
    value::{Value, limit_members},
    vocabulary::{Builtin, Degree, Property, Word},
};
use crate::{
    cell::{CellGeometry, CellTopology, Entity, Lattice},
    exact::{Monomial, Polynomial, Q, ratio},
    spec::Entities,
    tensor::{Calculus, Tensor},
    text::{Argument, Error, Expr, Infix, Locate, Place, Result, Role, names},
};

/// Degrees beyond this give more members than any span may have, even in one variable's worth of work.
const MAX_SPACE_DEGREE: i64 = 40;

impl Evaluator<'_> {
    pub(super) fn call(
        &mut self,
        typed: &str,
        place: &Place,
        arguments: &[Argument],
    ) -> Result<Value> {
        let word = Word::find(typed).map_err(|error| error.at(place))?;
        let geometry = self.geometry;
        let positional: Option<Vec<&Expr>> = arguments
            .iter()
            .map(|argument| (argument.role == Role::Positional).then_some(&argument.value))
            .collect();
        match (word.meaning, positional.as_deref(), arguments) {
            (Builtin::Space(counted), Some([degree]), _) => {
                let degree = self.read(degree, Value::integer)?;
                self.polynomial_space(counted, degree)
            }
            (Builtin::Vector, Some([space]), _) => {
                let space = self.evaluate(space)?;
                self.product_space(&vec![space; geometry.dimension()])
            }
            (Builtin::Span, Some(members), _) => members
                .iter()
                .try_fold(Value::Span(Vec::new()), |span, member| {
                    self.read(member, |more| span.join(more))
                }),
            (
                Builtin::Sum,
                _,
                [
                    Argument {
                        role: Role::Binding(variable),
                        value,
                    },
                    Argument {
                        role: Role::Positional,
                        value: body,
                    },
                ],
            ) => self.sum(variable, value, body),
            (
                Builtin::Monomials,
                _,
                [
                    Argument {
                        role: Role::Binding(variable),
                        value,
                    },
                    Argument {
                        role: Role::Positional,
                        value: keep,
                    },
                ],
            ) => self.monomials(variable, value, keep),
            (
                Builtin::Orthogonal,
                _,
                [
                    Argument {
                        role: Role::Positional,
                        value,
                    },
                    options @ ..,
                ],
            ) => self.orthogonal(value, options),
            (Builtin::If, Some([condition, yes, no]), _) => {
                let holds = self.read(condition, Value::truth)?;
                self.evaluate(if holds { yes } else { no })
            }
            (Builtin::Of(property), Some([entity]), _) => {
                let entity = self.read(entity, Value::entity)?;
                self.of_entity(property, entity)
            }
            (Builtin::Axis, Some([index]), _) => {
                let axes: Vec<_> = (0..geometry.cell.dimension())
                    .map(|axis| geometry.tangent(axis))
                    .collect();
                let index = self.read(index, Value::integer)?;
                let axis = usize::try_from(index)
                    .ok()
                    .and_then(|index| axes.get(index).cloned());
                axis.map(Value::Field)
                    .ok_or_else(|| Error::new(format!("a {} has no axis {index}", geometry.cell)))
            }
            (Builtin::Lattice, Some([divisions]), _) => {
                let divisions = self.read(divisions, Value::integer)?;
                self.lattice(divisions)
            }
            (Builtin::Points, Some(points), _) => points
                .iter()
                .map(|point| self.point(point))
                .collect::<Result<_>>()
                .map(Value::Points),
            (Builtin::Unary(operator), Some([operand]), _) => self
                .evaluate(operand)?
                .map(|field| field.unary(geometry, operator)),
            (Builtin::Binary(operator), Some([a, b]), _) => self
                .evaluate(a)?
                .combine(&self.evaluate(b)?, |a, b| a.binary(geometry, operator, b)),
            _ => Err(word.misused()),
        }
    }

    fn polynomial_space(&self, counted: Degree, degree: i64) -> Result<Value> {
        if degree > MAX_SPACE_DEGREE {
            return Err(Error::new(format!(
                "degree {degree} is above the limit of {MAX_SPACE_DEGREE}"
            )));
        }
        let Ok(degree) = usize::try_from(degree) else {
            return Ok(Value::Span(Vec::new()));
        };
        let cell = self.geometry.cell;
        let d = cell.dimension();
        let indices = match counted {
            Degree::Exactly => Monomial::of_degree(d, degree),
            Degree::EachVariable => Lattice::new(cell, degree).monomials(),
            Degree::Total => Monomial::up_to(d, degree),
        };
        limit_members(indices.len())?;
        let dense = counted == Degree::Exactly || matches!(self.site, Site::Test);
        self.geometry.spend(
            indices.len()
                * if dense {
                    Monomial::up_to(d, degree).len() * (degree + 1)
                } else {
                    4
                },
        )?;
        let centred = Geometry::coordinates_from(&self.geometry.centre());
        let member = |index| match counted {
            Degree::Exactly => monomial_in(&centred, index),
            _ if dense => orthogonal_polynomial(cell, index, counted),
            _ => Polynomial::unit(index),
        };
        Ok(Value::scalars(
            &indices.into_iter().map(member).collect::<Vec<_>>(),
        ))
    }

    fn with_binding(&mut self, variable: &str, value: Value, body: &Expr) -> Result<Value> {
        self.bound.push((variable.to_owned(), value));
        let result = self.evaluate(body);
        self.bound.pop();
        result
    }

    /// Adds numbers and expressions in `u`; other terms are taken together as a span.
    fn sum(&mut self, variable: &str, range: &Expr, body: &Expr) -> Result<Value> {
        let members = self.read(range, |value| match value {
            Value::Sequence(members) => Ok(members.clone()),
            _ => Err(value.expected("vertices, edges, faces, facets or axes")),
        })?;
        let terms = members
            .into_iter()
            .map(|member| self.with_binding(variable, member, body))
            .collect::<Result<Vec<_>>>()?;
        let in_unknown = |term: &Value| {
            term.field()
                .is_ok_and(|field| field.entries.iter().any(Function::involves_unknown))
        };
        match &terms[..] {
            [first, rest @ ..]
                if terms.iter().any(in_unknown)
                    || terms.iter().all(|term| term.rational().is_ok()) =>
            {
                rest.iter()
                    .try_fold(first.clone(), |sum, term| self.infix(sum, Infix::Add, term))
            }
            _ => terms.iter().try_fold(Value::Span(Vec::new()), Value::join),
        }
    }

    /// The monomials of a space whose vector of powers meets a condition.
    fn monomials(&mut self, variable: &str, space: &Expr, condition: &Expr) -> Result<Value> {
        let d = self.geometry.cell.dimension();
        let members = crate::exact::Echelon::empty()
            .with(&self.read(space, Value::polynomials)?)
            .into_reduced();
        let mut kept = Vec::new();
        for (monomial, _) in members.iter().filter_map(|(member, _)| member.leading()) {
            let powers = monomial.exponents()[..d]
                .iter()
                .map(|&power| self.geometry.fraction(power.into(), 1))
                .collect();
            let verdict =
                self.with_binding(variable, Value::Field(Tensor::vector(powers)), condition)?;
            if verdict
                .truth()
                .map_err(|error| error.at(&condition.place))?
            {
                kept.push(Polynomial::unit(*monomial));
            }
        }
        Ok(Value::scalars(&kept))
    }

    fn orthogonal(&mut self, space: &Expr, options: &[Argument]) -> Result<Value> {
        let space = self.read(space, Value::polynomials)?;
        let mut lower = None;
        let mut weight = None;
        for Argument { role, value } in options {
            let Role::Named(key) = role else {
                return Err(value.place.error("write `to = ...` or `weight = ...`"));
            };
            let is_weight = names::choose("argument", key, &[("to", false), ("weight", true)])
                .map_err(|e| e.at(&value.place))?;
            let polynomials = self.read(value, |value| {
                if is_weight {
                    value.field().and(value.polynomials())
                } else {
                    value.polynomials()
                }
            })?;
            if (if is_weight { &mut weight } else { &mut lower })
                .replace(polynomials)
                .is_some()
            {
                return Err(value.place.error(format!("`{key}` is given twice")));
            }
        }
        let lower = lower.ok_or_else(|| Error::new("`orthogonal` needs the space `to = ...`"))?;
        let weight =
            weight.map_or_else(|| Polynomial::unit(Monomial::ONE), |mut one| one.remove(0));
        self.geometry
            .spend(space.len() * lower.len() * (lower.len() + weight.terms().len()))?;
        Ok(Value::scalars(&complement(
            self.geometry.cell,
            &space,
            &lower,
            &weight,
        )))
    }

    fn of_entity(&self, property: Property, entity: Entity) -> Result<Value> {
        let cell = self.geometry.cell;
        let scalar = |polynomial: Polynomial| {
            Ok(Value::Field(Tensor::scalar(Function::polynomial(
                &polynomial,
            ))))
        };
        let part = || self.geometry.part(&cell.chart_of(entity));
        match property {
            Property::Dimension => Ok(Value::number(entity.dimension)),
            Property::Tangents => {
                let part = part();
                Ok(Value::Span(
                    (0..entity.dimension)
                        .map(|axis| part.tangent(axis))
                        .collect(),
                ))
            }
            Property::Normal => part().normal().map(Value::Field),
            Property::Lambda if entity.dimension + 1 == cell.dimension() => {
                scalar(cell.facet_function(entity))
            }
            Property::Lambda => Err(Error::new("`lambda` takes a facet")
                .help("bubble(v) is the function that is 1 at vertex v")),
            Property::Bubble => {
                let facets = Entities::Facets
                    .dimension(cell)
                    .into_iter()
                    .flat_map(|d| cell.entities(d));
                let factors = facets
                    .filter(|&facet| !cell.contains(facet, entity))
                    .map(|facet| cell.facet_function(facet));
                scalar(
                    factors.fold(Polynomial::unit(Monomial::ONE), |product, factor| {
                        product.times(&factor)
                    }),
                )
            }
        }
    }

    /// The inner points of the grid that cuts each edge into `divisions` parts.
    fn lattice(&self, divisions: i64) -> Result<Value> {
        if divisions > MAX_SPACE_DEGREE {
            return Err(Error::new(format!(
                "a lattice may have up to {MAX_SPACE_DEGREE} divisions"
            )));
        }
        let cell = self.geometry.cell;
        let d = cell.dimension();
        let n = divisions.max(0) as usize;
        let lattice = Lattice::new(cell, n);
        let coordinate = |&i: &usize| {
            Q::from(cell.vertex(0)[0]) + ratio(i as i64 * cell.side() as i64, n as u64)
        };
        let points = Monomial::up_to(d, d * n)
            .into_iter()
            .filter(|index| lattice.is_inner(index.powers()));
        Ok(Value::Points(
            points
                .map(|index| index.powers()[..d].iter().map(coordinate).collect())
                .collect(),
        ))
    }

    fn point(&mut self, point: &Expr) -> Result<Vec<Q>> {
        let d = self.geometry.cell.dimension();
        self.read(point, |value| {
            let entries = &value.field()?.entries;
            if entries.len() != d {
                return Err(Error::new(format!(
                    "a point of this entity has {d} coordinates"
                )));
            }
            entries
                .iter()
                .map(|entry| Value::Field(Tensor::scalar(entry.clone())).rational())
                .collect()
        })
    }
}
