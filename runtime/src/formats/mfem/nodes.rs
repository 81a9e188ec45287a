//! The geometry of a curved mesh, which MFEM gives as a function in one of its own spaces.
//!
//! A continuous space numbers the vertices first, and then the inner nodes of the edges, the faces and the cells.
//! Edges and faces are numbered as the cells first reach them. An edge runs from its lower vertex, and a face lies as
//! its first cell has it. A discontinuous space lists all nodes of one cell after another.

use crate::{
    formats::{
        layout::Layout,
        ordering::{Ordering, axis_ends, corners_in_file, face_shape},
    },
    mesh::geometry::{Point, combination, length, minus},
};
use rustc_hash::FxHashMap;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};
use unisolve_compiler::{Cell, Lattice};
use unisolve_elements::{Geometry, MAX_GEOMETRY_DEGREE, Quadrature};

/// An element or a boundary element, with its vertices in the order of Gmsh and VTK.
pub(super) struct Element {
    pub shape: Cell,
    pub attribute: u64,
    pub vertices: Vec<u32>,
}

/// A finite element collection.
pub(super) struct Collection {
    is_continuous: bool,
    degree: usize,
    /// The nodes along an edge, in [0, 1].
    abscissae: Vec<f64>,
}

/// The ends, and the roots of the derivative of Legendre's polynomial, by Newton's method on (1 − x²) P′.
fn lobatto(degree: usize) -> Vec<f64> {
    let root = |k: usize| {
        let mut x = -(std::f64::consts::PI * k as f64 / degree as f64).cos();
        for _ in 0..20 {
            let [below, value] = (1..degree).fold([1.0, x], |[below, value], n| {
                [
                    value,
                    ((2 * n + 1) as f64 * x * value - n as f64 * below) / (n + 1) as f64,
                ]
            });
            x -= (x * value - below) / ((degree + 1) as f64 * value);
        }
        (x + 1.0) / 2.0
    };
    (0..=degree).map(root).collect()
}

#[rustfmt::skip]
fn edges(shape: Cell) -> &'static [[usize; 2]] {
    match shape {
        Cell::Tetrahedron => &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
        _ => Ordering::Vtk.edges(shape),
    }
}

#[rustfmt::skip]
fn faces(shape: Cell) -> &'static [&'static [usize]] {
    match shape {
        Cell::Tetrahedron => &[&[1, 2, 3], &[0, 3, 2], &[0, 1, 3], &[0, 2, 1]],
        Cell::Hexahedron => &[&[3, 2, 1, 0], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7], &[4, 5, 6, 7]],
        Cell::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
        _ => &[],
    }
}

/// The nodes of each cell, by their numbers in the function, and what they are.
pub(super) struct Numbering {
    pub cells: Vec<Vec<u32>>,
    pub layouts: BTreeMap<Cell, Arc<Layout>>,
    pub count: usize,
}

impl Collection {
    /// The one with a name such as `Quadratic`, `H1_3D_P2` or `L2_T1_2D_P3`, if it is read.
    pub fn named(name: &str) -> Option<Self> {
        let (family, degree) = match name {
            "linear" => ("h1@u", 1),
            "quadratic" => ("h1@u", 2),
            "cubic" => ("h1@u", 3),
            _ => {
                let (start, degree) = name.rsplit_once("d_p")?;
                (
                    start.rsplit_once('_')?.0,
                    degree
                        .parse()
                        .ok()
                        .filter(|degree| (1..=MAX_GEOMETRY_DEGREE).contains(degree))?,
                )
            }
        };
        let abscissae = match family {
            "h1" | "h1@g" | "l2_t1" => lobatto(degree),
            "h1@u" | "l2_t4" => (0..=degree).map(|k| k as f64 / degree as f64).collect(),
            "l2" | "l2_t0" => Quadrature::new(Cell::Interval, 2 * degree)
                .ok()?
                .points()
                .iter()
                .map(|point| point[0])
                .collect(),
            _ => return None,
        };
        Some(Self {
            is_continuous: family.starts_with("h1"),
            degree,
            abscissae,
        })
    }

    /// The nodes of the part with these corners, row by row; in a continuous space, only the inner ones.
    fn nodes(&self, shape: Cell, corners: &[Point]) -> Vec<Point> {
        let lattice = Lattice::new(shape, self.degree);
        let place = |index: [usize; 3]| {
            // On a simplex, the abscissae of the barycentric indices are scaled to add up to 1.
            let slanted = if shape.is_simplex() {
                shape.dimension()
            } else {
                2 * usize::from(shape == Cell::Prism)
            };
            let rest = self.degree - index[..slanted].iter().sum::<usize>();
            let total: f64 = index[..slanted]
                .iter()
                .chain([&rest])
                .map(|&k| self.abscissae[k])
                .sum();
            let along = |(axis, &end): (usize, &usize)| {
                (
                    self.abscissae[index[axis]] / if axis < slanted { total } else { 1.0 },
                    minus(corners[end], corners[0]),
                )
            };
            combination(
                axis_ends(shape)
                    .iter()
                    .enumerate()
                    .map(along)
                    .chain([(1.0, corners[0])]),
            )
        };
        lattice
            .indices()
            .into_iter()
            .filter(|&index| !self.is_continuous || lattice.is_inner(index))
            .map(place)
            .collect()
    }

    /// The parts of a cell that have nodes, each as its shape and corners.
    fn parts(&self, shape: Cell) -> Vec<(Cell, Vec<usize>)> {
        let mut parts = Vec::new();
        if self.is_continuous {
            parts.extend((0..shape.vertex_count()).map(|v| (Cell::Point, vec![v])));
            parts.extend(
                edges(shape)
                    .iter()
                    .map(|edge| (Cell::Interval, edge.to_vec())),
            );
            parts.extend(
                faces(shape)
                    .iter()
                    .map(|face| (face_shape(face), face.to_vec())),
            );
        }
        parts.push((shape, (0..shape.vertex_count()).collect()));
        parts
    }

    /// Those nodes on the reference cell, for a part whose corners are taken in the given order.
    fn nodes_of(&self, shape: Cell, part: Cell, corners: &[usize]) -> Vec<Point> {
        let all = corners_in_file(shape);
        self.nodes(part, &corners.iter().map(|&v| all[v]).collect::<Vec<_>>())
    }

    /// The numbering for a mesh with `vertices` vertices. `None` if it has a curved pyramid, or more nodes than `most`.
    pub fn number(&self, elements: &[Element], vertices: usize, most: usize) -> Option<Numbering> {
        let mut layouts = BTreeMap::new();
        let mut orders = BTreeMap::new();
        for shape in elements
            .iter()
            .map(|element| element.shape)
            .collect::<BTreeSet<_>>()
        {
            let mut order: Vec<Point> = self
                .parts(shape)
                .iter()
                .flat_map(|(part, corners)| self.nodes_of(shape, *part, corners))
                .collect();
            if shape == Cell::Pyramid {
                order = (self.degree == 1 && self.is_continuous).then(|| corners_in_file(shape))?;
            }
            layouts.insert(
                shape,
                Arc::new(Layout::through(Geometry::of(shape, self.degree), &order)?),
            );
            orders.insert(shape, order);
        }
        let mut cells: Vec<Vec<u32>> = Vec::new();
        let mut count = if self.is_continuous { vertices } else { 0 };
        // For each shared part, its first node and its vertices in the order that its nodes follow.
        let mut known: FxHashMap<Vec<u32>, (usize, Vec<u32>)> = FxHashMap::default();
        // Where a cell has each node of a part that it sees in a certain order.
        let mut slots: FxHashMap<(Cell, Vec<usize>), Vec<usize>> = FxHashMap::default();
        for dimension in 0..=elements[0].shape.dimension() {
            for (
                cell,
                Element {
                    shape, vertices, ..
                },
            ) in elements.iter().enumerate()
            {
                let order = &orders[shape];
                if cell == cells.len() {
                    cells.push(vec![0; order.len()]);
                }
                for (part, corners) in self
                    .parts(*shape)
                    .into_iter()
                    .filter(|(part, _)| part.dimension() == dimension)
                {
                    let own: Vec<u32> = corners.iter().map(|&v| vertices[v]).collect();
                    let mut sorted = own.clone();
                    sorted.sort_unstable();
                    let (first, followed) = match part {
                        Cell::Point => (own[0] as usize, own),
                        _ if part == *shape => (count, own),
                        Cell::Interval => known
                            .entry(sorted.clone())
                            .or_insert((count, sorted))
                            .clone(),
                        _ => known.entry(sorted).or_insert((count, own)).clone(),
                    };
                    let seen = match part == *shape {
                        true => corners,
                        false => followed
                            .iter()
                            .map(|vertex| corners.iter().copied().find(|&v| vertices[v] == *vertex))
                            .collect::<Option<_>>()?,
                    };
                    let slots = slots.entry((*shape, seen)).or_insert_with_key(|(_, seen)| {
                        let slot = |node: Point| {
                            order
                                .iter()
                                .position(|&own| length(minus(own, node)) < 1e-9)
                        };
                        self.nodes_of(*shape, part, seen)
                            .into_iter()
                            .filter_map(slot)
                            .collect()
                    });
                    (first..)
                        .zip(slots.iter())
                        .for_each(|(number, &slot)| cells[cell][slot] = number as u32);
                    count = count.max(first + slots.len());
                }
                if count > most || cells.len() * order.len() > 30 * most {
                    return None;
                }
            }
        }
        Some(Numbering {
            cells,
            layouts,
            count,
        })
    }
}
