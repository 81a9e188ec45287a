//! Gives meaning to the names in an expression, and evaluates it into the graph.

use super::{Closure, Data, Graph, Leaf, Scalar, Side, data::Kind, math::Function as Elementary};
use crate::{Error, Function, Mesh, Result, Space};
use std::{cell::RefCell, collections::HashMap, sync::Arc};
use unisolve_compiler::{
    Jet,
    exact::{Monomial, to_f64},
    tensor::{Tensor, describe},
    text::{Expr, ExprKind, Infix, Place, names},
};
use unisolve_elements::prelude::*;

/// Definitions may use one another this deep, which with the parser's limit bounds the recursion.
const MAX_DEFINITION_DEPTH: usize = 12;

const NAMES: [&str; 12] = [
    "x", "y", "z", "pi", "dx", "ds", "dS", "r", "theta", "n", "h", "I",
];
/// Users' names may hide the others.
const RESERVED: usize = 7;

pub(crate) type Field = Tensor<Scalar>;

/// Where an integral is taken: over the given cells or facets, or over all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Measure {
    Cells(Option<Vec<u32>>),
    Boundary(Option<Vec<u32>>),
    Inner(Option<Vec<u32>>),
}

#[derive(Clone)]
pub(crate) enum Role {
    Trial(usize),
    Test(usize),
    Known(Function),
}

/// A finite element function that expressions can name.
pub(crate) struct Symbol {
    pub name: String,
    pub space: Space,
    pub role: Role,
}

/// A named datum, with the shape that it must have if that is fixed.
#[derive(Clone)]
pub(crate) struct Definition {
    pub name: String,
    pub data: Data,
    pub shape: Option<Vec<usize>>,
}

pub(crate) struct Scope {
    pub mesh: Mesh,
    pub graph: Graph,
    pub symbols: Vec<Symbol>,
    definitions: Vec<Definition>,
    /// Each definition that was reached: `None` while it is being evaluated.
    values: RefCell<HashMap<String, Option<Field>>>,
    pub closures: RefCell<Vec<Closure>>,
    pub regions: RefCell<Vec<Arc<[bool]>>>,
    pub measures: RefCell<Vec<Measure>>,
}

impl Scope {
    pub fn new(mesh: &Mesh) -> Self {
        Self {
            mesh: mesh.clone(),
            graph: Graph::new(mesh.dimension()),
            symbols: Vec::new(),
            definitions: Vec::new(),
            values: Default::default(),
            closures: Default::default(),
            regions: Default::default(),
            measures: Default::default(),
        }
    }

    fn own_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.symbols
            .iter()
            .map(|symbol| symbol.name.as_str())
            .chain(
                self.definitions
                    .iter()
                    .map(|definition| definition.name.as_str()),
            )
    }

    /// The name as expressions spell it, if it is free.
    fn claim(&self, name: &str) -> Result<String> {
        let Ok(ExprKind::Name(name)) = Expr::parse("name", name).map(|expr| expr.kind) else {
            return Err(
                Error::new(format!("`{name}` cannot be used in expressions"))
                    .help("a name consists of letters, digits and `_`"),
            );
        };
        if self
            .own_names()
            .chain(NAMES[..RESERVED].iter().copied())
            .any(|taken| taken == name)
        {
            return Err(Error::new(format!("the name `{name}` is taken")));
        }
        Ok(name)
    }

    pub fn with(mesh: &Mesh, definitions: &[Definition]) -> Result<Self> {
        let mut scope = Self::new(mesh);
        for definition in definitions {
            let name = scope
                .claim(&definition.name)
                .map_err(|error| error.near(definition.data.place()))?;
            scope.definitions.push(Definition {
                name,
                ..definition.clone()
            });
        }
        Ok(scope)
    }

    /// Adds a finite element function, and gives its number.
    pub fn bind(&mut self, name: &str, space: &Space, role: Role) -> Result<usize> {
        self.symbols.push(Symbol {
            name: self.claim(name)?,
            space: space.clone(),
            role,
        });
        Ok(self.symbols.len() - 1)
    }

    /// Adds a finite element function that no text can name, and gives its number.
    pub fn bind_unnamed(&mut self, space: &Space, role: Role) -> usize {
        self.symbols.push(Symbol {
            name: String::new(),
            space: space.clone(),
            role,
        });
        self.symbols.len() - 1
    }

    pub fn symbol(&self, symbol: usize) -> Field {
        let element = self.symbols[symbol].space.element();
        let component = |component| {
            self.graph.leaf(Leaf::Jet(
                Side::Only,
                symbol,
                Jet {
                    derivative: Monomial::ONE,
                    component,
                },
            ))
        };
        Tensor {
            shape: element.data().shape.clone(),
            entries: (0..element.components()).map(component).collect(),
        }
    }

    /// The highest polynomial degree among some expressions.
    pub fn degree(&self, of: &[Scalar]) -> super::Degree {
        self.graph.degree(of, &|symbol| {
            self.symbols[symbol].space.element().polynomial_degree()
        })
    }

    /// Evaluates a text of the program's own.
    pub fn text(&self, text: &str) -> Result<Field> {
        self.data(&text.into())
    }

    /// The same, for a text that is a scalar.
    pub fn form(&self, text: &str) -> Result<Scalar> {
        self.text(text)?.as_scalar().copied()
    }

    pub fn data(&self, data: &Data) -> Result<Field> {
        let tensor = |shape: &Vec<usize>, entry: &dyn Fn(usize) -> Scalar| Tensor {
            shape: shape.clone(),
            entries: (0..shape.iter().product()).map(entry).collect(),
        };
        match &data.0 {
            Kind::Text(expr) => self.evaluate(expr.as_ref().map_err(Error::clone)?),
            Kind::Constant(shape, values) => Ok(tensor(shape, &|i| values[i].into())),
            Kind::Closure(shape, closure) => {
                self.closures.borrow_mut().push(closure.clone());
                let number = self.closures.borrow().len() - 1;
                Ok(tensor(shape, &|component| {
                    self.graph
                        .leaf(Leaf::Closure(number, component, Monomial::ONE))
                }))
            }
            Kind::ByRegion(parts, place) => self
                .by_region(parts)
                .map_err(|error| error.near(place.as_ref())),
        }
    }

    /// A datum that must have the given shape, which a plain 0 has too, and involve no unknown.
    pub fn shaped(&self, what: &str, data: &Data, shape: &[usize]) -> Result<Field> {
        let field = self.data(data)?;
        if field.shape.is_empty() && field.entries[0].is_zero() {
            return Ok(Tensor {
                shape: shape.to_vec(),
                entries: vec![Scalar::ZERO; shape.iter().product()],
            });
        }
        let unknown = |leaf: &Leaf| matches!(*leaf, Leaf::Jet(_, symbol, _) if !matches!(self.symbols[symbol].role, Role::Known(_)));
        let fault = match field.shape == shape {
            false => format!(
                "{what} must be {}, but this is {}",
                describe(shape),
                describe(&field.shape)
            ),
            true if self.graph.leaves(&field.entries).iter().any(unknown) => {
                format!("{what} must not depend on the unknowns")
            }
            true => return Ok(field),
        };
        Err(Error::new(fault).near(data.place()))
    }

    /// 1 on the given cells and 0 elsewhere.
    fn indicator(&self, cells: &[u32]) -> Scalar {
        let mut inside = vec![false; self.mesh.cell_count()];
        cells.iter().for_each(|&cell| inside[cell as usize] = true);
        self.regions.borrow_mut().push(inside.into());
        self.graph
            .leaf(Leaf::Region(Side::Only, self.regions.borrow().len() - 1))
    }

    fn by_region(&self, parts: &[(String, Option<Place>, Data)]) -> Result<Field> {
        let mut owners: Vec<Option<&str>> = vec![None; self.mesh.cell_count()];
        let mut values = Vec::new();
        let mut has_default = false;
        for (label, place, data) in parts {
            let cells = match self.mesh.region(label) {
                Err(_) if names::same(label, "default") => {
                    has_default = true;
                    values.insert(0, (Scalar::ONE, self.data(data)?));
                    continue;
                }
                found => found.map_err(|error| error.near(place.as_ref()))?,
            };
            if let Some(other) = cells
                .iter()
                .find_map(|&cell| owners[cell as usize].replace(label))
            {
                return Err(Error::new(format!(
                    "the regions `{other}` and `{label}` overlap, and both are given a value"
                ))
                .near(place.as_ref()));
            }
            values.push((self.indicator(&cells), self.data(data)?));
        }
        if let Some(cell) = owners
            .iter()
            .position(Option::is_none)
            .filter(|_| !has_default)
        {
            let home = self
                .mesh
                .groups_of(self.mesh.dimension())
                .find(|region| region.members.contains(&(cell as u32)));
            let home = home.map_or("no region".to_owned(), |region| {
                format!("region {}", region.group)
            });
            return Err(Error::new(format!(
                "no value is given for cell {}, which is in {home}",
                self.mesh.tag(cell)
            ))
            .help("add its region, or `default`"));
        }
        let mut values = values.into_iter();
        let first = values.next().expect("every cell has a value").1;
        values.try_fold(first, |so_far, (inside, value)| {
            self.choose(inside, value, so_far)
        })
    }

    /// `yes` where the condition holds and `no` elsewhere. A plain 0 fits any shape.
    pub(super) fn choose(&self, condition: Scalar, yes: Field, no: Field) -> Result<Field> {
        let fits = |a: &Field, b: &Field| a.shape == b.shape || a.entries == [Scalar::ZERO];
        let model = if fits(&no, &yes) {
            &yes
        } else if fits(&yes, &no) {
            &no
        } else {
            return Err(yes.mismatch("choose between", &no));
        };
        let entry = |i: usize| {
            self.graph.select(
                condition,
                yes.entries[i % yes.entries.len()],
                no.entries[i % no.entries.len()],
            )
        };
        Ok(Tensor {
            shape: model.shape.clone(),
            entries: (0..model.entries.len()).map(entry).collect(),
        })
    }

    pub(super) fn evaluate(&self, expr: &Expr) -> Result<Field> {
        let graph = &self.graph;
        let field = match &expr.kind {
            ExprKind::Number(value) => Ok(Tensor::scalar(to_f64(value).into())),
            ExprKind::Name(name) => self.name(name),
            ExprKind::List(members) => Tensor::stack(
                &members
                    .iter()
                    .map(|member| self.evaluate(member))
                    .collect::<Result<Vec<_>>>()?,
            ),
            ExprKind::Negate(operand) => {
                self.evaluate(operand)?.map(|entry| Ok(entry.scaled(-1.0)))
            }
            ExprKind::Power(base, exponent) => Ok(Tensor::scalar(
                self.power(self.scalar(base)?, self.scalar(exponent)?),
            )),
            ExprKind::Index(base, index) => match self
                .scalar(index)?
                .constant()
                .filter(|index| index.fract() == 0.0)
            {
                Some(index) => self.evaluate(base)?.at(index as i64),
                None => Err(index.place.error("an index must be a whole number")),
            },
            ExprKind::Chain(first, rest) => self.chain(self.evaluate(first)?, rest),
            ExprKind::Call(name, place, arguments) => self.call(name, place, arguments),
        };
        let field = field
            .and_then(|field| graph.check().map(|()| field))
            .map_err(|error| error.at(&expr.place))?;
        if field.entries.iter().any(|entry| !entry.scale.is_finite()) {
            return Err(expr.place.error("this is not a finite number"));
        }
        Ok(field)
    }

    pub(super) fn scalar(&self, expr: &Expr) -> Result<Scalar> {
        self.evaluate(expr)?
            .as_scalar()
            .copied()
            .map_err(|error| error.at(&expr.place))
    }

    pub(super) fn power(&self, base: Scalar, exponent: Scalar) -> Scalar {
        exponent.constant().map_or_else(
            || self.graph.call(Elementary::Pow, &[base, exponent]),
            |exponent| self.graph.power(base, exponent),
        )
    }

    fn chain(&self, mut left: Field, rest: &[(Infix, Expr)]) -> Result<Field> {
        let graph = &self.graph;
        // A long sum is added up once, not term by term.
        let mut terms: Vec<Field> = Vec::new();
        for (operator, operand) in rest {
            let right = self.evaluate(operand)?;
            let scalars = || Ok::<_, Error>([*left.as_scalar()?, *right.as_scalar()?]);
            let not = |truth| graph.subtract(Scalar::ONE, truth);
            let result = match operator {
                Infix::Add | Infix::Subtract if left.shape == right.shape => {
                    terms.push(right.map(|entry| {
                        Ok(entry.scaled(if *operator == Infix::Add { 1.0 } else { -1.0 }))
                    })?);
                    continue;
                }
                Infix::Divide => right
                    .as_scalar()
                    .and_then(|&divisor| match divisor.is_zero() {
                        true => Err(Error::new("division by zero")),
                        false => {
                            left.map(|&entry| Ok(graph.multiply(entry, graph.power(divisor, -1.0))))
                        }
                    }),
                Infix::Compare(comparison) => scalars().map(|pair| {
                    Tensor::scalar(graph.call(Elementary::Compare(*comparison), &pair))
                }),
                Infix::And => scalars().map(|[a, b]| Tensor::scalar(graph.multiply(a, b))),
                Infix::Or => {
                    scalars().map(|[a, b]| Tensor::scalar(not(graph.multiply(not(a), not(b)))))
                }
                _ => left.infix(graph, *operator, &right),
            };
            left = result.map_err(|error| error.at(&operand.place))?;
        }
        for (i, entry) in left.entries.iter_mut().enumerate() {
            *entry = graph.add(terms.iter().map(|term| term.entries[i]).chain([*entry]));
        }
        Ok(left)
    }

    fn name(&self, typed: &str) -> Result<Field> {
        let known = self.own_names().chain(NAMES);
        let name = names::resolve(typed, known.clone())
            .ok_or_else(|| names::unknown("name", typed, known))?;
        if let Some(symbol) = self.symbols.iter().position(|symbol| symbol.name == name) {
            return Ok(self.symbol(symbol));
        }
        match self
            .definitions
            .iter()
            .find(|definition| definition.name == name)
        {
            Some(Definition {
                data, shape: None, ..
            }) => self.once(name, || self.data(data)),
            Some(Definition {
                data,
                shape: Some(shape),
                ..
            }) => self.once(name, || self.shaped(&format!("`{name}`"), data, shape)),
            None => self.built_in(name),
        }
    }

    /// Evaluates a definition the first time that it is reached.
    fn once(&self, name: &str, evaluate: impl FnOnce() -> Result<Field>) -> Result<Field> {
        if let Some(known) = self.values.borrow().get(name) {
            return known
                .clone()
                .ok_or_else(|| Error::new(format!("`{name}` is defined in terms of itself")));
        }
        if self
            .values
            .borrow()
            .values()
            .filter(|value| value.is_none())
            .count()
            == MAX_DEFINITION_DEPTH
        {
            return Err(Error::new(format!(
                "definitions may use later ones at most {MAX_DEFINITION_DEPTH} deep"
            ))
            .help("put each after those that it uses"));
        }
        self.values.borrow_mut().insert(name.to_owned(), None);
        let value = evaluate().inspect_err(|_| drop(self.values.borrow_mut().remove(name)))?;
        self.values
            .borrow_mut()
            .insert(name.to_owned(), Some(value.clone()));
        Ok(value)
    }

    /// Whether any expression so far has used a definition.
    pub fn has_reached(&self, name: &str) -> bool {
        self.values
            .borrow()
            .keys()
            .any(|known| names::same(known, name))
    }

    /// Evaluates every definition in order, so that a fault in an unused one is not passed over.
    pub fn check_definitions(&self) -> Result<()> {
        self.definitions
            .iter()
            .try_for_each(|definition| self.name(&definition.name).map(drop))
    }

    fn built_in(&self, name: &str) -> Result<Field> {
        let graph = &self.graph;
        let d = self.mesh.dimension();
        let coordinate = |axis| match axis < d {
            true => Ok(graph.leaf(Leaf::Coordinate(axis))),
            false => Err(Error::new(format!(
                "`{name}` has no meaning on a mesh in {d}D"
            ))),
        };
        Ok(Tensor::scalar(match name {
            "x" => coordinate(0)?,
            "y" => coordinate(1)?,
            "z" => coordinate(2)?,
            "r" => graph.power(
                graph.add([coordinate(0)?, coordinate(1)?].map(|x| graph.multiply(x, x))),
                0.5,
            ),
            "theta" => graph.call(Elementary::Angle, &[coordinate(1)?, coordinate(0)?]),
            "pi" => std::f64::consts::PI.into(),
            "h" => graph.leaf(Leaf::Size),
            "n" => {
                return Ok(Tensor::vector(
                    (0..d).map(|axis| graph.leaf(Leaf::Normal(axis))).collect(),
                ));
            }
            "I" => {
                return Ok(Tensor {
                    shape: vec![d, d],
                    entries: (0..d * d)
                        .map(|at| f64::from(at / d == at % d).into())
                        .collect(),
                });
            }
            _ => self.measure(name, &[])?,
        }))
    }
}
