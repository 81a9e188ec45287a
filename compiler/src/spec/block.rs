//! The `[[dofs]]` and `[[constraints]]` tables: a quantity, where it is taken, and how it is sampled.

use crate::{
    cell::{Cell, Entity},
    text::{Expr, Item, Place, Result},
};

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
    /// Whether they are also taken of the jump across each facet inside a split cell.
    pub on_inner_facets: bool,
    /// A linear expression in `u`.
    pub quantity: Expr,
    /// How it is sampled.
    pub sampling: Sampling,
}

impl Block {
    /// Whether it puts functionals on an entity.
    pub fn is_on(&self, cell: Cell, entity: Entity) -> bool {
        self.on
            .iter()
            .any(|kind| kind.dimension(cell) == Some(entity.dimension))
    }

    /// Reads a `[[dofs]]` table.
    pub(super) fn read(item: &Item) -> Result<Self> {
        let block = Self::read_constraint(item)?;
        if block.on_inner_facets {
            let error = item
                .table()?
                .require("on")?
                .place
                .error("only [[constraints]] can be on inner facets");
            return Err(error.help("functionals inside a split cell are on = \"cell\""));
        }
        Ok(block)
    }

    /// Reads a `[[constraints]]` table.
    pub(super) fn read_constraint(item: &Item) -> Result<Self> {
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
        let entities = Entities::NAMES.map(|(name, entities)| (name, Some(entities)));
        let choices = [&entities[..], &[("inner-facets", None)]].concat();
        let on = table
            .require("on")?
            .list()
            .iter()
            .map(|item| item.choice("entity", &choices));
        let on = on.collect::<Result<Vec<_>>>()?;
        Ok(Self {
            place: table.place.clone(),
            on_inner_facets: on.contains(&None),
            on: on.into_iter().flatten().collect(),
            quantity,
            sampling,
        })
    }
}
