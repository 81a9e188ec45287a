//! The spec file: what it says, before any of it is evaluated.

use crate::{
    Cell,
    element::Operator,
    exact::Matrix,
    ir::Graph,
    language::{Evaluator, Geometry, Site, Value},
    text::{Error, Expr, Item, Place, Result, Source, Table, names},
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The highest degree that any family may be asked for.
pub const MAX_DEGREE: usize = 12;

/// How functions on the reference cell are carried to a physical one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mapping {
    /// u = û.
    Identity,
    /// u = J⁻ᵀ û, which keeps tangential traces.
    Covariant,
    /// u = J û / det J, which keeps normal traces.
    Contravariant,
}

impl Mapping {
    /// The names that specs use.
    pub const NAMES: [(&'static str, Self); 3] = [
        ("identity", Self::Identity),
        ("covariant", Self::Covariant),
        ("contravariant", Self::Contravariant),
    ];
}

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

/// A kind of entity that functionals sit on, or that a sum runs over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entities {
    /// The entities of this dimension, if it is below that of the cell.
    Proper(usize),
    /// Those of codimension 1.
    Facets,
    /// The cell itself.
    Interior,
}

impl Entities {
    /// The names that specs use.
    pub const NAMES: [(&'static str, Self); 5] = [
        ("vertices", Self::Proper(0)),
        ("edges", Self::Proper(1)),
        ("faces", Self::Proper(2)),
        ("facets", Self::Facets),
        ("cell", Self::Interior),
    ];

    /// Their dimension in `cell`, if it has any.
    pub fn dimension(self, cell: Cell) -> Option<usize> {
        match self {
            Self::Proper(dimension) => (dimension < cell.dimension()).then_some(dimension),
            Self::Facets => cell.dimension().checked_sub(1),
            Self::Interior => Some(cell.dimension()),
        }
    }
}

/// How a quantity is turned into numbers.
#[derive(Clone, Debug)]
pub enum Sampling {
    /// Its means against each member of a span; with none, the mean of each component.
    Moments(Option<Expr>),
    /// Each component at some points; with none, at the entity's centre.
    Values(Option<Expr>),
}

/// One `[[dofs]]` or `[[constraints]]` table.
#[derive(Clone, Debug)]
pub struct Block {
    /// The table's header.
    pub place: Place,
    /// Where the functionals sit.
    pub on: Vec<Entities>,
    /// A linear expression in `u`.
    pub quantity: Expr,
    /// How it is sampled.
    pub sampling: Sampling,
}

/// A declared continuity.
#[derive(Clone, Debug)]
pub struct Continuity {
    /// What is continuous.
    pub trace: Trace,
    /// The degree up to which its moments are; `None` if it is continuous at every point.
    pub moments: Option<Expr>,
}

/// An element named in the text of a file: `lagrange`, `lagrange(k + 1)`, `vector(my.toml(2))`.
#[derive(Clone, Debug)]
pub struct Reference {
    /// The name of a family, or the path of its spec.
    pub family: String,
    /// The degree, if given.
    pub degree: Option<Expr>,
    /// Whether there is one copy for each component of a vector.
    pub vector: bool,
    /// Where it was written.
    pub place: Place,
}

impl Reference {
    /// Parses `text`, which was written at `place`.
    pub fn parse(text: &str, place: &Place) -> Result<Self> {
        fn call(text: &str) -> Option<(&str, &str)> {
            text.trim().strip_suffix(')')?.split_once('(')
        }
        let inner = call(text)
            .filter(|(head, _)| names::same(head, "vector"))
            .map(|(_, inner)| inner);
        let text = inner.unwrap_or(text);
        // A path may hold brackets of its own, so the degree is looked for after its extension.
        let stem = text.to_ascii_lowercase().rfind(".toml").unwrap_or(0);
        let (family, degree) = match call(&text[stem..]) {
            Some((head, degree)) => (
                format!("{}{head}", &text[..stem]),
                Some(Expr::parse_within(degree, place)?),
            ),
            None => (text.to_owned(), None),
        };
        Ok(Self {
            family: family.trim().to_owned(),
            degree,
            vector: inner.is_some(),
            place: place.clone(),
        })
    }
}

/// The spaces on one side of an element in its complex, which may differ between the plane and space.
#[derive(Clone, Debug, Default)]
pub struct Neighbours([Vec<Reference>; 3]);

impl Neighbours {
    fn read(item: &Item) -> Result<Self> {
        let list = |item: &Item| {
            item.list()
                .iter()
                .map(|item| Reference::parse(item.text()?, &item.place))
                .collect::<Result<Vec<_>>>()
        };
        let Ok(table) = item.table() else {
            return Ok(Self([list(item)?, list(item)?, list(item)?]));
        };
        let of = |key| {
            Ok::<_, Error>(
                table
                    .allow(&["1d", "2d", "3d"])?
                    .read(key, list)?
                    .unwrap_or_default(),
            )
        };
        Ok(Self([of("1d")?, of("2d")?, of("3d")?]))
    }

    /// The spaces on cells of every dimension.
    pub fn all(&self) -> impl Iterator<Item = &Reference> {
        self.0.iter().flatten()
    }

    /// The spaces on `cell`, in the order of the complex.
    pub fn on(&self, cell: Cell) -> &[Reference] {
        &self.0[cell.dimension() - 1]
    }
}

/// A family of elements, as its file describes it.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The file.
    pub source: Arc<Source>,
    /// The family's name.
    pub name: String,
    /// Other names for it, each perhaps for one degree only.
    pub aliases: Vec<(String, Option<usize>)>,
    /// One line for people.
    pub title: String,
    /// Where it was published.
    pub citation: String,
    /// The cargo feature that compiles it into the catalogue.
    pub feature: Option<String>,
    /// The cells on which it is defined.
    pub cells: Vec<Cell>,
    /// The lowest degree.
    pub min_degree: usize,
    /// The highest degree, if there is one.
    pub max_degree: Option<usize>,
    /// The degrees for which the macro generates code.
    pub compile: Vec<usize>,
    /// The map under which its kernels are derived.
    pub mapping: Mapping,
    /// The cell matrices to generate, if not the usual ones for the mapping.
    pub kernels: Option<Vec<Operator>>,
    /// Whether the space may change with the order of the vertices.
    pub depends_on_vertex_order: bool,
    /// Named sub-expressions.
    pub definitions: Vec<(String, Expr)>,
    /// The shape functions, before constraints.
    pub space: Expr,
    /// The degrees of freedom.
    pub dofs: Vec<Block>,
    /// Functionals that vanish on the shape space.
    pub constraints: Vec<Block>,
    /// What is claimed to be continuous.
    pub continuity: Vec<Continuity>,
    /// The spaces before it in its complex, in order.
    pub previous: Neighbours,
    /// The spaces after it in its complex, in order.
    pub next: Neighbours,
}

#[rustfmt::skip]
const KEYS: [&str; 16] = [
    "name", "aliases", "title", "citation", "feature", "cells", "degree", "mapping", "kernels",
    "depends_on_vertex_order", "define", "space", "dofs", "constraints", "continuity", "complex",
];

impl Spec {
    /// Reads a spec, checking its keys and syntax.
    pub fn parse(source: &Arc<Source>) -> Result<Self> {
        let root = Table::parse(source)?;
        root.allow(&KEYS)?;
        let text = |key| root.read(key, |item| Ok(item.text()?.trim().to_owned()));
        let items =
            |key| Ok::<_, Error>(root.read(key, Item::table)?.map_or(&[][..], Table::items));
        let complex = root.read("complex", |item| item.table()?.allow(&["previous", "next"]))?;
        let neighbours = |key| {
            complex
                .and_then(|table| table.get(key))
                .map_or(Ok(Neighbours::default()), Neighbours::read)
        };
        let (min_degree, max_degree, compile) = degrees(root.require("degree")?)?;
        let mut cells = root.read_each("cells", |item| item.choice("cell", &Cell::NAMES))?;
        if cells.is_empty() {
            return Err(root
                .require("cells")?
                .place
                .error("`cells` must name at least one cell"));
        }
        cells.sort();
        cells.dedup();
        let kernel = |item: &Item| item.choice("kernel", &Operator::NAMES);
        Ok(Self {
            source: source.clone(),
            name: family_name(root.require("name")?)?,
            aliases: root.read_each("aliases", alias)?,
            title: text("title")?.unwrap_or_default(),
            citation: text("citation")?.unwrap_or_default(),
            feature: text("feature")?,
            cells,
            min_degree,
            max_degree,
            compile,
            mapping: root
                .require("mapping")?
                .choice("mapping", &Mapping::NAMES)?,
            kernels: root.read("kernels", |item| item.list().iter().map(kernel).collect())?,
            depends_on_vertex_order: root
                .read("depends_on_vertex_order", Item::boolean)?
                .unwrap_or(false),
            definitions: items("define")?
                .iter()
                .map(|item| Ok((item.key.clone(), item.expression()?)))
                .collect::<Result<_>>()?,
            space: root.require("space")?.expression()?,
            dofs: root
                .require("dofs")?
                .list()
                .iter()
                .map(block)
                .collect::<Result<_>>()?,
            constraints: root.read_each("constraints", block)?,
            continuity: items("continuity")?
                .iter()
                .map(continuity)
                .collect::<Result<_>>()?,
            previous: neighbours("previous")?,
            next: neighbours("next")?,
        })
    }

    /// The name, then the aliases.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        [self.name.as_str()]
            .into_iter()
            .chain(self.aliases.iter().map(|(alias, _)| alias.as_str()))
    }

    /// The valid degrees in words.
    pub fn degrees(&self) -> String {
        match self.max_degree {
            None => format!("{} and up", self.min_degree),
            Some(max) if max == self.min_degree => max.to_string(),
            Some(max) => format!("{} to {max}", self.min_degree),
        }
    }

    /// Refuses a cell or degree for which the family is not defined.
    pub fn admit(&self, cell: Cell, degree: usize) -> Result<()> {
        let name = &self.name;
        if !self.cells.contains(&cell) {
            let cells: Vec<String> = self.cells.iter().map(|cell| cell.plural()).collect();
            return Err(Error::new(format!(
                "`{name}` is defined on {}, not on {}",
                cells.join(", "),
                cell.plural()
            )));
        }
        if degree < self.min_degree || self.max_degree.is_some_and(|max| degree > max) {
            return Err(Error::new(format!(
                "`{name}` has no degree {degree}: it has {}",
                self.degrees()
            )));
        }
        if degree > MAX_DEGREE {
            return Err(Error::new(format!(
                "degree {degree} is above the limit of {MAX_DEGREE}"
            )));
        }
        Ok(())
    }

    /// The value of a whole-number expression in `k`, such as the degree of a neighbour in the complex.
    pub fn integer(&self, expr: &Expr, cell: Cell, degree: usize) -> Result<i64> {
        let graph = Graph::new(0);
        let geometry = Geometry::fixed(&graph, cell, &Matrix::identity(cell.dimension()));
        Evaluator::new(&geometry, Site::Space, degree, &self.definitions).read(expr, Value::integer)
    }

    /// The cells and degrees for which the macro generates code.
    pub fn compiled(&self) -> impl Iterator<Item = (Cell, usize)> {
        self.cells
            .iter()
            .flat_map(|&cell| self.compile.iter().map(move |&degree| (cell, degree)))
    }
}

fn family_name(item: &Item) -> Result<String> {
    let name = names::canonical(item.text()?);
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '-') {
        return Err(item
            .place
            .error("a name consists of letters, digits and hyphens"));
    }
    Ok(name)
}

fn alias(item: &Item) -> Result<(String, Option<usize>)> {
    let Ok(table) = item.table() else {
        return Ok((family_name(item)?, None));
    };
    table.allow(&["name", "degree"])?;
    Ok((
        family_name(table.require("name")?)?,
        table.read("degree", |item| item.whole(0, MAX_DEGREE))?,
    ))
}

fn degrees(item: &Item) -> Result<(usize, Option<usize>, Vec<usize>)> {
    let Ok(table) = item.table() else {
        let only = item.whole(0, MAX_DEGREE)?;
        return Ok((only, Some(only), vec![only]));
    };
    table.allow(&["min", "max", "compile"])?;
    let min = table.require("min")?.whole(0, MAX_DEGREE)?;
    let max = table.read("max", |item| item.whole(min, MAX_DEGREE))?;
    let mut compile =
        table.read_each("compile", |item| item.whole(min, max.unwrap_or(MAX_DEGREE)))?;
    compile.extend(table.get("compile").is_none().then_some(min));
    compile.sort();
    compile.dedup();
    Ok((min, max, compile))
}

fn block(item: &Item) -> Result<Block> {
    let table = item
        .table()?
        .allow(&["on", "moment", "against", "value", "at"])?;
    let expression = |key| table.read(key, Item::expression);
    let (quantity, sampling) = match (
        expression("moment")?,
        expression("against")?,
        expression("value")?,
        expression("at")?,
    ) {
        (Some(quantity), against, None, None) => (quantity, Sampling::Moments(against)),
        (None, None, Some(quantity), at) => (quantity, Sampling::Values(at)),
        _ => {
            return Err(table
                .place
                .error("give either `moment` (with `against`) or `value` (with `at`)"));
        }
    };
    let on = table
        .require("on")?
        .list()
        .iter()
        .map(|item| item.choice("entity", &Entities::NAMES));
    Ok(Block {
        place: table.place.clone(),
        on: on.collect::<Result<_>>()?,
        quantity,
        sampling,
    })
}

fn continuity(item: &Item) -> Result<Continuity> {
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
    Ok(Continuity { trace, moments })
}
