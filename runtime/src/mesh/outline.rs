//! What a part of a mesh knows of the whole, which no process need hold.

use super::{geometry::Bounds, group::Group, motion::Motion};

use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use unisolve_compiler::Cell;

/// What all parts know a vertex by. Each numbers its vertices in this order, and so orients entities as the others do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct VertexId {
    /// The same for a vertex and its periodic images.
    pub class: u64,
    /// Unique, but with gaps.
    pub number: u64,
}

/// What the cells of a block have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct BlockKind {
    pub shape: Cell,
    /// That of their map, or 0 if it is affine.
    pub degree: u8,
}

/// A [`Group`] by its dimension, number and name.
pub(super) type GroupKey = (usize, u64, Option<String>);

impl Group {
    pub(super) fn key(&self) -> GroupKey {
        (self.dimension, self.number, self.name.clone())
    }
}

/// The facts about a mesh that take little room. Every part has each block and group, if only an empty one.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub cells: usize,
    pub(super) bounds: Bounds,
    pub(super) space_dimension: usize,
    pub(super) rounding: f64,
    pub(super) is_orientable: bool,
    pub(super) kinds: BTreeSet<BlockKind>,
    pub(super) groups: BTreeSet<GroupKey>,
    /// That of each periodic side.
    pub(super) motions: Vec<Motion>,
}

impl Outline {
    /// That of two parts together.
    pub fn joined(mut self, other: Self) -> Self {
        self.cells += other.cells;
        self.bounds = self.bounds.joined(other.bounds);
        self.space_dimension = self.space_dimension.max(other.space_dimension);
        self.rounding = self.rounding.max(other.rounding);
        self.is_orientable &= other.is_orientable;
        self.kinds.extend(other.kinds);
        self.groups.extend(other.groups);
        self
    }
}

/// The place of a part in its whole.
#[derive(Clone)]
pub(super) struct Part {
    pub outline: Outline,
    /// Ascending.
    pub vertex_ids: Vec<VertexId>,
    /// Unique, but with gaps.
    pub cell_ids: Vec<u64>,
    /// For each cell, whether it is the part's own, and no *ghost*: a copy of another part's cell next to it.
    pub is_own: Vec<bool>,
}
