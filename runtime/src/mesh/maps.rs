//! The map from the reference cell to each cell of a mesh, and the measures that follow from it.

use super::{
    data::Mesh,
    geometry::{AffineMap, Point, centroid, cross, diameter, dot, length, minus, reference_volume},
    reference::{between_corners, corner_weights},
    topology::FacetSide,
};
use rayon::prelude::*;
use unisolve_elements::{CurvedMap, Quadrature};

/// The place of one cell.
pub(crate) enum Map {
    Affine(AffineMap),
    Curved(CurvedMap),
}

impl Map {
    pub fn apply(&self, reference: Point) -> Point {
        match self {
            Self::Affine(map) => map.apply(reference),
            Self::Curved(map) => map.apply(reference),
        }
    }

    /// The columns of J at the centre. Those that the cell lacks are unit vectors normal to it.
    pub fn axes(&self) -> [Point; 3] {
        match self {
            Self::Affine(map) => map.axes,
            Self::Curved(map) => map.jacobian(map.geometry().centre()).into(),
        }
    }

    /// det J at the centre.
    pub fn determinant(&self) -> f64 {
        let [x, y, z] = self.axes();
        dot(x, cross(y, z))
    }
}

impl Mesh {
    /// The map from the reference cell.
    pub(crate) fn map(&self, cell: usize) -> Map {
        let block = self.block(cell);
        match block.geometry {
            None => Map::Affine(self.affine_map(cell)),
            Some(geometry) => Map::Curved(geometry.map(block.nodes(cell))),
        }
    }

    /// The affine map through the corners at the ends of the axes.
    pub(crate) fn affine_map(&self, cell: usize) -> AffineMap {
        let block = self.block(cell);
        let vertices = block.vertices(cell);
        AffineMap::new(block.shape, |v| self.points()[vertices[v] as usize])
    }

    /// The images of some reference points in a cell. Neighbours agree on them even if rounding has bent a box.
    pub(crate) fn place(
        &self,
        cell: usize,
        points: impl IntoIterator<Item = Point>,
    ) -> impl Iterator<Item = Point> {
        let block = self.block(cell);
        let map = (block.degree() > 1).then(|| self.map(cell));
        points.into_iter().map(move |point| match &map {
            Some(map) => map.apply(point),
            None => between_corners(block.shape, self.corners(cell), point),
        })
    }

    /// The total length, area or volume.
    pub fn volume(&self) -> f64 {
        self.cell_volumes().iter().sum()
    }

    /// That of each cell.
    pub(crate) fn cell_volumes(&self) -> Vec<f64> {
        let mut volumes = Vec::with_capacity(self.cell_count());
        for block in self.blocks() {
            // The density of a surface is a root, which no rule integrates exactly.
            let margin = if self.is_embedded() {
                4 + 2 * block.degree()
            } else {
                0
            };
            let degree = block
                .geometry
                .map_or(0, |geometry| geometry.volume_degree() + margin);
            let rule = Quadrature::new(block.shape, degree).expect("the degree is in range");
            volumes.par_extend(block.cells.clone().into_par_iter().map(
                |cell| match self.map(cell) {
                    Map::Affine(map) => map.determinant().abs() * reference_volume(block.shape),
                    Map::Curved(map) => {
                        let terms = rule.points().iter().zip(rule.weights());
                        terms
                            .map(|(&point, weight)| {
                                weight * map.jacobian(point).determinant().abs()
                            })
                            .sum()
                    }
                },
            ));
        }
        volumes
    }

    /// The mean normal of a facet with straight edges, out of its cell, times its measure.
    pub(crate) fn area_vector(&self, FacetSide { cell, facet }: FacetSide) -> Point {
        let block = self.block(cell);
        let corners = block.shape.vertices_of(facet);
        let corner = |v: usize| self.points()[block.vertices(cell)[corners[v]] as usize];
        let step = |from: usize, to: usize| minus(corner(to), corner(from));
        let outwards = minus(
            centroid((0..corners.len()).map(corner)),
            centroid(self.corners(cell)),
        );
        let area = match corners.len() {
            1 => outwards.map(|x| x / length(outwards)),
            2 => {
                let across = cross(step(0, 1), outwards);
                cross(step(0, 1), across.map(|x| x / length(across)))
            }
            3 => cross(step(0, 1), step(0, 2)).map(|x| x / 2.0),
            _ => cross(step(0, 3), step(1, 2)).map(|x| x / 2.0),
        };
        area.map(|x| x * dot(area, outwards).signum())
    }

    /// Whether a facet of a curved cell leaves its plane.
    pub(crate) fn is_curved(&self, facet: u32) -> bool {
        let [side, _] = self.sides(facet);
        let block = self.block(side.cell);
        if block.degree() == 1 || self.is_embedded() {
            return false;
        }
        let corner = self.points()
            [block.vertices(side.cell)[block.shape.vertices_of(side.facet)[0]] as usize];
        let area = self.area_vector(side);
        let tolerance = 1e-6 * diameter(self.corners(side.cell)) + 4.0 * self.rounding();
        let is_on_facet = |node: Point| {
            let weights = corner_weights(block.shape, node);
            block
                .shape
                .vertices_of(side.facet)
                .iter()
                .map(|&v| weights[v])
                .sum::<f64>()
                > 1.0 - 1e-9
        };
        let mut nodes = block
            .geometry
            .iter()
            .flat_map(|geometry| geometry.nodes())
            .zip(block.nodes(side.cell));
        nodes.any(|(&reference, &node)| {
            is_on_facet(reference)
                && dot(area, minus(node, corner)).abs() > tolerance * length(area)
        })
    }
}
