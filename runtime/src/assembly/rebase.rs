//! Takes a function to another basis of the same polynomials.

use super::patch::Patch;
use crate::{
    Element, Error, Result,
    expr::Side,
    space::{Function, Reorder, Space},
};
use nalgebra::DMatrix;
use unisolve_compiler::{Jet, exact::Monomial, ir::Table};
use unisolve_elements::{Geometry, Pack, Side as Index, apply_table, prelude::*};

/// An entry below this share of the largest in its row is the rounding error of a zero.
const NOISE: f64 = 1e-13;

/// The table from the coefficients in one scalar element to those in another. Both must span Q(k) on every cell.
fn change_of_basis(from: &Element, to: &Element) -> Result<Table> {
    let size = to.dofs();
    let points = Geometry::of(to.cell(), to.data().rule_degree(0)).nodes();
    let value = Jet {
        derivative: Monomial::ONE,
        component: 0,
    };
    let [known, wanted] = [from, to]
        .map(|element| DMatrix::from_row_slice(size, size, &element.jets_at(&[value], points)));
    let change = wanted.lu().solve(&known);
    let change =
        change.ok_or_else(|| Error::new(format!("{to} does not span the space of {from}")))?;
    let row = |i: usize| {
        let row = change.row(i);
        let floor = NOISE * row.amax();
        (0..)
            .zip(row.iter().copied())
            .filter(|(_, entry)| entry.abs() > floor)
            .collect()
    };
    Ok(Table::sparse(size, &(0..size).map(row).collect::<Vec<_>>()))
}

impl Function {
    /// The same function in another space. Both must be the continuous functions of Q(k) on one mesh.
    pub(crate) fn rebased(&self, space: &Space) -> Result<Self> {
        let mut coefficients = vec![0.0; space.dofs()];
        for patch in Patch::all_cells(space.mesh()) {
            let block = patch.block_in(space, Side::Only);
            let table = change_of_basis(
                &patch.block_in(self.space(), Side::Only).element,
                &block.element,
            )?;
            let local = patch.map(table.rows, |scratch| {
                let cells = &scratch.batch.on(Side::Only).cells;
                self.gather(cells, &mut scratch.spare);
                scratch.local.resize(table.rows, Pack::ZERO);
                apply_table(
                    scratch.workspace.isa,
                    &table,
                    &scratch.spare,
                    &mut scratch.local,
                );
                block.reorder(Reorder::Dofs, cells, Index::Rows, 1, &mut scratch.local);
                Ok(())
            })?;
            for (member, values) in patch.members.iter().zip(local.chunks(table.rows)) {
                for (dof, &value) in block.dofs_of(member.cell()).zip(values) {
                    coefficients[dof] = value;
                }
            }
        }
        Self::new(space, coefficients)
    }
}
