//! Reads the conditions of `subspace(...)`.

use super::{
    conditions::{Condition, Demand},
    evaluator::{Evaluator, Site},
    geometry::Geometry,
    value::{Field, Value},
};
use crate::{
    cell::{Cell, Chart},
    exact::Q,
    mapping::Mapping,
    tensor::{Binary, Tensor},
    text::{Argument, Comparison, Error, Expr, ExprKind, Infix, Locate, Result, Role, names},
};

const MAX_ORDER: i64 = 20;

/// The options of `continuous`.
#[derive(Clone, Copy)]
enum Qualifier {
    Order,
    At,
    Through,
}

impl Evaluator<'_> {
    pub(super) fn subspace(&mut self, space: &Expr, arguments: &[Argument]) -> Result<Value> {
        let members = self.read(space, |space| Ok(space.members()?.to_vec()))?;
        let Some(first) = members.first() else {
            return Ok(Value::Span(members));
        };
        let unknown = self.geometry.unknown(Mapping::Identity, &first.shape);
        let mut conditions = Vec::new();
        for argument in arguments {
            conditions.extend(
                self.conditions(&unknown, argument)
                    .map_err(|error| error.at(&argument.value.place))?,
            );
        }
        self.geometry
            .subspace(&members, &conditions)
            .map(Value::Span)
    }

    /// The members whose inner products with `tests` have no mean.
    pub(super) fn orthogonal_part(&self, members: &[Field], tests: &[Field]) -> Result<Value> {
        let geometry = self.geometry;
        let Some(first) = members.first() else {
            return Ok(Value::Span(Vec::new()));
        };
        let unknown = geometry.unknown(Mapping::Identity, &first.shape);
        let condition = |test| {
            Condition::new(
                geometry,
                &unknown.binary(geometry, Binary::Inner, test)?,
                Demand::HasNoMean,
            )
        };
        geometry
            .subspace(
                members,
                &tests.iter().map(condition).collect::<Result<Vec<_>>>()?,
            )
            .map(Value::Span)
    }

    fn conditions(&mut self, unknown: &Field, argument: &Argument) -> Result<Vec<Condition>> {
        let geometry = self.geometry;
        let (quantity, space) = match (&argument.role, &argument.value.kind) {
            (Role::Positional, ExprKind::Call(name, _, arguments))
                if names::same(name, "continuous") =>
            {
                return self.continuity(unknown, arguments);
            }
            (Role::Positional, ExprKind::Chain(left, rest)) if matches!(&rest[..], [(Infix::Compare(Comparison::EQUAL), Expr { kind: ExprKind::Number(zero), .. })] if zero.is_zero()) => {
                (self.quantity(unknown, geometry, left)?, Vec::new())
            }
            (Role::Member(left), _) => (
                self.quantity(unknown, geometry, left)?,
                self.evaluate(&argument.value)?.members()?.to_vec(),
            ),
            (Role::Binding(name), _) if name == "u" => (
                unknown.clone(),
                self.evaluate(&argument.value)?.members()?.to_vec(),
            ),
            _ => {
                return Err(Error::new("expected a condition on `u`")
                    .help("such as continuous(u), div(u) in P(0), or div(u) == 0"));
            }
        };
        if let Some(other) = space.iter().find(|member| member.shape != quantity.shape) {
            return Err(quantity.mismatch("compare", other));
        }
        let space = space
            .iter()
            .map(|member| geometry.separate(member))
            .collect();
        Ok(vec![Condition::new(
            geometry,
            &quantity,
            Demand::Within(space),
        )?])
    }

    /// An expression in `u`, with `n` and `t` those of `part`.
    fn quantity(&self, unknown: &Field, part: &Geometry, expr: &Expr) -> Result<Field> {
        let geometry = self.geometry;
        let site = Site::Quantity {
            unknown,
            part,
            entity: geometry.cell.interior(),
            position: geometry.position_from(&geometry.centre()),
        };
        self.at(site).read(expr, |value| match value {
            Value::Span(members) => Ok(Tensor::vector(
                members
                    .iter()
                    .flat_map(|member| member.entries.clone())
                    .collect(),
            )),
            _ => value.field().cloned(),
        })
    }

    /// `continuous(quantity, order = r, at = points, through = points)`.
    fn continuity(&mut self, unknown: &Field, arguments: &[Argument]) -> Result<Vec<Condition>> {
        let geometry = self.geometry;
        let misused = || {
            Error::new("wrong arguments for `continuous`")
                .help("it is called like continuous(u, order = 1)")
        };
        let expr = arguments
            .first()
            .and_then(Argument::plain)
            .ok_or_else(misused)?;
        let mut order = 0;
        let mut interfaces = geometry.split.interfaces();
        let mut points: Option<Vec<Vec<Q>>> = None;
        for Argument { role, value } in &arguments[1..] {
            let Role::Named(key) = role else {
                return Err(misused());
            };
            let qualifiers = [
                ("order", Qualifier::Order),
                ("at", Qualifier::At),
                ("through", Qualifier::Through),
            ];
            match names::choose("argument", key, &qualifiers)
                .map_err(|error| error.at(&value.place))?
            {
                Qualifier::Order => order = self.read(value, |value| value.whole(MAX_ORDER))?,
                Qualifier::At => points = Some(self.read(value, Value::points)?),
                Qualifier::Through => {
                    let points = self.read(value, Value::points)?;
                    interfaces.retain(|interface| {
                        points.iter().any(|point| interface.chart.holds(point))
                    });
                    if interfaces.is_empty() {
                        return Err(value
                            .place
                            .error("no inner facet goes through these points"));
                    }
                }
            }
        }
        let mut conditions = Vec::new();
        let Some(points) = points else {
            for interface in interfaces {
                let quantity = self.quantity(unknown, &geometry.part(&interface.chart), expr)?;
                let demand = Demand::Agrees {
                    place: interface.chart,
                    subcells: interface.subcells,
                    order,
                };
                conditions.push(Condition::new(geometry, &quantity, demand)?);
            }
            return Ok(conditions);
        };
        let quantity = self.quantity(unknown, geometry, expr)?;
        for point in points {
            let around: Vec<usize> = geometry.split.holding(&point).collect();
            if around.len() < 2 {
                return Err(Error::new("subcells do not meet at one of these points"));
            }
            for pair in around.windows(2) {
                let place = Chart::in_order(Cell::Point, std::slice::from_ref(&point));
                conditions.push(Condition::new(
                    geometry,
                    &quantity,
                    Demand::Agrees {
                        place,
                        subcells: [pair[0], pair[1]],
                        order,
                    },
                )?);
            }
        }
        Ok(conditions)
    }
}
