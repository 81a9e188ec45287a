//! From the pieces of an element's functionals to its degrees of freedom, for batches of cells.

use super::scratch::Scratch;
use crate::{
    expr::Side,
    space::{Reorder, SpaceBlock},
};
use unisolve_elements::{Pack, Side as Index, prelude::*};

/// From `width` values of each piece in `Scratch::spare` to those of each global functional in `Scratch::local`.
pub(super) fn combine_pieces(block: &SpaceBlock, width: usize, scratch: &mut Scratch) {
    let Scratch {
        batch,
        workspace,
        values: factors,
        local,
        spare,
        ..
    } = scratch;
    let element = &block.element;
    let maps = batch.on(Side::First);
    let functionals = &element.data().functionals;
    factors.resize(
        element.data().programs[functionals.program].outputs.len(),
        Pack::ZERO,
    );
    element.run(functionals.program, maps.jacobians(), factors, workspace);
    local.clear();
    local.resize(element.dofs() * width, Pack::ZERO);
    for (row, sums) in functionals.rows.iter().zip(local.chunks_mut(width)) {
        for &(piece, factor) in row {
            let factor = factor.map_or(Pack::splat(1.0), |factor| factors[factor]);
            for (sum, value) in sums.iter_mut().zip(&spare[piece * width..]) {
                sum.add_product(&factor, value);
            }
        }
    }
    block.reorder(Reorder::Dofs, &maps.cells, Index::Rows, width, local);
}
