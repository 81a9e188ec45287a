//! Gives meaning to the names in an expression: fields, known functions and definitions.

use super::{
    data::{Data, Kind, Label},
    leaves::{Argument, Leaves, Role, Symbol},
    measure::Measure,
    rates::rate_of,
    regions::{Extent, extents_of},
};
use crate::{
    Error, Result,
    expr::{Evaluator, Field, Graph, Leaf, Names, Over, Scalar, Side, SymbolJet, Word, field_from},
    mesh::Mesh,
    space::{Domain, Function, Space},
};
use std::cell::{Cell, RefCell};
use unisolve_compiler::{
    Jet,
    exact::Monomial,
    tensor::describe,
    text::{Expr, ExprKind, names},
};
use unisolve_elements::prelude::*;

/// Definitions may use one another this deep, which with the parser's limit bounds the recursion.
const MAX_DEFINITION_DEPTH: usize = 12;

/// A named datum, with the shape that it must have if that is fixed.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: String,
    pub data: Data,
    pub shape: Option<Vec<usize>>,
}

/// An unknown of a form, with its test function.
pub(crate) struct FormField {
    pub name: String,
    pub test_name: String,
    pub space: Space,
    trial_symbol: usize,
    test_symbol: usize,
}

impl FormField {
    pub fn symbol(&self, argument: Argument) -> usize {
        match argument {
            Argument::Test => self.test_symbol,
            Argument::Trial => self.trial_symbol,
        }
    }
}

/// What a name stands for.
enum Meaning {
    Symbol(usize),
    /// It is evaluated when it is first reached, so definitions may come in any order.
    Definition(Definition, RefCell<Progress>),
}

#[derive(Clone)]
enum Progress {
    Unreached,
    Evaluating,
    Known(Field),
}

/// A graph on a mesh, with the names that expressions can use.
pub(crate) struct Scope {
    pub domain: Domain,
    pub graph: Graph,
    pub leaves: Leaves,
    pub fields: Vec<FormField>,
    bindings: Vec<(String, Meaning)>,
    /// How many definitions are being evaluated.
    depth: Cell<usize>,
    /// Whether an expression has used the time.
    has_time: Cell<bool>,
}

impl Scope {
    pub fn new(domain: &Domain) -> Self {
        Self {
            domain: domain.clone(),
            graph: Graph::new(domain.mesh().space_dimension(), domain.mesh().dimension()),
            leaves: Leaves::default(),
            fields: Vec::new(),
            bindings: Vec::new(),
            depth: Cell::new(0),
            has_time: Cell::new(false),
        }
    }

    pub fn with(domain: &Domain, definitions: &[Definition]) -> Result<Self> {
        let mut scope = Self::new(domain);
        for definition in definitions {
            let meaning =
                Meaning::Definition(definition.clone(), RefCell::new(Progress::Unreached));
            let bound = scope.bind(&definition.name, meaning);
            bound.map_err(|error| error.near(definition.data.place()))?;
        }
        Ok(scope)
    }

    /// With the one field `u`, and its test function `v`.
    pub fn of_space(space: &Space) -> Self {
        let mut scope = Self::new(space.domain());
        scope
            .add_field("u", "v", space)
            .expect("the names are free");
        scope
    }

    pub fn mesh(&self) -> &Mesh {
        self.domain.mesh()
    }

    /// Binds a name as expressions spell it, and gives that spelling.
    fn bind(&mut self, typed: &str, meaning: Meaning) -> Result<String> {
        let Ok(ExprKind::Name(name)) = Expr::parse("name", typed).map(|expr| expr.kind) else {
            let error = Error::new(format!("`{typed}` cannot be used in expressions"));
            return Err(error.help("a name consists of letters, digits and `_`"));
        };
        let is_reserved = Word::NAMES
            .iter()
            .any(|&(own, word)| own == name && word.is_reserved());
        if is_reserved || self.names().contains(&name.as_str()) {
            return Err(Error::new(format!("the name `{name}` is taken")));
        }
        self.bindings.push((name.clone(), meaning));
        Ok(name)
    }

    /// Adds an unknown and its test function. Fields are numbered in this order.
    pub fn add_field(&mut self, name: &str, test_name: &str, space: &Space) -> Result<()> {
        let [trial_symbol, test_symbol] = [Argument::Trial, Argument::Test].map(|argument| {
            self.leaves.symbols.add(Symbol {
                space: space.clone(),
                role: Role::Argument(argument, self.fields.len()),
            })
        });
        let field = FormField {
            name: self.bind(name, Meaning::Symbol(trial_symbol))?,
            test_name: self.bind(test_name, Meaning::Symbol(test_symbol))?,
            space: space.clone(),
            trial_symbol,
            test_symbol,
        };
        self.fields.push(field);
        Ok(())
    }

    /// Moves a field to another space with the same shape of value. The forms that were read stay valid.
    pub fn move_field(&mut self, field: usize, space: &Space) {
        let field = &mut self.fields[field];
        field.space = space.clone();
        for symbol in [field.trial_symbol, field.test_symbol] {
            self.leaves
                .symbols
                .update(symbol, |symbol| symbol.space = space.clone());
        }
    }

    /// Gives a name to a function on this mesh.
    pub fn add_known(&mut self, name: &str, function: &Function) -> Result<()> {
        self.bind(name, Meaning::Symbol(self.symbol_of(function)))
            .map(drop)
    }

    /// The number by which the graph knows a function on this mesh.
    pub fn symbol_of(&self, function: &Function) -> usize {
        let is_it =
            |symbol: &Symbol| matches!(&symbol.role, Role::Known(known) if known.is(function));
        self.leaves.symbols.find(is_it).unwrap_or_else(|| {
            self.leaves.symbols.add(Symbol {
                space: function.space().clone(),
                role: Role::Known(function.clone()),
            })
        })
    }

    /// The value of a function on this mesh.
    pub fn known(&self, function: &Function) -> Field {
        self.symbol_value(self.symbol_of(function))
    }

    /// The value of a field's unknown or of its test function.
    pub fn argument(&self, argument: Argument, field: usize) -> Field {
        self.symbol_value(self.fields[field].symbol(argument))
    }

    fn symbol_value(&self, symbol: usize) -> Field {
        let space = self.leaves.symbols.get(symbol).space;
        field_from(space.value_shape(), |component| {
            self.graph.leaf(Leaf::Jet(SymbolJet {
                side: Side::Only,
                symbol,
                jet: value_of(component),
            }))
        })
    }

    /// Whether a leaf is a jet of an unknown or of a test function.
    pub fn is_argument(&self, leaf: Leaf) -> bool {
        let role = leaf
            .as_jet()
            .map(|jet| self.leaves.symbols.get(jet.symbol).role);
        matches!(role, Some(Role::Argument(..)))
    }

    /// The factor that makes an integrand an integral over `measure`.
    pub fn measure_leaf(&self, measure: Measure) -> Scalar {
        let measures = &self.leaves.measures;
        // Groups that differ only on other ranks must stay apart here too, or the ranks' forms would differ.
        let known = measures.find(|known| self.domain.ranks().all(*known == measure));
        self.graph.leaf(Leaf::Measure(
            known.unwrap_or_else(|| measures.add(measure)),
        ))
    }

    /// Evaluates a text of the program's own.
    pub fn text(&self, text: &str) -> Result<Field> {
        self.data(&text.into())
    }

    /// The same, for a text that is a scalar.
    pub fn form(&self, text: &str) -> Result<Scalar> {
        self.text(text)?.as_scalar().copied()
    }

    /// The value of a datum.
    pub fn data(&self, data: &Data) -> Result<Field> {
        let field = self.in_time(data)?;
        // Inside a definition, a `dt` around its name may still follow.
        if self.depth.get() > 0 || !self.has_time.get() {
            return Ok(field);
        }
        let at_instant = |leaf| (leaf == Leaf::Elapsed).then_some(Scalar::ZERO);
        field.map(|&entry| Ok(self.graph.substitute(entry, at_instant)))
    }

    /// The same, as a function of the time that has elapsed.
    fn in_time(&self, data: &Data) -> Result<Field> {
        let graph = &self.graph;
        match &data.0 {
            Kind::Time(instant) => {
                self.has_time.set(true);
                let time = graph.add([(*instant).into(), graph.leaf(Leaf::Elapsed)]);
                Ok(field_from(&[], |_| time))
            }
            Kind::Text(expr) => {
                Evaluator { graph, names: self }.evaluate(expr.as_ref().map_err(Error::clone)?)
            }
            Kind::Constant { shape, values } => Ok(field_from(shape, |i| values[i].into())),
            Kind::Closure(given) => {
                let closure = given.on(&self.domain)?;
                let shape = closure.shape;
                let number = self.leaves.closures.add(closure);
                Ok(field_from(shape, |i| {
                    graph.leaf(Leaf::Closure(number, value_of(i)))
                }))
            }
            Kind::Function(function) if function.space().mesh().is_same(self.mesh()) => {
                Ok(self.known(function))
            }
            Kind::Function(function) => Err(Error::new(format!(
                "{function:?} is given as data on another mesh, which is {:?}",
                self.mesh()
            ))),
            Kind::ByRegion { parts, place } => self
                .by_region(parts)
                .map_err(|error| error.near(place.as_ref())),
        }
    }

    /// A datum that must have the given shape, which a plain 0 has too, and involve no unknown.
    pub fn shaped(&self, what: &str, data: &Data, shape: &[usize]) -> Result<Field> {
        let field = self.data(data)?;
        if field.shape.is_empty() && field.entries[0].is_zero() {
            return Ok(field_from(shape, |_| Scalar::ZERO));
        }
        let mut leaves = self.graph.leaves(&field.entries).into_iter();
        let fault = if field.shape != shape {
            format!(
                "{what} must be {}, but this is {}",
                describe(shape),
                describe(&field.shape)
            )
        } else if leaves.any(|leaf| self.is_argument(leaf)) {
            format!("{what} must not depend on the unknowns")
        } else {
            return Ok(field);
        };
        Err(Error::new(fault).near(data.place()))
    }

    fn by_region(&self, parts: &[(Label, Data)]) -> Result<Field> {
        let extents = extents_of(self.mesh(), parts.iter().map(|(label, _)| label));
        let extents = self.domain.ranks().agree(extents)?;
        // Each value overrides those before it where its indicator is 1.
        let mut layers = Vec::new();
        for (extent, (_, data)) in extents.into_iter().zip(parts) {
            match extent {
                Extent::Default => layers.insert(0, (Scalar::ONE, self.data(data)?)),
                Extent::Cells(cells) => layers.push((self.indicator(&cells), self.data(data)?)),
            }
        }
        let mut layers = layers.into_iter();
        let (_, lowest) = layers.next().expect("every cell has a value");
        layers.try_fold(lowest, |below, (inside, value)| {
            self.graph.choose(inside, &value, &below)
        })
    }

    /// 1 on the given cells and 0 elsewhere.
    fn indicator(&self, cells: &[u32]) -> Scalar {
        let mut inside = vec![false; self.mesh().cell_count()];
        cells.iter().for_each(|&cell| inside[cell as usize] = true);
        let region = self.leaves.regions.add(inside.into());
        self.graph.leaf(Leaf::Region(Side::Only, region))
    }

    fn defined(
        &self,
        name: &str,
        definition: &Definition,
        progress: &RefCell<Progress>,
    ) -> Result<Field> {
        match progress.borrow().clone() {
            Progress::Known(value) => return Ok(value),
            Progress::Evaluating => {
                return Err(Error::new(format!(
                    "`{name}` is defined in terms of itself"
                )));
            }
            Progress::Unreached => {}
        }
        if self.depth.get() == MAX_DEFINITION_DEPTH {
            let error = Error::new(format!(
                "definitions may use later ones at most {MAX_DEFINITION_DEPTH} deep"
            ));
            return Err(error.help("put each after those that it uses"));
        }
        progress.replace(Progress::Evaluating);
        self.depth.update(|depth| depth + 1);
        let value = match &definition.shape {
            None => self.data(&definition.data),
            Some(shape) => self.shaped(&format!("`{name}`"), &definition.data, shape),
        };
        self.depth.update(|depth| depth - 1);
        progress.replace(value.clone().map_or(Progress::Unreached, Progress::Known));
        value
    }

    /// Whether any expression so far has used a definition.
    pub fn has_reached(&self, name: &str) -> bool {
        self.bindings.iter().any(|(own, meaning)| match meaning {
            Meaning::Definition(_, progress) => {
                names::same(own, name) && matches!(*progress.borrow(), Progress::Known(_))
            }
            Meaning::Symbol(_) => false,
        })
    }

    /// Evaluates every definition in order, so that a fault in an unused one is not passed over.
    pub fn check_definitions(&self) -> Result<()> {
        (0..self.bindings.len()).try_for_each(|position| self.value(position).map(drop))
    }
}

impl Names for Scope {
    fn names(&self) -> Vec<&str> {
        self.bindings
            .iter()
            .map(|(name, _)| name.as_str())
            .collect()
    }

    fn value(&self, position: usize) -> Result<Field> {
        match &self.bindings[position] {
            (_, Meaning::Symbol(symbol)) => Ok(self.symbol_value(*symbol)),
            (name, Meaning::Definition(definition, progress)) => {
                self.defined(name, definition, progress)
            }
        }
    }

    fn measure(&self, over: Over, labels: &[&Expr]) -> Result<Scalar> {
        if over != Over::Point {
            return Ok(self.measure_leaf(Measure::new(self.mesh(), over, labels)?));
        }
        let graph = &self.graph;
        let point = Evaluator { graph, names: self }.evaluate(labels[0])?;
        let at_instant = |leaf| (leaf == Leaf::Elapsed).then_some(Scalar::ZERO);
        let coordinates = point.entries.iter();
        let coordinates: Option<Vec<f64>> = coordinates
            .map(|&entry| graph.substitute(entry, at_instant).constant())
            .collect();
        match coordinates.filter(|all| point.shape.len() < 2 && all.len() == graph.dimension) {
            Some(coordinates) => Ok(self.measure_leaf(Measure::at(&self.domain, &coordinates)?)),
            None => Err(labels[0].place.error(format!(
                "a point of this mesh is a list of {} numbers",
                graph.dimension
            ))),
        }
    }

    fn rate(&self, of: Scalar) -> Result<Scalar> {
        rate_of(&self.graph, &self.leaves, of)
    }
}

/// A component itself, with no derivative.
fn value_of(component: usize) -> Jet {
    Jet {
        derivative: Monomial::ONE,
        component,
    }
}
