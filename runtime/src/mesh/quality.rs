//! Measures of a mesh that bound how accurately anything can be computed on it.

use super::{
    block::CellBlock,
    data::Mesh,
    geometry::{cross, diameter, length},
};
use rayon::prelude::*;

impl Mesh {
    /// The largest ratio of a cell's length to its thickness, with that cell's tag.
    pub(crate) fn thinnest(&self) -> Option<(f64, u64)> {
        let d = self.dimension();
        let ratio = |cell: usize| {
            let map = self.map(cell);
            let axes = map.axes();
            let base = |axis: usize| length(cross(axes[(axis + 1) % 3], axes[(axis + 2) % 3]));
            let longest = axes[..d].iter().copied().map(length).fold(0.0, f64::max);
            longest * (0..d).map(base).fold(0.0, f64::max) / map.determinant().abs()
        };
        let ratios = (0..self.cell_count())
            .into_par_iter()
            .map(|cell| (ratio(cell), self.tag(cell)));
        ratios.max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The largest share of its size by which a cell's affine image misses one of its corners.
    ///
    /// Boxes whose corners were rounded do not quite fit together, so the divergence theorem holds only this well.
    pub(crate) fn gaps(&self) -> f64 {
        let gap = |cell: usize| {
            self.affine_map(cell)
                .miss(self.block(cell).shape, self.corners(cell))
                / diameter(self.corners(cell))
        };
        let blocks = self
            .blocks()
            .iter()
            .filter(|block| block.geometry.is_none() && !block.shape.is_simplex());
        let of_block = |block: &CellBlock| {
            block
                .cells
                .clone()
                .into_par_iter()
                .map(gap)
                .reduce(|| 0.0, f64::max)
        };
        blocks.map(of_block).fold(0.0, f64::max)
    }
}
