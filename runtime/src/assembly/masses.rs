//! The squared L² norm of each basis function: the scale against which entries of other matrices are judged.
//!
//! Degrees of freedom have units of their own, such as a value, a moment or a curl. Comparing in these norms keeps
//! every decision independent of the unit of length.

use super::bilinear::Block;
use crate::{
    Result,
    space::{Constraints, Space},
};

impl Space {
    /// The diagonal of the mass matrix.
    pub(crate) fn masses(&self) -> Result<&[f64]> {
        if let Some(known) = self.known_masses().get() {
            return Ok(known);
        }
        let diagonal = Block::of(self, "inner(u, v)")?.diagonal()?;
        Ok(self.known_masses().get_or_init(|| diagonal))
    }
}

impl Constraints {
    /// The squared norm of the function of each unknown, as far as the diagonal of the mass matrix tells.
    pub(crate) fn masses(&self) -> Result<Vec<f64>> {
        Ok(self.reduce_diagonal(self.space.masses()?))
    }
}
