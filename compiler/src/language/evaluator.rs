//! Evaluates names and operators; calls are in `builtins`.

use super::{
    function::Function,
    geometry::Geometry,
    value::{Field, Value},
    vocabulary::Keyword,
};
use crate::{
    cell::{CellKind, CellTopology},
    exact::{Monomial, Polynomial, Q},
    spec::Abbreviation,
    tensor::{Calculus, Tensor},
    text::{Argument, Error, Expr, ExprKind, Infix, Locate, Result, names},
};

/// Definitions may use one another this deep, which with the parser's limit bounds the recursion.
const MAX_DEPTH: usize = 160;

/// The part of a spec that an expression stands in, which decides what its names mean.
pub(crate) enum Site<'a> {
    /// `space`, or a degree: on the cell.
    Space,
    /// `moment` or `value`: on the cell, with the unknown and the entity at hand.
    Quantity {
        unknown: &'a Field,
        part: &'a Geometry<'a>,
        entity: crate::Entity,
        position: Field,
    },
    /// `against` or `at`: on the entity alone.
    Test,
}

pub(crate) struct Evaluator<'a> {
    pub(super) geometry: &'a Geometry<'a>,
    pub(super) site: Site<'a>,
    degree: usize,
    definitions: &'a [Abbreviation],
    pub(super) bound: Vec<(String, Value)>,
    expanding: Vec<&'a str>,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        geometry: &'a Geometry<'a>,
        site: Site<'a>,
        degree: usize,
        definitions: &'a [Abbreviation],
    ) -> Self {
        Self {
            geometry,
            site,
            degree,
            definitions,
            bound: Vec::new(),
            expanding: Vec::new(),
            depth: 0,
        }
    }

    /// One that knows all that this one does, at another site.
    pub(super) fn at<'b>(&'b self, site: Site<'b>) -> Evaluator<'b> {
        Evaluator {
            site,
            bound: self.bound.clone(),
            expanding: self.expanding.clone(),
            ..*self
        }
    }

    /// Evaluates `expr` and reads the result with `read`, pointing any error at the expression.
    pub fn read<T>(&mut self, expr: &Expr, read: impl FnOnce(&Value) -> Result<T>) -> Result<T> {
        read(&self.evaluate(expr)?).map_err(|error| error.at(&expr.place))
    }

    pub fn evaluate(&mut self, expr: &Expr) -> Result<Value> {
        if self.depth == MAX_DEPTH {
            return Err(expr.place.error("these definitions are nested too deeply"));
        }
        self.depth += 1;
        let value = self.geometry.spend(8).and_then(|()| self.dispatch(expr));
        self.depth -= 1;
        value.map_err(|error| error.at(&expr.place))
    }

    fn dispatch(&mut self, expr: &Expr) -> Result<Value> {
        let geometry = self.geometry;
        match &expr.kind {
            ExprKind::Number(value) => Ok(Value::number(value.clone())),
            ExprKind::Name(name) => self.name(name),
            ExprKind::List(members) => self.list(members),
            ExprKind::Negate(operand) => self
                .evaluate(operand)?
                .map(|field| field.map(|entry| geometry.negative(entry))),
            ExprKind::Power(base, exponent) => self.power(base, exponent),
            ExprKind::Index(base, index) => {
                let index = self.read(index, Value::integer)?;
                self.evaluate(base)?.map(|field| field.at(index))
            }
            ExprKind::Chain(first, rest) => {
                rest.iter()
                    .try_fold(self.evaluate(first)?, |left, (operator, right)| {
                        let value = self.evaluate(right)?;
                        self.infix(left, *operator, &value)
                            .map_err(|error| error.at(&right.place))
                    })
            }
            ExprKind::Call(name, place, arguments) => {
                let mut own = self
                    .definitions
                    .iter()
                    .filter(|own| !own.parameters.is_empty());
                match own.find(|own| own.name == *name) {
                    Some(abbreviation) => self.expand(abbreviation, arguments),
                    None => self.call(name, place, arguments),
                }
            }
        }
    }

    /// A vector of functions, or with spaces among the components, the product space.
    fn list(&mut self, members: &[Expr]) -> Result<Value> {
        let values = members
            .iter()
            .map(|member| self.evaluate(member))
            .collect::<Result<Vec<_>>>()?;
        if let Ok(fields) = values
            .iter()
            .map(|value| value.field().cloned())
            .collect::<Result<Vec<_>>>()
        {
            return Tensor::stack(&fields).map(Value::Field);
        }
        self.product_space(&values)
    }

    pub(super) fn product_space(&self, components: &[Value]) -> Result<Value> {
        let mut space = Value::Span(Vec::new());
        for (slot, component) in components.iter().enumerate() {
            let non_zero =
                |member: &&Field| member.entries.iter().any(|entry| !entry.terms.is_empty());
            let placed = component.members()?.iter().filter(non_zero).map(|member| {
                let mut row = vec![member.map(|_| Ok(Function::default()))?; components.len()];
                row[slot] = member.clone();
                Tensor::stack(&row)
            });
            space = space.join(&Value::Span(placed.collect::<Result<_>>()?))?;
        }
        Ok(space)
    }

    fn power(&mut self, base: &Expr, exponent: &Expr) -> Result<Value> {
        let geometry = self.geometry;
        let count = self.read(exponent, Value::integer)?;
        let base = self.read(base, |value| Ok(value.field()?.as_scalar()?.clone()))?;
        let base = if count < 0 {
            self.reciprocal(&base)?
        } else {
            base
        };
        let product = (0..count.abs()).try_fold(geometry.fraction(1, 1), |product, _| {
            geometry.product(&product, &base)
        });
        Ok(Value::Field(Tensor::scalar(product?)))
    }

    fn reciprocal(&self, divisor: &Function) -> Result<Function> {
        let graph = self.geometry.graph;
        if self.geometry.cell.kind() == CellKind::Pyramid
            && let Some(polynomial) = divisor.as_polynomial()
            && let [(monomial, factor)] = polynomial.terms()
            && let [0, 0, power @ (1..)] = monomial.powers()
        {
            let inverse = Polynomial::unit(Monomial::ONE.over_z(power));
            return Ok(Function::polynomial(&inverse.scaled(&(Q::ONE / factor))));
        }
        let parts = divisor.terms.iter().map(|term| {
            Function {
                terms: vec![term.clone()],
            }
            .as_constant()
        });
        match parts
            .collect::<Option<Vec<_>>>()
            .map(|parts| graph.sum(parts))
        {
            None => Err(Error::new(
                "shape functions are polynomials: only constants can divide, and on a pyramid the powers of X[2]",
            )),
            Some(constant) if constant.is_zero() => Err(Error::new("division by zero")),
            Some(constant) => Ok(Function::constant(&graph.reciprocal(&constant))),
        }
    }

    pub(super) fn infix(&self, left: Value, operator: Infix, right: &Value) -> Result<Value> {
        let spans = matches!(left, Value::Span(_)) || matches!(right, Value::Span(_));
        match operator {
            Infix::Or => Ok(Value::Truth(left.truth()? | right.truth()?)),
            Infix::And => Ok(Value::Truth(left.truth()? & right.truth()?)),
            Infix::Compare(comparison) => Ok(Value::Truth(
                comparison.holds(left.rational()?.cmp(&right.rational()?)),
            )),
            Infix::Add if spans => left.join(right),
            Infix::Subtract if spans => Err(Error::new("spaces cannot be subtracted")
                .help("use orthogonal(A, to = B), or [[constraints]]")),
            Infix::Divide => {
                let inverse = self.reciprocal(right.field()?.as_scalar()?)?;
                self.infix(
                    left,
                    Infix::Multiply,
                    &Value::Field(Tensor::scalar(inverse)),
                )
            }
            _ => left.combine(right, |a, b| a.infix(self.geometry, operator, b)),
        }
    }

    fn name(&mut self, typed: &str) -> Result<Value> {
        let mut plain = self
            .definitions
            .iter()
            .filter(|own| own.parameters.is_empty());
        let own = self
            .bound
            .iter()
            .map(|(name, _)| name)
            .chain(plain.clone().map(|own| &own.name));
        let known = own
            .map(String::as_str)
            .chain(Keyword::NAMES.map(|(name, _)| name));
        let name = names::resolve(typed, known.clone())
            .ok_or_else(|| names::unknown("name", typed, known))?
            .to_owned();
        if let Some((_, value)) = self.bound.iter().rev().find(|(bound, _)| *bound == name) {
            return Ok(value.clone());
        }
        match plain.find(|own| own.name == name) {
            Some(abbreviation) => self.expand(abbreviation, &[]),
            None => self.built_in_name(&name),
        }
    }

    fn expand(&mut self, abbreviation: &'a Abbreviation, arguments: &[Argument]) -> Result<Value> {
        let Abbreviation {
            name,
            parameters,
            body,
        } = abbreviation;
        let given: Vec<&Expr> = arguments.iter().map_while(Argument::plain).collect();
        if given.len() != parameters.len() || given.len() != arguments.len() {
            return Err(Error::new(format!(
                "`{name}` is called like {name}({})",
                parameters.join(", ")
            )));
        }
        let values = given
            .into_iter()
            .map(|argument| self.evaluate(argument))
            .collect::<Result<Vec<_>>>()?;
        if self.expanding.contains(&name.as_str()) {
            return Err(Error::new(format!(
                "`{name}` is defined in terms of itself"
            )));
        }
        self.expanding.push(name);
        self.bound.extend(parameters.iter().cloned().zip(values));
        let value = self.evaluate(body);
        self.bound.truncate(self.bound.len() - parameters.len());
        self.expanding.pop();
        value
    }

    fn built_in_name(&self, name: &str) -> Result<Value> {
        let geometry = self.geometry;
        let cell = self.geometry.cell;
        let misplaced =
            |home: &str| Err(Error::new(format!("`{name}` has a meaning only in {home}")));
        let part = if let Site::Quantity { part, .. } = &self.site {
            part
        } else {
            geometry
        };
        let mut keywords = Keyword::NAMES.into_iter();
        let (_, keyword) = keywords
            .find(|&(known, _)| known == name)
            .expect("the name was resolved");
        Ok(match (keyword, &self.site) {
            (Keyword::Degree, _) => Value::number(self.degree),
            (Keyword::Dimension, _) => Value::number(geometry.dimension()),
            (Keyword::Is(kind), _) => Value::Truth(cell.kind() == kind),
            (Keyword::Axes, _) => {
                Value::Sequence((0..cell.dimension()).map(Value::number).collect())
            }
            (Keyword::Position, Site::Quantity { position, .. }) => Value::Field(position.clone()),
            (Keyword::Position, _) => Value::Field(geometry.position_from(&geometry.centre())),
            (Keyword::Coordinates, _) => {
                let coordinate =
                    |axis| Function::polynomial(&Polynomial::unit(Monomial::variable(axis)));
                Value::Field(Tensor::vector(
                    (0..cell.dimension()).map(coordinate).collect(),
                ))
            }
            (Keyword::Unknown, Site::Quantity { unknown, .. }) => Value::Field((*unknown).clone()),
            (Keyword::Unknown, _) => {
                return misplaced("`moment`, `value` and the conditions of `subspace`");
            }
            (Keyword::Tangent | Keyword::Normal | Keyword::Entity, Site::Space) => {
                return misplaced("[[dofs]], or in a sum that names it");
            }
            (Keyword::Tangent, _) if part.cell.dimension() == 1 => Value::Field(part.tangent(0)),
            (Keyword::Tangent, _) => {
                return Err(Error::new("only an edge has one tangent `t`").help("use tangents(F)"));
            }
            (Keyword::Normal, _) => Value::Field(part.normal()?),
            (Keyword::Cell, Site::Test) if cell.dimension() < geometry.dimension() => {
                return Err(Error::new(
                    "`against` lives on the entity, which is called F, and cannot see the cell K",
                ));
            }
            (Keyword::Entity, Site::Quantity { entity, .. }) => Value::Entity(*entity),
            (Keyword::Cell | Keyword::Entity, _) => Value::Entity(cell.interior()),
            (Keyword::All(entities), _) => {
                let dimension = entities.dimension(cell);
                Value::Sequence(
                    dimension
                        .into_iter()
                        .flat_map(|d| cell.entities(d))
                        .map(Value::Entity)
                        .collect(),
                )
            }
        })
    }
}
