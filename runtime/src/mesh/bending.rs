//! Bends the cells of a mesh, and straightens them again.

use super::{
    block::CellBlock,
    classes::Gap,
    data::Mesh,
    draft::admit_nodes,
    geometry::Point,
    reference::{oriented, reordered_point},
};
use crate::Result;
use unisolve_elements::Geometry;

impl Mesh {
    /// The image of the mesh under `map`, in cells whose geometry has the given degree, up to 10. Groups are inherited.
    ///
    /// ```
    /// # use unisolve::*;
    /// let square = Shape::Square.mesh(Cell::Quadrilateral, 4)?;
    /// let arch = square.mapped(3, |[r, t, _]| [(1.0 + r) * t.cos(), (1.0 + r) * t.sin(), 0.0])?;
    /// assert!((arch.volume() - 1.5).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn mapped(&self, degree: usize, map: impl Fn(Point) -> Point) -> Result<Self> {
        Geometry::admit(degree)?;
        admit_nodes((self.cell_count() * (degree + 1).pow(self.dimension() as u32)) as f64)?;
        let mut draft = self.redraft(|draft, cell| {
            let shape = self.block(cell).shape;
            let geometry = Geometry::of(shape, degree);
            let order = oriented(shape, self.sign(cell));
            let nodes = geometry
                .nodes()
                .iter()
                .map(|&node| reordered_point(shape, order.clone(), node));
            draft.push_curved(
                geometry,
                order.clone().map(|v| self.vertices(cell)[v]),
                self.place(cell, nodes).map(&map),
            );
        });
        draft
            .points
            .iter_mut()
            .for_each(|point| *point = map(*point));
        draft.build()
    }

    /// The number of cells whose edges or faces are curved.
    pub fn curved_cell_count(&self) -> usize {
        let curved = self.blocks().iter().filter(|block| block.degree() > 1);
        curved.map(|block| block.cells.len()).sum()
    }

    /// The same cells, in the same order, with straight sides.
    ///
    /// `in_any_part` says, from this part's answer, whether a block of the whole has a cell that is not affine.
    pub(crate) fn straightened(&self, in_any_part: impl Fn(bool) -> bool) -> Result<Self> {
        if self.is_affine() {
            return Ok(self.clone());
        }
        if let Some(known) = self.0.straightened.get() {
            return Ok(known.clone());
        }
        let mut mesh = self.clone();
        mesh.edit().blocks = self
            .blocks()
            .iter()
            .map(|block| self.straight_block(block, in_any_part(self.first_bent(block).is_some())))
            .collect();
        if mesh.blocks() == self.blocks() {
            return Ok(self.clone());
        }

        mesh.check_cells()?;
        Ok(self.0.straightened.get_or_init(|| mesh).clone())
    }

    /// The first cell of a block that would not be affine even with straight sides.
    pub(crate) fn first_bent(&self, block: &CellBlock) -> Option<usize> {
        let is_bent = |&cell: &usize| {
            Gap::to_affine(block.shape, self.corners(cell), self.rounding()) == Gap::Real
        };
        block
            .cells
            .clone()
            .filter(is_bent)
            .min_by_key(|&cell| self.tag(cell))
    }

    fn straight_block(&self, block: &CellBlock, is_bent: bool) -> CellBlock {
        let is_affine = !self.is_embedded() && !is_bent;
        let geometry = (!is_affine).then(|| Geometry::of(block.shape, 1));
        let mut straight = CellBlock::new(block.shape, geometry, block.cells.start);
        for cell in block.cells.clone() {
            straight.push(
                block.vertices(cell).iter().copied(),
                self.corners(cell).filter(|_| !is_affine),
            );
        }
        straight
    }
}
