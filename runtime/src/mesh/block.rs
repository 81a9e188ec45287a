//! Runs of cells that are alike, and so share their kernels and quadrature rules.

use crate::Cell;
use std::ops::Range;

/// Consecutive cells of one shape. Edges and faces are numbered across the blocks of a mesh.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CellBlock {
    pub shape: Cell,
    pub cells: Range<usize>,
}
