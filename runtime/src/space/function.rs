//! A member of a finite element space.

use super::{numbering::Space, orientation::Reorder};
use crate::{Error, Result};
use std::{fmt, sync::Arc};
use unisolve_elements::{LANES, Pack, Side};

/// A finite element function: a space and its degrees of freedom. Clones share them.
#[derive(Clone)]
pub struct Function {
    space: Space,
    coefficients: Arc<Vec<f64>>,
}

impl Function {
    /// The function with the given degrees of freedom.
    pub fn new(space: &Space, coefficients: Vec<f64>) -> Result<Self> {
        if coefficients.len() != space.dofs() {
            return Err(Error::new(format!(
                "{space:?} has {} degrees of freedom, not {}",
                space.dofs(),
                coefficients.len()
            )));
        }
        if !coefficients
            .iter()
            .all(|coefficient| coefficient.is_finite())
        {
            return Err(Error::new(format!(
                "a function in {space:?} has a degree of freedom that is not a finite number"
            )));
        }
        Ok(Self {
            space: space.clone(),
            coefficients: Arc::new(coefficients),
        })
    }

    /// The space.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The degrees of freedom, in the order of the rows of the space's matrices.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The coefficients on one cell, in the basis that [`Element::basis_on`](crate::Element::basis_on) gives for its [map](crate::MeshCell::map).
    pub fn on_cell(&self, cell: usize) -> Result<Vec<f64>> {
        let dofs = self.space.cell_dofs(cell)?;
        let global = dofs.indices().iter().map(|&dof| self.coefficients[dof]);
        let mut local: Vec<f64> = global.collect();
        dofs.orientation().coefficients_to_local(&mut local)?;
        Ok(local)
    }

    /// The function that is zero everywhere.
    pub(crate) fn zero(space: &Space) -> Self {
        Self {
            space: space.clone(),
            coefficients: Arc::new(vec![0.0; space.dofs()]),
        }
    }

    /// a · self + b · other, for a function of the same space.
    pub(crate) fn combined(&self, a: f64, b: f64, other: &Self) -> Result<Self> {
        let pairs = self.coefficients.iter().zip(other.coefficients());
        Self::new(&self.space, pairs.map(|(x, y)| a * x + b * y).collect())
    }

    /// An equal function that is no clone of this one.
    pub(crate) fn distinct(&self) -> Self {
        Self {
            space: self.space.clone(),
            coefficients: Arc::new(self.coefficients.to_vec()),
        }
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.coefficients, &other.coefficients)
    }

    /// The coefficients on a batch of cells of one block, each in its own basis.
    pub(crate) fn gather(&self, cells: &[usize; LANES], local: &mut Vec<Pack>) {
        let block = self.space.block_of(cells[0]);
        block.gather(cells, &self.coefficients, local);
        block.reorder(Reorder::Coefficients, cells, Side::Rows, 1, local);
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a function in {:?}", self.space)
    }
}
