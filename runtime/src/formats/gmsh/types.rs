//! Gmsh's versions, and its numbers for its element types.

use crate::formats::{
    layout::{NodeKind, Role},
    ordering::Ordering,
};
use unisolve_compiler::{Cell, Lattice};

/// The versions of the format that are read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    V2,
    V40,
    V41,
}

/// The types of one shape.
struct Types {
    shape: Cell,
    /// From order 1.
    full: &'static [u64],
    /// Those with nodes on the edges alone, from order 2.
    serendipity: &'static [u64],
}

#[rustfmt::skip]
const TYPES: [Types; 8] = [
    Types { shape: Cell::Point, full: &[15], serendipity: &[] },
    Types { shape: Cell::Interval, full: &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], serendipity: &[] },
    Types { shape: Cell::Triangle, full: &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46], serendipity: &[9, 20, 22, 24, 52, 53, 54, 55, 56] },
    Types { shape: Cell::Quadrilateral, full: &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51], serendipity: &[16, 39, 40, 41, 57, 58, 59, 60, 61] },
    Types { shape: Cell::Tetrahedron, full: &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75], serendipity: &[11, 137, 32, 33, 79, 80, 81, 82, 83] },
    Types { shape: Cell::Hexahedron, full: &[5, 12, 92, 93, 94, 95, 96, 97, 98], serendipity: &[17, 99, 100, 101, 102, 103, 104, 105] },
    Types { shape: Cell::Prism, full: &[6, 13, 90, 91, 106, 107, 108, 109, 110], serendipity: &[18, 111, 112, 113, 114, 115, 116, 117] },
    Types { shape: Cell::Pyramid, full: &[7, 14, 118, 119, 120, 121, 122, 123, 124], serendipity: &[19, 125, 126, 127, 128, 129, 130, 131] },
];

/// The type with the given number.
pub(super) fn lookup(wanted: u64) -> Option<NodeKind> {
    TYPES.iter().find_map(
        |&Types {
             shape,
             full,
             serendipity,
         }| {
            let position = |numbers: &[u64]| numbers.iter().position(|&number| number == wanted);
            let kind = |degree: usize, count| NodeKind {
                ordering: Ordering::Gmsh,
                role: Role::Lagrange,
                shape,
                degrees: [degree; 3],
                count,
            };
            let complete = position(full)
                .map(|below| kind(below + 1, Lattice::new(shape, below + 1).indices().len()));
            complete.or_else(|| {
                position(serendipity).map(|below| {
                    kind(
                        below + 2,
                        shape.vertex_count() + (below + 1) * shape.entities(1).count(),
                    )
                })
            })
        },
    )
}

/// The number of the full type of a degree, if Gmsh has one.
pub(super) fn number(shape: Cell, degree: usize) -> Option<u64> {
    let types = TYPES.iter().find(|types| types.shape == shape)?;
    types
        .full
        .get(if shape == Cell::Point { 0 } else { degree - 1 })
        .copied()
}

/// A section of our own, which other programs skip. It holds the rounding of a mesh whose digits no longer show it.
pub(super) const ROUNDING_SECTION: &str = "UnisolveRounding";
