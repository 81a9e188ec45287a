//! VTK's cell types, and the arrays that give cells their groups. Both of its formats share these.

use crate::{
    Error, Result,
    formats::{
        contents::{Contents, Listing},
        layout::{NodeKind, Role},
        ordering::Ordering,
    },
    mesh::geometry::{Point, dot, minus},
};
use std::ops::Range;
use unisolve_compiler::{Cell, CellKind, exact::Monomial};
use unisolve_elements::{MAX_GEOMETRY_DEGREE, prelude::*};

/// A cell array that holds group numbers.
pub(super) struct GroupArray {
    pub name: &'static str,
    /// Whether its writers fill it with zeros for a mesh that has no groups.
    pub zeros_mean_none: bool,
}

/// As meshio, unisolve, Gmsh, VTK, MFEM and SfePy name them.
#[rustfmt::skip]
pub(super) const GROUP_ARRAYS: [GroupArray; 8] = [
    GroupArray { name: "gmsh:physical", zeros_mean_none: true },
    GroupArray { name: super::names::REGION, zeros_mean_none: true },
    GroupArray { name: "CellEntityIds", zeros_mean_none: false },
    GroupArray { name: "MaterialIds", zeros_mean_none: false },
    GroupArray { name: "medit:ref", zeros_mean_none: true },
    GroupArray { name: "material", zeros_mean_none: true },
    GroupArray { name: "attribute", zeros_mean_none: true },
    GroupArray { name: "mat_id", zeros_mean_none: true },
];

/// The shapes of the Lagrange types, from 68, and of the Bézier types, from 75.
const OF_ANY_DEGREE: [Cell; 7] = [
    Cell::Interval,
    Cell::Triangle,
    Cell::Quadrilateral,
    Cell::Tetrahedron,
    Cell::Hexahedron,
    Cell::Prism,
    Cell::Pyramid,
];
const FIRST_LAGRANGE: u8 = 68;
const FIRST_BEZIER: u8 = 75;

/// The linear type of each of those shapes.
const LINEAR: [u8; 7] = [3, 5, 9, 10, 12, 13, 14];

/// The type for a shape at a degree.
pub(crate) fn written_type(shape: Cell, degree: usize) -> u8 {
    let position = OF_ANY_DEGREE
        .iter()
        .position(|&own| own == shape)
        .expect("no mesh is made of points");
    if degree == 1 {
        LINEAR[position]
    } else {
        FIRST_LAGRANGE + position as u8
    }
}

/// Its nodes on the reference cell, as a VTU file of version 1.0 lists them.
pub(crate) fn written_nodes(shape: Cell, degree: usize) -> Vec<Point> {
    let mut nodes = Ordering::Vtk.nodes(shape, [degree; 3]);
    if shape == Cell::Hexahedron {
        let [first, second] = last_edges([degree; 3]);
        first.zip(second).for_each(|(a, b)| nodes.swap(a, b));
    }
    nodes
}

/// Where the nodes of a hexahedron's last two edges are. They changed places with VTK 9.
fn last_edges([x, y, z]: [usize; 3]) -> [Range<usize>; 2] {
    let first = 8 + 4 * (x - 1) + 4 * (y - 1) + 2 * (z - 1);
    [0, 1].map(|edge| first + edge * (z - 1)..first + (edge + 1) * (z - 1))
}

/// The number of nodes of a full cell.
fn full_count(shape: Cell, [x, y, z]: [usize; 3]) -> usize {
    match shape.kind() {
        CellKind::Box => [x, y, z][..shape.dimension()]
            .iter()
            .map(|degree| degree + 1)
            .product(),
        CellKind::Prism => (x + 1) * (x + 2) / 2 * (z + 1),
        CellKind::Simplex => Monomial::count_up_to(shape.dimension(), x),
        CellKind::Pyramid => (1..=x + 1).map(|side| side * side).sum(),
    }
}

/// What is read of a cell of a type with `count` nodes. Nodes beyond those of a full lattice, such as a quadratic
/// triangle's seventh, are left out.
fn lookup(number: u8, count: usize, stated: Option<[f64; 3]>) -> Option<NodeKind> {
    let kind = |shape, degrees, count| {
        Some(NodeKind {
            ordering: Ordering::Vtk,
            role: Role::Lagrange,
            shape,
            degrees,
            count,
        })
    };
    let linear = |shape: Cell| kind(shape, [1; 3], shape.vertex_count());
    let quadratic = |shape, count| kind(shape, [2; 3], count);
    match number {
        1 => linear(Cell::Point),
        4 if count == 2 => linear(Cell::Interval),
        7 if count == 3 => linear(Cell::Triangle),
        7 if count == 4 => linear(Cell::Quadrilateral),
        8 => linear(Cell::Quadrilateral),
        11 => linear(Cell::Hexahedron),
        21 => quadratic(Cell::Interval, 3),
        22 | 34 => quadratic(Cell::Triangle, 6),
        23 => quadratic(Cell::Quadrilateral, 8),
        24 => quadratic(Cell::Tetrahedron, 10),
        25 => quadratic(Cell::Hexahedron, 20),
        26 => quadratic(Cell::Prism, 15),
        27 => quadratic(Cell::Pyramid, 13),
        28 => quadratic(Cell::Quadrilateral, 9),
        29 => quadratic(Cell::Hexahedron, 27),
        30 => kind(Cell::Quadrilateral, [2, 1, 1], 6),
        31 => kind(Cell::Prism, [2, 2, 1], 12),
        32 => quadratic(Cell::Prism, 18),
        33 => quadratic(Cell::Hexahedron, 24),
        35 => kind(Cell::Interval, [3; 3], 4),
        37 => quadratic(Cell::Pyramid, 14),
        FIRST_LAGRANGE..FIRST_BEZIER => Some(of_any_degree(
            Role::Lagrange,
            number - FIRST_LAGRANGE,
            count,
            stated,
        )),
        FIRST_BEZIER..=81 => Some(of_any_degree(
            Role::Bezier,
            number - FIRST_BEZIER,
            count,
            stated,
        )),
        _ => linear(OF_ANY_DEGREE[LINEAR.iter().position(|&own| own == number)?]),
    }
}

/// A Lagrange or Bézier cell. One whose nodes fit no degree that can be used keeps its corners, with a `count` of 0.
fn of_any_degree(role: Role, position: u8, count: usize, stated: Option<[f64; 3]>) -> NodeKind {
    let shape = OF_ANY_DEGREE[usize::from(position)];
    let kind = |degrees, count| NodeKind {
        ordering: Ordering::Vtk,
        role,
        shape,
        degrees,
        count,
    };
    let per_axis = stated.filter(|_| !shape.is_simplex()).map(|[x, y, z]| {
        [
            x,
            if shape == Cell::Prism { x } else { y },
            if shape.dimension() == 2 { x } else { z },
        ]
        .map(|degree| degree as usize)
    });
    let mut candidates = per_axis
        .into_iter()
        .chain((1..=MAX_GEOMETRY_DEGREE).map(|degree| [degree; 3]));
    let fits = |degrees: &[usize; 3]| {
        degrees
            .iter()
            .all(|degree| (1..=MAX_GEOMETRY_DEGREE).contains(degree))
            && full_count(shape, *degrees) == count
    };
    match (shape, role, count) {
        // VTK defines no order for the nodes of a pyramid.
        (Cell::Pyramid, ..) => kind([1; 3], if count == 5 { 5 } else { 0 }),
        (Cell::Triangle, _, 7) => kind([2; 3], 6),
        (Cell::Tetrahedron, _, 15) => kind([2; 3], 10),
        (Cell::Prism, Role::Lagrange, 21) => kind([2; 3], 15),
        _ => candidates
            .find(fits)
            .map_or(kind([1; 3], 0), |degrees| kind(degrees, count)),
    }
}

/// The cells of a piece, as its arrays give them.
#[derive(Default)]
pub(super) struct CellArrays {
    pub connectivity: Vec<f64>,
    /// Where the nodes of each cell end.
    pub ends: Vec<f64>,
    pub types: Vec<f64>,
    /// The group of each cell; a negative number is none.
    pub groups: Vec<f64>,
    /// Three for each cell, or none.
    pub degrees: Vec<f64>,
}

impl CellArrays {
    /// Lists the cells. Their points are the last of the contents, from `first_point`.
    pub fn list(&self, contents: &mut Contents, first_point: usize) -> Result<()> {
        let known = 0.0..(contents.points.len() - first_point) as f64;
        let mut start = 0;
        let mut nodes = Vec::new();
        let mut straightened = 0;
        for (cell, (&end, &number)) in self.ends.iter().zip(&self.types).enumerate() {
            let tag = contents.listed.len() as u64;
            let stated = self.degrees.as_chunks().0.get(cell).copied();
            let Some(kind) = lookup(number as u8, (end as usize).saturating_sub(start), stated)
            else {
                let error = Error::new(format!(
                    "cell {tag} has the VTK type {number}, which is not supported"
                ));
                return Err(error.help("convert the mesh to simplices"));
            };
            let count = kind.count.max(kind.shape.vertex_count());
            let given = self.connectivity.get(start..end as usize).filter(|given| {
                given.len() >= count && given.iter().all(|node| known.contains(node))
            });
            let given = given.ok_or_else(|| {
                Error::new(format!("cell {tag} refers to points that do not exist"))
            })?;
            start = end as usize;
            straightened += usize::from(kind.count == 0 && given.len() > count);
            nodes.clear();
            nodes.extend(
                given[..count]
                    .iter()
                    .map(|&node| (first_point + node as usize) as u32),
            );
            put_in_order(number as u8, kind, &mut nodes, contents);
            let group = self.groups.get(cell).filter(|&&number| number >= 0.0);
            let layout = contents.layout(kind);
            contents.push(Listing {
                shape: kind.shape,
                tag,
                nodes: &nodes,
                layout,
                groups: group.map(|&number| number as u64).as_slice(),
            });
        }
        if straightened > 0 {
            contents.warnings.push(format!(
                "{straightened} cells are pyramids of any degree, or have nodes that fit no degree up to {MAX_GEOMETRY_DEGREE}; only their corners are used"
            ));
        }
        Ok(())
    }
}

/// Pixels and voxels list their corners in a Z. A file's version does not always tell which of its last edges a
/// hexahedron lists first, but their places do.
fn put_in_order(number: u8, kind: NodeKind, nodes: &mut [u32], contents: &Contents) {
    if matches!(number, 8 | 11) {
        nodes.chunks_exact_mut(4).for_each(|layer| layer.swap(2, 3));
    }
    if number >= FIRST_LAGRANGE && kind.shape == Cell::Hexahedron && kind.degrees[2] > 1 {
        let [first, second] = last_edges(kind.degrees);
        let step =
            |from: usize, to: usize| minus(contents.point(nodes[to]), contents.point(nodes[from]));
        let last = first.len() - 1;
        if dot(step(2, 3), step(first.start, second.start))
            + dot(step(6, 7), step(first.start + last, second.start + last))
            < 0.0
        {
            first.zip(second).for_each(|(a, b)| nodes.swap(a, b));
        }
    }
}
