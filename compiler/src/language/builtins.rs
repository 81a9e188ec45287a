//! The functions of the spec language.

use super::{
    evaluator::{Evaluator, Site},
    function::Function,
    geometry::Geometry,
    polynomials::{bernstein_duals, complement, monomial_in, orthogonal_polynomials},
    value::{Field, Value, limit_members},
    vocabulary::{Builtin, Degree, Property, Word},
};
use crate::{
    cell::{CellGeometry, CellKind, CellTopology, Entity, Lattice},
    exact::{Monomial, Polynomial, Q},
    tensor::{Binary, Calculus, Tensor},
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
        let positional: Option<Vec<&Expr>> = arguments.iter().map(Argument::plain).collect();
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
            (Builtin::Grid(grid), Some([count]), _) => geometry
                .grid(grid, self.read(count, Value::integer)?)
                .map(Value::Points),
            (Builtin::Matrix, Some([space]), _) => {
                let d = geometry.dimension();
                let entry = self.evaluate(space)?;
                let row = self.product_space(&vec![entry; d])?;
                self.product_space(&vec![row; d])
            }
            (Builtin::Identity, Some([size]), _) => {
                let n = self.read(size, |size| size.whole(3))?.max(1);
                let entries = (0..n * n).map(|at| geometry.fraction((at / n == at % n).into(), 1));
                Ok(Value::Field(Tensor {
                    shape: vec![n, n],
                    entries: entries.collect(),
                }))
            }
            (Builtin::Range, Some([first, last]), _) => {
                let range = self.read(first, Value::integer)?..=self.read(last, Value::integer)?;
                limit_members(range.clone().count())?;
                Ok(Value::Sequence(range.map(Value::number).collect()))
            }
            (Builtin::Piecewise, Some([space]), _) => self.piecewise(space),
            (
                Builtin::Subspace,
                _,
                [
                    Argument {
                        role: Role::Positional,
                        value,
                    },
                    conditions @ ..,
                ],
            ) => self.subspace(value, conditions),
            (Builtin::Derivatives, Some([operand, first, last]), _) => {
                self.derivatives(operand, [first, last])
            }
            (Builtin::Koszul, Some([form, degree]), _) => {
                let degree = self.read(degree, Value::integer)?;
                self.evaluate(form)?.map(|u| geometry.koszul(u, degree))
            }
            (Builtin::Poincare, Some([form, degree]), _) => {
                let degree = self.read(degree, Value::integer)?;
                self.evaluate(form)?.map(|u| geometry.poincare(u, degree))
            }
            (Builtin::Legendre, Some([degree, argument]), _) => {
                let degree = self.read(degree, |degree| degree.whole(MAX_SPACE_DEGREE))?;
                self.evaluate(argument)?
                    .map(|x| legendre(geometry, degree, x.as_scalar()?).map(Tensor::scalar))
            }
            (Builtin::Bernstein, Some([degree]), _) if geometry.cell.is_simplex() => {
                let degree = self.read(degree, |degree| degree.whole(MAX_SPACE_DEGREE))?;
                geometry
                    .spend(Monomial::count_up_to(geometry.cell.dimension(), degree).pow(3) / 4)?;
                Ok(Value::scalars(&bernstein_duals(geometry.cell, degree)))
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
        let work_for_each = match cell.kind() {
            _ if !dense => 4,
            // Their orthogonal polynomials have few terms.
            CellKind::Box if counted != Degree::Exactly => indices.len() / 16,
            _ => Monomial::count_up_to(d, degree) * (degree + 1),
        };
        self.geometry.spend(indices.len() * work_for_each)?;
        let centred = Geometry::coordinates_from(&self.geometry.centre());
        Ok(Value::scalars(&match counted {
            Degree::Exactly => indices
                .iter()
                .map(|&index| monomial_in(&centred, index))
                .collect(),
            _ if dense => orthogonal_polynomials(cell, &indices, counted),
            _ => indices.into_iter().map(Polynomial::unit).collect(),
        }))
    }

    /// Each member of a space on each subcell alone.
    fn piecewise(&mut self, space: &Expr) -> Result<Value> {
        let Geometry {
            graph, split, cell, ..
        } = self.geometry;
        if split.count() == 1 && cell.dimension() == self.geometry.dimension() {
            return Err(Error::new("`piecewise` needs a cell that is split")
                .help("add a key such as split = \"alfeld\""));
        }
        let members = self.read(space, |space| Ok(space.members()?.to_vec()))?;
        limit_members(members.len() * split.count())?;
        let confined = |member: &Field, subcell| {
            member.map(|entry| Ok(entry.formula_on(graph, subcell).on(Some(subcell))))
        };
        let all = (0..split.count())
            .flat_map(|subcell| members.iter().map(move |member| confined(member, subcell)));
        all.collect::<Result<_>>().map(Value::Span)
    }

    /// The Cartesian partial derivatives whose orders are in a range.
    fn derivatives(&mut self, operand: &Expr, range: [&Expr; 2]) -> Result<Value> {
        let geometry = self.geometry;
        let operand = self.read(operand, |value| value.field().cloned())?;
        let [first, last] =
            range.map(|order| self.read(order, |order| order.whole(MAX_SPACE_DEGREE)));
        let (first, orders) = (first?, Monomial::up_to(geometry.dimension(), last?));
        limit_members(orders.len())?;
        let mut all = vec![operand];
        for (axis, lower) in orders.iter().filter_map(|order| order.split()) {
            all.push(
                all[lower.position(geometry.dimension())]
                    .map(|entry| geometry.derivative(entry, axis))?,
            );
        }
        Ok(Value::Span(all.split_off(
            orders.partition_point(|order| order.degree() < first),
        )))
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
            _ => Err(value.expected("vertices, edges, faces, facets, axes or range(a, b)")),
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
        let space = self.read(space, |space| Ok(Value::Span(space.members()?.to_vec())))?;
        let mut lower = None;
        let mut weight = None;
        for Argument { role, value } in options {
            let Role::Named(key) = role else {
                return Err(value.place.error("write `to = ...` or `weight = ...`"));
            };
            let is_weight = names::choose("argument", key, &[("to", false), ("weight", true)])
                .map_err(|e| e.at(&value.place))?;
            let given = self.read(value, |value| match is_weight {
                true => value.field()?.as_scalar().map(|_| value.clone()),
                false => value.members().map(|_| value.clone()),
            })?;
            if (if is_weight { &mut weight } else { &mut lower })
                .replace(given)
                .is_some()
            {
                return Err(value.place.error(format!("`{key}` is given twice")));
            }
        }
        let lower = lower.ok_or_else(|| Error::new("`orthogonal` needs the space `to = ...`"))?;
        let weight = weight.unwrap_or(Value::number(1));
        let (Ok(space), Ok(lower), Ok([weight])) = (
            space.polynomials(),
            lower.polynomials(),
            weight.polynomials().as_deref().map(|one| [one[0].clone()]),
        ) else {
            let tests = lower.combine(&weight, |test, weight| {
                test.binary(self.geometry, Binary::Outer, weight)
            })?;
            return self.orthogonal_part(space.members()?, tests.members()?);
        };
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
            Property::Normals => part().normals().map(Value::Span),
            Property::Hat => {
                let pieces = self.geometry.split.hat(&cell.chart_of(entity).centre());
                let pieces = pieces.ok_or_else(|| {
                    Error::new("`hat` takes an entity whose barycentre is a vertex of the split")
                })?;
                let pieces = pieces
                    .iter()
                    .enumerate()
                    .map(|(subcell, piece)| Function::polynomial(piece).on(Some(subcell)));
                Ok(Value::Field(Tensor::scalar(
                    self.geometry.sum(pieces.collect()),
                )))
            }
            Property::Lambda if entity.dimension + 1 == cell.dimension() => {
                scalar(cell.facet_function(entity))
            }
            Property::Lambda => Err(Error::new("`lambda` takes a facet")
                .help("bubble(v) is the function that is 1 at vertex v")),
            Property::Bubble => scalar(cell.bubble(entity)),
        }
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

/// Pₙ(x), from (m + 1) Pₘ₊₁ = (2m + 1) x Pₘ − m Pₘ₋₁.
fn legendre(geometry: &Geometry, degree: usize, x: &Function) -> Result<Function> {
    let mut pair = [Function::default(), geometry.fraction(1, 1)];
    for m in 0..degree as i64 {
        let share = |count: i64, of: &Function| {
            geometry.product(&geometry.fraction(count, m as u64 + 1), of)
        };
        pair[0] = geometry.sum(vec![
            share(2 * m + 1, &geometry.product(x, &pair[1])?)?,
            share(-m, &pair[0])?,
        ]);
        pair.swap(0, 1);
    }
    Ok(std::mem::take(&mut pair[1]))
}
