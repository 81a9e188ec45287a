//! VTK's numbers for its cell types.

use crate::formats::kind::Kind;
use unisolve_compiler::Cell;

/// How a type lists its nodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nodes {
    Corners,
    /// Only the corners, in tensor order: pixels and voxels.
    TensorCorners,
    /// The corners, then this many nodes on each edge, then any others.
    OnEachEdge(usize),
    /// The same for any degree: Lagrange and Bézier cells. A Bézier cell passes through its corners, and an edge
    /// of it is straight if its control points are in line, so the two need not be told apart.
    AnyDegree,
}

#[derive(Clone, Copy)]
pub(super) struct Type {
    pub kind: Kind,
    pub nodes: Nodes,
}

/// The type with the given number.
pub(super) fn lookup(number: f64) -> Option<Type> {
    let number = number as u8;
    let kind = match number {
        1 => Kind::Point,
        3 | 21 | 35 | 68 | 75 => Kind::Interval,
        5 | 22 | 34 | 69 | 76 => Kind::Triangle,
        8 | 9 | 23 | 28 | 70 | 77 => Kind::Quadrilateral,
        10 | 24 | 71 | 78 => Kind::Tetrahedron,
        11 | 12 | 25 | 29 | 72 | 79 => Kind::Hexahedron,
        13 | 26 | 32 | 73 | 80 => Kind::Prism,
        14 | 27 | 74 | 81 => Kind::Pyramid,
        _ => return None,
    };
    let nodes = match number {
        8 | 11 => Nodes::TensorCorners,
        21..=34 => Nodes::OnEachEdge(1),
        35 => Nodes::OnEachEdge(2),
        68.. => Nodes::AnyDegree,
        _ => Nodes::Corners,
    };
    Some(Type { kind, nodes })
}

/// The number of the type that has only the corners of a cell.
pub(crate) fn linear_type(cell: Cell) -> u8 {
    match Kind::of(cell) {
        Kind::Point => 1,
        Kind::Interval => 3,
        Kind::Triangle => 5,
        Kind::Quadrilateral => 9,
        Kind::Tetrahedron => 10,
        Kind::Hexahedron => 12,
        Kind::Prism => 13,
        Kind::Pyramid => 14,
    }
}

impl Type {
    /// How many of a cell's `count` nodes are on its edges, corners aside. A file may give a degree for each axis.
    pub fn edge_nodes(self, count: usize, degrees: Option<[f64; 3]>) -> usize {
        let kind = self.kind;
        let along_axes = degrees.map(|degrees| degrees.map(|p| (p as usize).clamp(1, count) - 1));
        match (self.nodes, kind, along_axes) {
            (Nodes::Corners | Nodes::TensorCorners, ..) => 0,
            (Nodes::OnEachEdge(each), ..) => each * kind.edge_count(),
            (Nodes::AnyDegree, Kind::Quadrilateral, Some([x, y, _])) => 2 * (x + y),
            (Nodes::AnyDegree, Kind::Hexahedron, Some([x, y, z])) => 4 * (x + y + z),
            (Nodes::AnyDegree, Kind::Prism, Some([x, _, z])) => 6 * x + 3 * z,
            // Some quadratic cells have more nodes than their lattice, but fewer than the cubic one.
            (Nodes::AnyDegree, ..) => {
                let degrees = (2..=count).take_while(|&p| kind.lattice_points(p) <= count);
                degrees.count() * kind.edge_count()
            }
        }
    }
}
