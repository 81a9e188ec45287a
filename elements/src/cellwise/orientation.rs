//! Makes neighbouring cells agree on the functionals of the edges and faces that they share.
//!
//! An entity's *global* functionals are those for the order of its vertices whose global numbers come first
//! lexicographically. They are T times a cell's own, with a constant T that the compiler derives for each symmetry.
//! Then global coefficients are T times the cell's, and the global basis is T⁻ᵀ times the cell's.

use crate::{element::Element, engine::Batched};
use nalgebra::DMatrix;
use std::ops::Range;
use unisolve_compiler::{
    CellTopology,
    text::{Error, Result},
};

/// The change between a cell's own degrees of freedom and those that it shares with its neighbours.
///
/// After it, degree of freedom k of an entity is the same in every cell that has the entity. Each method works in
/// place, and an argument of another size than the element's is an error.
#[derive(Clone, Debug)]
pub struct Orientation<'a> {
    dofs: usize,
    blocks: Vec<Block<'a>>,
}

/// T on one entity.
#[derive(Clone, Debug)]
struct Block<'a> {
    dofs: Range<usize>,
    /// By rows.
    matrix: &'a [f64],
    /// By rows.
    inverse: &'a [f64],
}

#[derive(Clone, Copy)]
enum Action {
    Forward,
    Inverse,
    InverseTransposed,
}

impl Element {
    /// The orientation of the cell whose vertices have these numbers in the mesh, in the order of its corners.
    ///
    /// A simplex must list its vertices in ascending order, whichever way that turns it; it then needs no change.
    /// Any other cell may list them in any order that describes it.
    pub fn orientation(&self, vertices: &[usize]) -> Result<Orientation<'_>> {
        let cell = self.cell();
        let is_repeated = |k: usize| vertices[..k].contains(&vertices[k]);
        if vertices.len() != cell.vertex_count() || (0..vertices.len()).any(is_repeated) {
            return Err(Error::new(format!(
                "{} have {} distinct vertices, not {vertices:?}",
                cell.plural(),
                cell.vertex_count()
            )));
        }
        if cell.can_be_sorted() && !vertices.is_sorted() {
            return Err(Error::new(format!(
                "the vertices {vertices:?} of this {cell} are not in ascending order"
            ))
            .help("sort them, and its corners with them, so that neighbours agree"));
        }
        let mut blocks = Vec::new();
        for entity in cell.all_entities() {
            let symmetry = cell.shared_symmetry(entity, |v| vertices[v]);
            if symmetry > 0 && !self.dofs_on(entity).is_empty() {
                let [matrix, inverse] = &self.data().symmetries[cell.shape_of(entity)][symmetry];
                blocks.push(Block {
                    dofs: self.dofs_on(entity),
                    matrix,
                    inverse,
                });
            }
        }
        Ok(Orientation {
            dofs: self.dofs(),
            blocks,
        })
    }
}

impl Orientation<'_> {
    /// Whether the cell sees every entity in the global order, so that nothing changes.
    pub fn is_identity(&self) -> bool {
        self.blocks.is_empty()
    }

    /// From the values of the cell's [`Functionals`](crate::Functionals) to global coefficients.
    pub fn coefficients_to_global(&self, coefficients: &mut [f64]) -> Result<()> {
        self.apply(Action::Forward, coefficients)
    }

    /// From global coefficients to those of the cell's [`Basis`](crate::Basis).
    pub fn coefficients_to_local(&self, coefficients: &mut [f64]) -> Result<()> {
        self.apply(Action::Inverse, coefficients)
    }

    /// From a linear form on the cell's basis, such as a load, to the same on the global basis.
    pub fn load_to_global(&self, load: &mut [f64]) -> Result<()> {
        self.apply(Action::InverseTransposed, load)
    }

    /// From a cell matrix to the same on the global basis.
    pub fn matrix_to_global(&self, matrix: &mut DMatrix<f64>) -> Result<()> {
        if matrix.shape() != (self.dofs, self.dofs) {
            return Err(Error::new(format!(
                "expected a {0}×{0} matrix, found {1}×{2}",
                self.dofs,
                matrix.nrows(),
                matrix.ncols()
            )));
        }
        if self.is_identity() {
            return Ok(());
        }
        // The columns, and then the rows as columns of the transpose.
        for _ in 0..2 {
            for column in matrix.as_mut_slice().chunks_mut(self.dofs) {
                self.load_to_global(column)?;
            }
            matrix.transpose_mut();
        }
        Ok(())
    }

    fn apply(&self, action: Action, values: &mut [f64]) -> Result<()> {
        if values.len() != self.dofs {
            return Err(Error::new(format!(
                "expected {} values, one for each degree of freedom, found {}",
                self.dofs,
                values.len()
            )));
        }
        let mut old = Vec::new();
        for block in &self.blocks {
            let size = block.dofs.len();
            let entry = |i: usize, j: usize| match action {
                Action::Forward => block.matrix[i * size + j],
                Action::Inverse => block.inverse[i * size + j],
                Action::InverseTransposed => block.inverse[j * size + i],
            };
            let values = &mut values[block.dofs.clone()];
            old.clear();
            old.extend_from_slice(values);
            for (i, value) in values.iter_mut().enumerate() {
                *value = (0..size).map(|j| entry(i, j) * old[j]).sum();
            }
        }
        Ok(())
    }
}
