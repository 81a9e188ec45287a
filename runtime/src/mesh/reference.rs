//! The order in which other programs list the corners of a cell.

use unisolve_compiler::{Cell, CellKind};
use unisolve_elements::prelude::*;

/// Where each corner of a box stands in the order of Gmsh and VTK, and the other way round.
pub(crate) const AROUND: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// Which corner of a cell Gmsh and VTK list at a position, and the other way round.
pub(super) fn corner_in_file(cell: Cell, position: usize) -> usize {
    match cell.kind() {
        CellKind::Simplex => position,
        CellKind::Box => AROUND[position],
    }
}

/// The corners of a cell in the order of Gmsh and VTK, mirrored if that is needed for a positive volume.
pub(crate) fn file_order(cell: Cell, determinant: f64) -> Vec<usize> {
    // A simplex swaps its first two corners, and a box its two ends along the first axis.
    let mirrored = |corner: usize| match cell.kind() {
        CellKind::Simplex if corner >= 2 => corner,
        CellKind::Simplex | CellKind::Box => corner ^ 1,
    };
    (0..cell.vertex_count())
        .map(|position| corner_in_file(cell, position))
        .map(|corner| {
            if determinant < 0.0 {
                mirrored(corner)
            } else {
                corner
            }
        })
        .collect()
}
