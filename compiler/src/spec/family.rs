//! A spec's top level: the family's names, cells and degrees, and the tables that define it.

use super::{block::Block, complex::Neighbours, continuity::Continuity};
use crate::{
    cell::Cell,
    mapping::Mapping,
    operator::Operator,
    text::{
        Error, Expr, Item, Result, Source, Table,
        names::{self, Named},
    },
};
use std::sync::Arc;

/// The highest degree that any family may be asked for.
pub const MAX_DEGREE: usize = 12;

/// Another name for a family.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Alias {
    /// The name.
    pub name: String,
    /// The one degree that it stands for, if not for all.
    pub degree: Option<usize>,
}

/// A family of elements, as its file describes it.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The file.
    pub source: Arc<Source>,
    /// The family's name.
    pub name: String,
    /// Other names for it, each perhaps for one degree only.
    pub aliases: Vec<Alias>,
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
        let degrees = degrees(root.require("degree")?)?;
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
            min_degree: degrees.min,
            max_degree: degrees.max,
            compile: degrees.compile,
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
                .map(Block::read)
                .collect::<Result<_>>()?,
            constraints: root.read_each("constraints", Block::read)?,
            continuity: items("continuity")?
                .iter()
                .map(Continuity::read)
                .collect::<Result<_>>()?,
            previous: neighbours("previous")?,
            next: neighbours("next")?,
        })
    }

    /// The name, then the aliases.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        [self.name.as_str()]
            .into_iter()
            .chain(self.aliases.iter().map(|alias| alias.name.as_str()))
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
            let cells: Vec<&str> = self.cells.iter().map(|cell| cell.plural()).collect();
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

    /// The cells and degrees for which the macro generates code.
    pub fn compiled(&self) -> impl Iterator<Item = (Cell, usize)> {
        self.cells
            .iter()
            .flat_map(|&cell| self.compile.iter().map(move |&degree| (cell, degree)))
    }
}

/// Whether a family may be called `name`.
pub fn is_family_name(name: &str) -> bool {
    let name = names::canonical(name);
    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '-')
}

fn family_name(item: &Item) -> Result<String> {
    let name = names::canonical(item.text()?);
    if !is_family_name(&name) {
        return Err(item
            .place
            .error("a name consists of letters, digits and hyphens"));
    }
    Ok(name)
}

fn alias(item: &Item) -> Result<Alias> {
    let Ok(table) = item.table() else {
        return Ok(Alias {
            name: family_name(item)?,
            degree: None,
        });
    };
    table.allow(&["name", "degree"])?;
    Ok(Alias {
        name: family_name(table.require("name")?)?,
        degree: table.read("degree", |item| item.whole(0, MAX_DEGREE))?,
    })
}

/// What the `degree` key says.
struct Degrees {
    min: usize,
    max: Option<usize>,
    compile: Vec<usize>,
}

fn degrees(item: &Item) -> Result<Degrees> {
    let Ok(table) = item.table() else {
        let only = item.whole(0, MAX_DEGREE)?;
        return Ok(Degrees {
            min: only,
            max: Some(only),
            compile: vec![only],
        });
    };
    table.allow(&["min", "max", "compile"])?;
    let min = table.require("min")?.whole(0, MAX_DEGREE)?;
    let max = table.read("max", |item| item.whole(min, MAX_DEGREE))?;
    let mut compile =
        table.read_each("compile", |item| item.whole(min, max.unwrap_or(MAX_DEGREE)))?;
    compile.extend(table.get("compile").is_none().then_some(min));
    compile.sort();
    compile.dedup();
    Ok(Degrees { min, max, compile })
}
