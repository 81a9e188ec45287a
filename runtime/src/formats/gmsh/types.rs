//! Gmsh's numbers for its element types.

use crate::formats::kind::Kind;

/// A type's number, order and nodes.
type Entry = (u64, usize, usize);

/// For each shape, its types, starting with the linear one.
#[rustfmt::skip]
const TYPES: [(Kind, &[Entry]); 8] = [
    (Kind::Point, &[(15, 1, 1)]),
    (Kind::Interval, &[(1, 1, 2), (8, 2, 3), (26, 3, 4), (27, 4, 5), (28, 5, 6), (62, 6, 7), (63, 7, 8), (64, 8, 9), (65, 9, 10), (66, 10, 11)]),
    (Kind::Triangle, &[(2, 1, 3), (9, 2, 6), (20, 3, 9), (21, 3, 10), (22, 4, 12), (23, 4, 15), (24, 5, 15), (25, 5, 21), (42, 6, 28), (43, 7, 36), (44, 8, 45), (45, 9, 55), (46, 10, 66)]),
    (Kind::Quadrilateral, &[(3, 1, 4), (16, 2, 8), (10, 2, 9), (39, 3, 12), (36, 3, 16), (40, 4, 16), (37, 4, 25), (41, 5, 20), (38, 5, 36), (47, 6, 49), (48, 7, 64), (49, 8, 81), (50, 9, 100), (51, 10, 121)]),
    (Kind::Tetrahedron, &[(4, 1, 4), (11, 2, 10), (137, 3, 16), (29, 3, 20), (32, 4, 22), (30, 4, 35), (33, 5, 28), (31, 5, 56), (71, 6, 84), (72, 7, 120), (73, 8, 165), (74, 9, 220), (75, 10, 286)]),
    (Kind::Hexahedron, &[(5, 1, 8), (17, 2, 20), (12, 2, 27), (99, 3, 32), (92, 3, 64), (100, 4, 44), (93, 4, 125), (101, 5, 56), (94, 5, 216), (95, 6, 343), (96, 7, 512), (97, 8, 729), (98, 9, 1000)]),
    (Kind::Prism, &[(6, 1, 6), (18, 2, 15), (13, 2, 18), (111, 3, 24), (90, 3, 40), (91, 4, 75), (106, 5, 126)]),
    (Kind::Pyramid, &[(7, 1, 5), (19, 2, 13), (14, 2, 14), (125, 3, 21), (118, 3, 30), (119, 4, 55), (120, 5, 91)]),
];

/// An element type.
#[derive(Clone, Copy)]
pub(super) struct Type {
    pub kind: Kind,
    pub order: usize,
    pub nodes: usize,
}

impl Type {
    /// The number of nodes on its edges, corners aside.
    pub fn edge_nodes(self) -> usize {
        self.kind.edge_count() * (self.order - 1)
    }
}

/// The type with the given number.
pub(super) fn lookup(wanted: u64) -> Option<Type> {
    TYPES.iter().find_map(|&(kind, types)| {
        let &(_, order, nodes) = types.iter().find(|&&(number, ..)| number == wanted)?;
        Some(Type { kind, order, nodes })
    })
}

/// The number of the type that has only the corners.
pub(super) fn linear(wanted: Kind) -> u64 {
    let mut shapes = TYPES.iter();
    let (_, types) = shapes
        .find(|(kind, _)| *kind == wanted)
        .expect("every kind is listed");
    let (number, ..) = types[0];
    number
}

/// A section of our own, which other programs skip. It holds the rounding of a mesh whose digits no longer show it.
pub(super) const ROUNDING_SECTION: &str = "UnisolveRounding";
