//! The `degree` key: the degrees that a family has, on all of its cells or on some.

use crate::{
    cell::Cell,
    text::{Item, Result, Table, names::Named},
};
use std::fmt;

/// The highest degree that any family may be asked for.
pub const MAX_DEGREE: usize = 20;

/// The degrees of a family on a cell.
#[derive(Clone, Debug, PartialEq)]
pub struct DegreeRange {
    /// The lowest.
    pub min: usize,
    /// The highest, if there is one.
    pub max: Option<usize>,
    /// Those for which the macro generates code.
    pub compile: Vec<usize>,
}

const KEYS: [&str; 3] = ["min", "max", "compile"];

impl DegreeRange {
    /// Whether it has a degree.
    pub fn contains(&self, degree: usize) -> bool {
        degree >= self.min && self.max.is_none_or(|max| degree <= max)
    }

    /// The family's range, and those of the cells that have their own.
    pub(super) fn read(item: &Item, cells: &[Cell]) -> Result<(Self, Vec<(Cell, Self)>)> {
        let Ok(table) = item.table() else {
            return Ok((Self::only(item)?, Vec::new()));
        };
        let own = Cell::NAMES
            .into_iter()
            .filter(|(_, cell)| cells.contains(cell));
        table.allow(
            &KEYS
                .into_iter()
                .chain(own.clone().map(|(name, _)| name))
                .collect::<Vec<_>>(),
        )?;
        let usual = Self::from_table(table, None)?;
        let mut special = Vec::new();
        for (name, cell) in own {
            let range = table.read(name, |item| match item.table() {
                Ok(table) => Self::from_table(table.allow(&KEYS)?, Some(&usual)),
                Err(_) => Self::only(item),
            })?;
            special.extend(range.map(|range| (cell, range)));
        }
        Ok((usual, special))
    }

    fn only(item: &Item) -> Result<Self> {
        let only = item.whole(0, MAX_DEGREE)?;
        Ok(Self {
            min: only,
            max: Some(only),
            compile: vec![only],
        })
    }

    /// What a cell's table does not say is as `usual`.
    fn from_table(table: &Table, usual: Option<&Self>) -> Result<Self> {
        let min = match usual.filter(|_| table.get("min").is_none()) {
            Some(usual) => usual.min,
            None => table.require("min")?.whole(0, MAX_DEGREE)?,
        };
        let max = table.read("max", |item| item.whole(min, MAX_DEGREE))?;
        let max = max.or(usual.and_then(|usual| usual.max).map(|max| max.max(min)));
        let compile =
            table.read_each("compile", |item| item.whole(min, max.unwrap_or(MAX_DEGREE)))?;
        let mut range = Self { min, max, compile };
        if table.get("compile").is_none() {
            let inherited = usual.iter().flat_map(|usual| &usual.compile).copied();
            range.compile = inherited.filter(|&degree| range.contains(degree)).collect();
            range
                .compile
                .extend(range.compile.is_empty().then_some(min));
        }
        range.compile.sort();
        range.compile.dedup();
        Ok(range)
    }
}

impl fmt::Display for DegreeRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.max {
            None => write!(f, "{} and up", self.min),
            Some(max) if max == self.min => write!(f, "{max}"),
            Some(max) => write!(f, "{} to {max}", self.min),
        }
    }
}
