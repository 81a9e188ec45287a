//! The geometry of eight members of a patch, one in each lane.
//!
//! Quadrature reads it only as leaves of the expression graph, the weight's factor included. So a Jacobian that varies
//! within a cell is one more leaf here, and changes neither the integrals nor the forms.

use super::patch::{Member, Patch};
use crate::{
    Cell,
    expr::{Leaf, Side},
    mesh::{
        Mesh,
        geometry::{Point, centroid, combination, cross, diameter, dot, length, minus},
    },
};
use unisolve_compiler::CellKind;
use unisolve_elements::{LANES, Pack, prelude::*};

/// The affine maps x = x₀ + J X of eight cells.
#[derive(Clone, Default)]
pub(crate) struct Maps {
    pub cells: [usize; LANES],
    dimension: usize,
    origin: [Pack; 3],
    /// What the generated code takes: J by rows, and then a kernel's scale.
    inputs: [Pack; 10],
    /// |det J|.
    volume_ratio: Pack,
}

impl Maps {
    #[inline]
    fn gather(&mut self, mesh: &Mesh, shape: Cell, cells: [usize; LANES]) {
        let d = shape.dimension();
        let points = mesh.points();
        // Vertex 0, and then the vertex at the end of each axis.
        let mut corners = [[Pack::ZERO; 3]; 4];
        for (lane, &cell) in cells.iter().enumerate() {
            let vertices = mesh.vertices(cell);
            for k in 0..=d {
                let vertex = if k == 0 { 0 } else { shape.axis_vertex(k - 1) };
                let point = points[vertices[vertex] as usize];
                (0..3).for_each(|i| corners[k][i].0[lane] = point[i]);
            }
        }
        self.cells = cells;
        self.dimension = d;
        self.origin = corners[0];
        let scale = (shape.side() as f64).recip();
        for i in 0..d {
            for a in 0..d {
                let entry = Pack::from_fn(|lane| {
                    scale * (corners[a + 1][i].0[lane] - corners[0][i].0[lane])
                });
                self.inputs[i * d + a] = entry;
                match shape.kind() {
                    CellKind::Simplex => {}
                    // The reference box has its origin in the middle.
                    CellKind::Box => self.origin[i].add_product(&entry, &Pack::splat(1.0)),
                }
            }
        }
        self.volume_ratio = absolute_determinant(d, &self.inputs);
    }

    /// The inputs of the programs that depend on J alone.
    pub fn jacobians(&self) -> &[Pack] {
        &self.inputs
    }

    /// The inputs of a kernel for a cell matrix with a coefficient that is constant on each cell.
    #[inline]
    pub fn with_coefficient(&mut self, coefficient: Pack) -> &[Pack] {
        let scale = Pack::from_fn(|lane| coefficient.0[lane] * self.volume_ratio.0[lane]);
        self.inputs[self.dimension * self.dimension] = scale;
        &self.inputs
    }
}

/// |det J| for a d×d matrix by rows.
#[inline]
fn absolute_determinant(d: usize, entries: &[Pack; 10]) -> Pack {
    let at = |position: usize, lane: usize| entries[position].0[lane];
    match d {
        1 => Pack::from_fn(|lane| at(0, lane).abs()),
        2 => Pack::from_fn(|lane| (at(0, lane) * at(3, lane) - at(1, lane) * at(2, lane)).abs()),
        _ => Pack::from_fn(|lane| {
            let row = |i: usize| [at(3 * i, lane), at(3 * i + 1, lane), at(3 * i + 2, lane)];
            dot(row(0), cross(row(1), row(2))).abs()
        }),
    }
}

/// Up to eight members of a patch. The lanes beyond them repeat the last.
#[derive(Clone, Default)]
pub(crate) struct Batch {
    sides: [Maps; 2],
    /// The measure of each member over that of its reference cell.
    pub density: Pack,
    /// On facets, the unit normal out of the first cell.
    normal: [Pack; 3],
}

impl Batch {
    #[inline]
    pub fn gather(&mut self, patch: &Patch, members: &[Member]) {
        for (side, own) in [Side::First, Side::Second].into_iter().zip(&patch.sides) {
            let cells =
                std::array::from_fn(|lane| members[lane.min(members.len() - 1)].cell_on(side));
            let shape = patch.mesh.blocks()[own.block].shape;
            self.sides[side.index()].gather(&patch.mesh, shape, cells);
        }
        self.density = self.sides[0].volume_ratio;
        if patch.is_facets() {
            self.measure_facets(patch);
        }
    }

    #[inline]
    pub fn on(&self, side: Side) -> &Maps {
        &self.sides[side.index()]
    }

    #[inline]
    pub fn first_mut(&mut self) -> &mut Maps {
        &mut self.sides[0]
    }

    /// The cross product of a facet's two tangents is its normal times its density. In fewer than three dimensions,
    /// the unit axes that pad the map stand in for the missing tangents.
    fn measure_facets(&mut self, patch: &Patch) {
        let site = &patch.sides[0].site;
        for (lane, cell) in self.sides[0].cells.into_iter().enumerate() {
            let map = patch.mesh.map(cell);
            let tangent = |a: usize| match a < patch.entity.dimension {
                true => combination(site.tangents[a].into_iter().zip(map.axes)),
                false => map.axes[a + 1],
            };
            let area = cross(tangent(0), tangent(1));
            let outward = minus(map.apply(site.origin), centroid(patch.mesh.corners(cell)));
            self.density.0[lane] = length(area);
            for i in 0..3 {
                self.normal[i].0[lane] = area[i] / length(area).copysign(dot(area, outward));
            }
        }
    }

    /// The value of a geometric leaf that is the same all over each member.
    pub fn constant(&self, patch: &Patch, leaf: Leaf) -> Pack {
        match leaf {
            Leaf::Jacobian(side, i, a) => self.on(side).inputs[i * self.on(side).dimension + a],
            Leaf::Normal(axis) => self.normal[axis],
            Leaf::Density => self.density,
            Leaf::Size => self.diameters(patch),
            _ => unreachable!("{leaf:?} is no constant of the geometry"),
        }
    }

    /// The diameter of each member; for a point, that of its cell.
    pub fn diameters(&self, patch: &Patch) -> Pack {
        let mesh = &patch.mesh;
        let shape = mesh.blocks()[patch.sides[0].block].shape;
        let corners = match patch.entity.dimension {
            0 => shape.vertices_of(shape.interior()),
            _ => shape.vertices_of(patch.entity),
        };
        Pack::from_fn(|lane| {
            let vertices = mesh.vertices(self.sides[0].cells[lane]);
            diameter(corners.iter().map(|&v| mesh.points()[vertices[v] as usize]))
        })
    }

    /// One Cartesian coordinate of a reference point of the first cell.
    #[inline(always)]
    pub fn coordinate(&self, axis: usize, reference: &Point) -> Pack {
        let maps = &self.sides[0];
        let d = maps.dimension;
        let mut x = maps.origin[axis];
        for a in 0..d {
            x.add_product(&maps.inputs[axis * d + a], &Pack::splat(reference[a]));
        }
        x
    }

    /// The image of a reference point in the first cell of one lane.
    pub fn point(&self, lane: usize, reference: &Point) -> Point {
        [0, 1, 2].map(|axis| match axis < self.sides[0].dimension {
            true => self.coordinate(axis, reference).0[lane],
            false => 0.0,
        })
    }
}
