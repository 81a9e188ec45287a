//! Starts the draft of a new mesh from the cells of an old one, or from parts of them.

use super::{
    data::Mesh,
    draft::Draft,
    geometry::{AffineMap, Point},
    reference::{between_corners, oriented},
};
use unisolve_compiler::Cell;
use unisolve_elements::Geometry;

impl Draft {
    /// Adds the part of a cell that has the given corners in the cell's reference coordinates. It follows the cell's
    /// geometry, and on a surface or a curve its orientation.
    pub(super) fn push_part(
        &mut self,
        mesh: &Mesh,
        cell: usize,
        shape: Cell,
        vertices: &[u32],
        corners: &[Point],
    ) {
        let sign = match mesh.is_embedded() {
            true => mesh.sign(cell) * AffineMap::new(shape, |v| corners[v]).determinant(),
            false => 1.0,
        };
        let order = oriented(shape, sign);
        let vertices = order.clone().map(|v| vertices[v]);
        match mesh.block(cell).degree() {
            1 => self.push(shape, vertices),
            degree => {
                let geometry = Geometry::of(shape, degree);
                let in_cell =
                    |&node: &Point| between_corners(shape, order.clone().map(|v| corners[v]), node);
                self.push_curved(
                    geometry,
                    vertices,
                    mesh.place(cell, geometry.nodes().iter().map(in_cell)),
                );
            }
        }
    }

    /// Adds a whole cell of a mesh that has the same points.
    pub(super) fn push_copy(&mut self, mesh: &Mesh, cell: usize) {
        let shape = mesh.block(cell).shape;
        self.push_part(
            mesh,
            cell,
            shape,
            mesh.vertices(cell),
            &shape.reference_vertices(),
        );
    }
}

impl Mesh {
    /// A draft with the points, groups and seams of this mesh, and what `push` adds for each cell.
    pub(super) fn redraft(&self, mut push: impl FnMut(&mut Draft, usize)) -> Draft {
        let mut draft = Draft::new(self.points().to_vec());
        draft.rounding = self.rounding();
        draft.tags.clone_from(&self.0.tags);
        draft.sides.clone_from(&self.seams().sides);
        (0..self.cell_count()).for_each(|cell| push(&mut draft, cell));
        for region in self.groups_of(self.dimension()) {
            draft.add_region(region.group.clone(), region.members.iter().copied());
        }
        for part in self.groups_of(self.dimension() - 1) {
            draft.add_facet_group(
                part.group.clone(),
                part.members.iter().map(|&facet| self.facet_vertices(facet)),
            );
        }
        draft
    }
}
