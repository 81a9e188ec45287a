//! Scratch space, so that kernels allocate nothing once they have run.

use super::congruence::Buffers;
use crate::lanes::{Isa, Pack};

/// Scratch space for kernels, and the instruction set that they use.
#[derive(Clone, Debug)]
pub struct Workspace {
    /// The instruction set.
    pub isa: Isa,
    /// The interpreter's values.
    pub(super) slots: Vec<Pack>,
    /// What a table is multiplied by.
    pub(super) weights: Vec<Pack>,
    /// M times a matrix.
    pub(super) product: Vec<Pack>,
    /// Each component of a function at some points.
    pub(super) fields: Vec<Vec<Pack>>,
    pub(super) congruence: Buffers,
}

impl Workspace {
    /// Empty scratch space for `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            slots: Vec::new(),
            weights: Vec::new(),
            product: Vec::new(),
            fields: Vec::new(),
            congruence: Buffers::default(),
        }
    }
}

impl Default for Workspace {
    fn default() -> Self {
        Self::new(Isa::best())
    }
}
