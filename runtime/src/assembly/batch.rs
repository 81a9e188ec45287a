//! The geometry of eight members of a patch, one in each lane.
//!
//! Quadrature reads it only as leaves of the expression graph, the weight's factor included. Those of affine cells
//! are found here. For other cells this gathers the nodes, from which a sampler finds the map's derivatives.

use super::patch::{Member, Patch};
use crate::{
    Cell,
    expr::{Leaf, Side},
    mesh::{
        CellBlock, FacetSide, Mesh,
        geometry::{Point, centroid, combination, cross, diameter, dot, length, minus},
    },
};
use nalgebra::Matrix3;
use unisolve_compiler::CellKind;
use unisolve_elements::{LANES, Pack, prelude::*};

/// The maps of eight cells: x = x₀ + J X, or x₀ plus the function through their nodes.
#[derive(Clone, Default)]
pub(crate) struct Maps {
    pub cells: [usize; LANES],
    dimension: usize,
    origin: [Pack; 3],
    /// What the generated code takes: J by rows, and then a kernel's scale.
    inputs: [Pack; 10],
    /// |det J|.
    volume_ratio: Pack,
    /// By coordinate and node, if the cells are not affine.
    nodes: Vec<Pack>,
}

impl Maps {
    #[inline]
    fn gather(&mut self, mesh: &Mesh, block: &CellBlock, cells: [usize; LANES]) {
        let shape = block.shape;
        let d = shape.dimension();
        self.cells = cells;
        self.dimension = d;
        if let Some(geometry) = block.geometry {
            let nodes = cells.map(|cell| block.nodes(cell));
            geometry.gather(nodes, &mut self.nodes);
            self.origin = Pack::coordinates(&nodes.map(|own| own[0]));
            // The functionals of a Piola element are the same for every J.
            self.inputs = std::array::from_fn(|at| Pack::splat(f64::from(at % (d + 1) == 0)));
            return;
        }
        let points = mesh.points();
        // The edges along the axes join four corners: the first, and the far ends; on a pyramid, the first four.
        let ends = [0, 1, 2].map(|a| {
            if shape == Cell::Pyramid {
                a + 1
            } else {
                shape.axis_edge(a)[1]
            }
        });
        let mut corners = [[Pack::ZERO; 3]; 4];
        for (lane, &cell) in cells.iter().enumerate() {
            let vertices = block.vertices(cell);
            for k in 0..=d {
                let point = points[vertices[if k == 0 { 0 } else { ends[k - 1] }] as usize];
                (0..3).for_each(|i| corners[k][i].0[lane] = point[i]);
            }
        }
        self.origin = corners[0];
        let scale = (shape.side() as f64).recip();
        for a in 0..d {
            let [start, end] = if shape == Cell::Pyramid {
                shape.axis_edge(a)
            } else {
                [0, a + 1]
            };
            for i in 0..d {
                let entry = Pack::from_fn(|lane| {
                    scale * (corners[end][i].0[lane] - corners[start][i].0[lane])
                });
                self.inputs[i * d + a] = entry;
                match shape.kind() {
                    CellKind::Simplex | CellKind::Prism | CellKind::Pyramid => {}
                    // The reference box has its origin in the middle.
                    CellKind::Box => self.origin[i].add_product(&entry, &Pack::splat(1.0)),
                }
            }
        }
        self.volume_ratio = absolute_determinant(d, &self.inputs);
    }

    /// Turns the cells about their origins.
    fn rotate(&mut self, rotation: &Matrix3<f64>, is_affine: bool) {
        let d = self.dimension;
        let (rows, entries) = if is_affine {
            (d, &mut self.inputs[..d * d])
        } else {
            (3, &mut self.nodes[..])
        };
        let width = entries.len() / rows;
        let old = entries.to_vec();
        for (at, entry) in entries.iter_mut().enumerate() {
            *entry = Pack::ZERO;
            (0..rows).for_each(|k| {
                entry.add_product(
                    &Pack::splat(rotation[(at / width, k)]),
                    &old[k * width + at % width],
                )
            });
        }
    }

    /// The point that the nodes are measured from.
    pub fn origin(&self) -> &[Pack; 3] {
        &self.origin
    }

    /// The nodes of cells that are not affine, by coordinate and node.
    pub fn nodes(&self) -> &[Pack] {
        &self.nodes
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
    /// If the first cell is affine, the measure of each member over that of its reference cell.
    density: Pack,
    /// On facets, the mean unit normal out of the first cell.
    normal: [Pack; 3],
}

impl Batch {
    #[inline]
    pub fn gather(&mut self, patch: &Patch, members: &[Member]) {
        for (side, own) in [Side::First, Side::Second].into_iter().zip(&patch.sides) {
            let cells =
                std::array::from_fn(|lane| members[lane.min(members.len() - 1)].cell_on(side));
            self.sides[side.index()].gather(&patch.mesh, &patch.mesh.blocks()[own.block], cells);
        }
        if let Some(rotation) = &patch.rotation {
            self.sides[1].rotate(rotation, patch.geometry(Side::Second).is_none());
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
            if patch.geometry(Side::First).is_some() {
                let area = patch.mesh.area_vector(FacetSide {
                    cell,
                    facet: patch.entity,
                });
                (0..3).for_each(|i| self.normal[i].0[lane] = area[i] / length(area));
                continue;
            }
            let map = patch.mesh.affine_map(cell);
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
            Leaf::Sign(side) => Pack(self.on(side).cells.map(|cell| patch.mesh.sign(cell))),
            Leaf::Size => self.diameters(patch),
            _ => unreachable!("{leaf:?} is no constant of the geometry"),
        }
    }

    /// A number for each member that is about proportional to its measure.
    pub fn sizes(&self, patch: &Patch) -> Pack {
        match patch.geometry(Side::First) {
            None => self.density,
            Some(_) => Pack(
                self.diameters(patch)
                    .0
                    .map(|diameter| diameter.powi(patch.entity.dimension as i32)),
            ),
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

    /// One Cartesian coordinate of a reference point of the first cell, which is affine.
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
}
