//! The degrees of freedom of one cell, for programs that loop over cells themselves.

use super::numbering::Space;
use crate::{Element, Error, Result};
use unisolve_elements::{Orientation, prelude::*};

/// How one cell takes part in a [`Space`].
///
/// ```
/// # use unisolve::*;
/// let mesh = Shape::Square.mesh(Cell::Quadrilateral, 2)?;
/// let space = Space::new(&mesh, &Family::named("nedelec")?.element(Cell::Quadrilateral, 1)?)?;
/// let cell = space.cell_dofs(0)?;
/// assert_eq!(cell.indices().len(), 4);
/// assert!(cell.indices().iter().all(|&dof| dof < space.dofs()));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CellDofs<'a> {
    element: &'a Element,
    indices: Vec<usize>,
    orientation: Orientation<'a>,
}

impl Space {
    /// The degrees of freedom of the cell with this index.
    pub fn cell_dofs(&self, cell: usize) -> Result<CellDofs<'_>> {
        let mesh = self.mesh();
        if cell >= mesh.cell_count() {
            return Err(Error::new(format!(
                "{mesh:?} has no cell with the index {cell}"
            )));
        }
        let element = &self.block_of(cell).element;
        if element.is_vector_of_copies() && mesh.seams().rotations.len() > 1 {
            return Err(Error::new(format!("the components of {element} turn across the seams of this mesh, which an `Orientation` cannot show")).help("assemble with `Forms`"));
        }
        let vertices: Vec<usize> = mesh.vertices(cell).iter().map(|&v| v as usize).collect();
        Ok(CellDofs {
            element,
            indices: self.dofs_of(cell).collect(),
            orientation: element.orientation(&vertices)?,
        })
    }
}

impl<'a> CellDofs<'a> {
    /// The element on this cell.
    pub fn element(&self) -> &'a Element {
        self.element
    }

    /// For each of the element's degrees of freedom, its place among those of the space.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The change between the cell's own basis and the functions of the space at [`Self::indices`].
    pub fn orientation(&self) -> &Orientation<'a> {
        &self.orientation
    }
}
