//! Assembles what a user's own code computes on each cell.

use super::{patch::Patch, pattern::Pattern, plan::Coupling};
use crate::{Error, Result, algebra::Matrix, expr::Side, mesh::MeshCell, space::Space};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The local vectors that are held at a time.
const CELLS_AT_A_TIME: usize = 4096;

impl Space {
    /// The matrix with the test functions of this space (rows) and the functions of `trial` (columns), from the
    /// matrices that `local` writes for each cell.
    ///
    /// `local` gets a matrix of zeros, and works in the cell's own basis: that of
    /// [`Element::basis_on`](crate::Element::basis_on) for [`MeshCell::map`]. Orientation is taken care of. It is
    /// called on several threads, and for a few cells more than once.
    ///
    /// ```
    /// # use unisolve::*;
    /// let mesh = Shape::Square.mesh(Cell::Triangle, 4)?;
    /// let element = Family::named("lagrange")?.element(Cell::Triangle, 1)?;
    /// let space = Space::new(&mesh, &element)?;
    /// // The lumped mass matrix, which is no integral.
    /// let lumped = space.matrix_by_cells(&space, |cell, local| {
    ///     let mass = element.cell_matrix(Operator::Value, &cell.map()?)?;
    ///     local.set_diagonal(&mass.column_sum());
    ///     Ok(())
    /// })?;
    /// assert!((lumped.diag().data().iter().sum::<f64>() - 1.0).abs() < 1e-14);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn matrix_by_cells(
        &self,
        trial: &Space,
        local: impl Fn(MeshCell, &mut DMatrix<f64>) -> Result<()> + Sync,
    ) -> Result<Matrix> {
        self.admit_partner(trial)?;
        let patches = Patch::all_cells(self.mesh());
        let (pattern, mut matrix) = Pattern::new(self, trial, Vec::new())?;
        pattern.fill(&mut matrix, |stripe| {
            for (block, patch) in patches.iter().enumerate() {
                let [rows, columns] =
                    [self, trial].map(|space| patch.block_in(space, Side::Only).element.dofs());
                // nalgebra stores by columns.
                let position = |entry: usize| (entry % columns * rows + entry / columns) as u32;
                let positions: Vec<u32> = (0..rows * columns).map(position).collect();
                let selection = stripe.select(patch, |member| Coupling::within(member.cell()));
                let mut scatter = stripe.scatter(block, block);
                for (member, slot) in selection.members.into_iter().zip(selection.slots) {
                    let entries = self.oriented_matrix(trial, member.cell(), &local)?;
                    scatter.add(slot, entries.as_slice(), &positions);
                }
            }
            Ok(())
        })?;
        Ok(matrix)
    }

    /// The same for the vector of a linear form.
    pub fn vector_by_cells(
        &self,
        local: impl Fn(MeshCell, &mut DVector<f64>) -> Result<()> + Sync,
    ) -> Result<Vec<f64>> {
        let on_cell = |cell: usize| {
            let dofs = self.cell_dofs(cell)?;
            let size = dofs.indices().len();
            let mut entries = DVector::zeros(size);
            local(self.mesh_cell(cell), &mut entries)?;
            self.check_local(cell, entries.as_slice(), entries.len() == size)?;
            dofs.orientation().load_to_global(entries.as_mut_slice())?;
            Ok(entries)
        };
        let count = self.mesh().cell_count();
        let mut vector = vec![0.0; self.dofs()];
        for first in (0..count).step_by(CELLS_AT_A_TIME) {
            let cells = first..count.min(first + CELLS_AT_A_TIME);
            let results: Vec<Result<_>> = cells.clone().into_par_iter().map(on_cell).collect();
            for (cell, entries) in cells.zip(results) {
                for (dof, entry) in self.dofs_of(cell).zip(&entries?) {
                    vector[dof] += entry;
                }
            }
        }
        Ok(vector)
    }

    /// Refuses a space on another mesh.
    pub(super) fn admit_partner(&self, other: &Self) -> Result<()> {
        match self.mesh().is_same(other.mesh()) {
            true => Ok(()),
            false => Err(Error::new(format!(
                "{self:?} and {other:?} are not on the same mesh"
            ))),
        }
    }

    fn mesh_cell(&self, cell: usize) -> MeshCell<'_> {
        self.mesh()
            .topology()
            .cell(cell)
            .expect("the mesh has this cell")
    }

    /// The user's matrix on one cell, in the global bases.
    fn oriented_matrix(
        &self,
        trial: &Space,
        cell: usize,
        local: impl Fn(MeshCell, &mut DMatrix<f64>) -> Result<()>,
    ) -> Result<DMatrix<f64>> {
        let rows = self.cell_dofs(cell)?;
        let columns = trial.cell_dofs(cell)?;
        let shape = (rows.indices().len(), columns.indices().len());
        let mut entries = DMatrix::zeros(shape.0, shape.1);
        local(self.mesh_cell(cell), &mut entries)?;
        self.check_local(cell, entries.as_slice(), entries.shape() == shape)?;
        if rows.orientation().is_identity() && columns.orientation().is_identity() {
            return Ok(entries);
        }
        // Each column is a load on the test functions; after transposing, on the trial functions.
        for dofs in [rows, columns] {
            for load in entries.as_mut_slice().chunks_mut(dofs.indices().len()) {
                dofs.orientation().load_to_global(load)?;
            }
            entries = entries.transpose();
        }
        Ok(entries)
    }

    fn check_local(&self, cell: usize, entries: &[f64], has_its_size: bool) -> Result<()> {
        let fault = if !has_its_size {
            "does not have the size that it was given with"
        } else if !entries.iter().all(|entry| entry.is_finite()) {
            "has an entry that is not a finite number"
        } else {
            return Ok(());
        };
        Err(Error::new(format!(
            "the result for cell {} {fault}",
            self.mesh().tag(cell)
        )))
    }
}
