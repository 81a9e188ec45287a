//! A spec's top level: the family's names, cells and degrees, and the tables that define it.

use super::{
    abbreviation::Abbreviation,
    block::Block,
    complex::Neighbours,
    continuity::Continuity,
    degrees::{DegreeRange, MAX_DEGREE},
};
use crate::{
    cell::{Cell, CellKind, CellTopology, Cut, Split},
    mapping::Mapping,
    operator::Operator,
    text::{
        Error, Expr, Item, Result, Source, Table,
        names::{self, Named},
    },
};
use std::sync::Arc;

/// Each cut multiplies the subcells, and with them the work.
const MAX_SUBCELLS: usize = 64;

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
    /// The cells on which it is defined, with the usual one first if the spec names it.
    pub cells: Vec<Cell>,
    /// The cell that a command means if it names none.
    pub usual_cell: Cell,
    /// Its degrees.
    pub degrees: DegreeRange,
    /// The cells on which it has other degrees.
    pub special_degrees: Vec<(Cell, DegreeRange)>,
    /// How its cells are split, step by step; empty unless it is a macro element.
    pub cuts: Vec<Cut>,
    /// Whether it needs boxes whose edges lie along the Cartesian axes.
    pub axis_parallel: bool,
    /// The map under which its kernels are derived.
    pub mapping: Mapping,
    /// The cell matrices to generate, if not the usual ones for the mapping.
    pub kernels: Option<Vec<Operator>>,
    /// Whether the space may change with the order of the vertices.
    pub depends_on_vertex_order: bool,
    /// Named sub-expressions.
    pub definitions: Vec<Abbreviation>,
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
    /// Whether interpolation is claimed to commute with the derivatives of the complex.
    pub commuting: bool,
}

#[rustfmt::skip]
const KEYS: [&str; 19] = [
    "name", "aliases", "title", "citation", "feature", "cells", "degree", "mapping", "kernels",
    "depends_on_vertex_order", "define", "space", "dofs", "constraints", "continuity", "complex",
    "split", "usual_cell", "axis_parallel",
];

impl Spec {
    /// Reads a spec, checking its keys and syntax.
    pub fn parse(source: &Arc<Source>) -> Result<Self> {
        let root = Table::parse(source)?;
        root.allow(&KEYS)?;
        let text = |key| root.read(key, |item| Ok(item.text()?.trim().to_owned()));
        let items =
            |key| Ok::<_, Error>(root.read(key, Item::table)?.map_or(&[][..], Table::items));
        let complex = root.read("complex", |item| {
            item.table()?.allow(&["previous", "next", "commuting"])
        })?;
        let neighbours = |key| {
            complex
                .and_then(|table| table.get(key))
                .map_or(Ok(Neighbours::default()), Neighbours::read)
        };
        let degree = root.require("degree")?;
        let mut cells = root.read_each("cells", |item| item.choice("cell", &Cell::NAMES))?;
        if cells.is_empty() {
            return Err(root
                .require("cells")?
                .place
                .error("`cells` must name at least one cell"));
        }
        cells.sort();
        cells.dedup();
        let named = root.read("usual_cell", |item| {
            let own: Vec<_> = Cell::NAMES
                .into_iter()
                .filter(|(_, cell)| cells.contains(cell))
                .collect();
            item.choice("cell of this family", &own)
        })?;
        cells.sort_by_key(|&cell| Some(cell) != named);
        let largest = cells
            .iter()
            .copied()
            .max_by_key(|cell| (cell.is_simplex(), cell.dimension()));
        let (degrees, special_degrees) = DegreeRange::read(degree, &cells)?;
        let axis_parallel = root.read("axis_parallel", |item| {
            let are_boxes = cells.iter().all(|cell| cell.kind() == CellKind::Box);
            match item.boolean()? {
                true if !are_boxes => Err(item
                    .place
                    .error("only quadrilaterals and hexahedra can be parallel to the axes")),
                value => Ok(value),
            }
        })?;
        let kernel = |item: &Item| item.choice("kernel", &Operator::NAMES);
        Ok(Self {
            source: source.clone(),
            name: family_name(root.require("name")?)?,
            aliases: root.read_each("aliases", alias)?,
            title: text("title")?.unwrap_or_default(),
            citation: text("citation")?.unwrap_or_default(),
            feature: text("feature")?,
            cuts: root
                .read("split", |item| cuts(item, &cells))?
                .unwrap_or_default(),
            usual_cell: named.or(largest).expect("there is a cell"),
            cells,
            degrees,
            special_degrees,
            axis_parallel: axis_parallel.unwrap_or(false),
            mapping: root
                .require("mapping")?
                .choice("mapping", &Mapping::NAMES)?,
            kernels: root.read("kernels", |item| item.list().iter().map(kernel).collect())?,
            depends_on_vertex_order: root
                .read("depends_on_vertex_order", Item::boolean)?
                .unwrap_or(false),
            definitions: items("define")?
                .iter()
                .map(Abbreviation::read)
                .collect::<Result<_>>()?,
            space: root.require("space")?.expression()?,
            dofs: root
                .require("dofs")?
                .list()
                .iter()
                .map(Block::read)
                .collect::<Result<_>>()?,
            constraints: root.read_each("constraints", Block::read_constraint)?,
            continuity: items("continuity")?
                .iter()
                .map(Continuity::read)
                .collect::<Result<_>>()?,
            previous: neighbours("previous")?,
            next: neighbours("next")?,
            commuting: complex
                .and_then(|table| table.get("commuting"))
                .map_or(Ok(true), Item::boolean)?,
        })
    }

    /// The name, then the aliases.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        [self.name.as_str()]
            .into_iter()
            .chain(self.aliases.iter().map(|alias| alias.name.as_str()))
    }

    /// Its degrees on a cell.
    pub fn degrees_on(&self, cell: Cell) -> &DegreeRange {
        let special = self.special_degrees.iter().find(|(own, _)| *own == cell);
        special.map_or(&self.degrees, |(_, range)| range)
    }

    /// The split of one of its cells.
    pub fn split(&self, cell: Cell) -> Split {
        Split::new(cell, &self.cuts)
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
        let range = self.degrees_on(cell);
        if !range.contains(degree) {
            let place = match self.special_degrees[..] {
                [] => String::new(),
                _ => format!(" on {}", cell.plural()),
            };
            return Err(Error::new(format!(
                "`{name}` has no degree {degree}{place}: it has {range}"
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
        self.cells.iter().flat_map(|&cell| {
            self.degrees_on(cell)
                .compile
                .iter()
                .map(move |&degree| (cell, degree))
        })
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

/// What the `split` key says.
fn cuts(item: &Item, cells: &[Cell]) -> Result<Vec<Cut>> {
    let mut cuts = Vec::new();
    for item in item.list() {
        let cut = item.choice("split", &Cut::NAMES)?;
        cuts.push(cut);
        for &cell in cells {
            if !cut.cells().contains(&cell) {
                let fitting: Vec<&str> = cut.cells().iter().map(|cell| cell.plural()).collect();
                let error = item
                    .place
                    .error(format!("this split does not fit {}", cell.plural()));
                return Err(error.help(format!("it splits {}", fitting.join(", "))));
            }
            if Split::new(cell, &cuts).count() > MAX_SUBCELLS {
                return Err(item.place.error(format!(
                    "this splits {} into more than the limit of {MAX_SUBCELLS}",
                    cell.plural()
                )));
            }
        }
    }
    Ok(cuts)
}
