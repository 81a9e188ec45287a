//! The shapes of Abaqus's element types, which their names tell, and the numbers of their faces.

use crate::formats::{
    layout::{NodeKind, Role},
    ordering::Ordering,
};
use unisolve_compiler::{Cell, CellKind};
use unisolve_elements::prelude::*;

/// The start of a name with the dimension of its elements, longer ones first. The number of nodes follows it.
#[rustfmt::skip]
const FAMILIES: [(&str, usize); 32] = [
    ("DCCAX", 2), ("DCC3D", 3), ("DCC2D", 2), ("SFM3D", 2), ("COH3D", 3), ("COH2D", 2), ("EMC3D", 3), ("EMC2D", 2),
    ("DC3D", 3), ("AC3D", 3), ("EC3D", 3), ("FC3D", 3), ("DC2D", 2), ("AC2D", 2), ("DCAX", 2), ("ACAX", 2),
    ("CGAX", 2), ("CPEG", 2), ("STRI", 2), ("DC1D", 1), ("C3D", 3), ("M3D", 2), ("R3D", 2), ("CPS", 2),
    ("CPE", 2), ("CAX", 2), ("T3D", 1), ("T2D", 1), ("R2D", 1), ("SC", 3), ("DS", 2), ("S", 2),
];

/// The nodes of the type with this name, if it has a shape.
pub(super) fn lookup(name: &str) -> Option<NodeKind> {
    let name = name.to_uppercase();
    let beam = name
        .strip_prefix('B')
        .or(name.strip_prefix("PIPE"))
        .map(str::as_bytes);
    let (dimension, nodes) = match beam {
        // The second digit of a beam is its degree; a cubic one has two nodes.
        Some([b'2' | b'3', degree, ..]) => (1, if *degree == b'2' { 3 } else { 2 }),
        _ if name == "STRI65" => (2, 6),
        _ => FAMILIES.iter().find_map(|&(start, dimension)| {
            let digits = name
                .strip_prefix(start)?
                .split(|c: char| !c.is_ascii_digit())
                .next()?;
            Some((dimension, digits.parse().ok()?))
        })?,
    };
    let shape = match (dimension, nodes) {
        (1, 2 | 3) => Cell::Interval,
        (2, 3 | 6) => Cell::Triangle,
        (2, 4 | 8 | 9) => Cell::Quadrilateral,
        (3, 4 | 10) => Cell::Tetrahedron,
        (3, 5 | 13) => Cell::Pyramid,
        (3, 6 | 15) => Cell::Prism,
        (3, 8 | 20 | 27) => Cell::Hexahedron,
        _ => return None,
    };
    Some(NodeKind {
        ordering: Ordering::Vtk,
        role: Role::Lagrange,
        shape,
        degrees: [2; 3],
        count: nodes,
    })
}

/// Puts the nodes of an element into VTK's order.
pub(super) fn reorder(shape: Cell, nodes: &mut [u32]) {
    match (shape, nodes) {
        (Cell::Interval, [_, middle, end]) => std::mem::swap(middle, end),
        (Cell::Hexahedron, nodes) if nodes.len() == 27 => {
            // Abaqus has the centre, and then the faces S1 to S6.
            let last = [26, 24, 23, 25, 21, 22, 20].map(|at| nodes[at]);
            nodes[20..].copy_from_slice(&last);
        }
        _ => {}
    }
}

/// The corners of the faces S1, S2, …, by their positions in a file.
#[rustfmt::skip]
pub(super) fn faces(shape: Cell) -> &'static [&'static [usize]] {
    match (shape.kind(), shape.dimension()) {
        (_, 0) => &[],
        (_, 1) => &[&[0], &[1]],
        (CellKind::Simplex, 2) => &[&[0, 1], &[1, 2], &[2, 0]],
        (CellKind::Box, 2) => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
        (CellKind::Simplex, _) => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
        (CellKind::Box, _) => &[&[0, 1, 2, 3], &[4, 7, 6, 5], &[0, 4, 5, 1], &[1, 5, 6, 2], &[2, 6, 7, 3], &[3, 7, 4, 0]],
        (CellKind::Prism, _) => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
        (CellKind::Pyramid, _) => &[&[0, 1, 2, 3], &[0, 4, 1], &[1, 4, 2], &[2, 4, 3], &[3, 4, 0]],
    }
}
