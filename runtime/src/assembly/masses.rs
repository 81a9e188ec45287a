//! The squared L² norm of each basis function: the scale against which entries of other matrices are judged.
//!
//! Degrees of freedom have units of their own, such as a value, a moment or a curl. Comparing in these norms keeps
//! every decision independent of the unit of length.

use super::bilinear::Block;
use crate::{
    Result,
    algebra::{Matrix, natural_scale, vector},
    space::{Constraints, Function, Space, Unknowns},
};

impl Space {
    /// The diagonal of the mass matrix of the whole mesh.
    pub(crate) fn masses(&self) -> Result<&[f64]> {
        if let Some(known) = self.known_masses().get() {
            return Ok(known);
        }
        let diagonal = self
            .owners()
            .summed(Block::of(self, "inner(u, v)")?.diagonal()?);
        Ok(self.known_masses().get_or_init(|| diagonal))
    }
}

impl Constraints {
    /// The squared norm of the function of each unknown, as far as the diagonal of the mass matrix tells.
    pub(crate) fn masses(&self) -> Result<Vec<f64>> {
        Ok(self.reduce_diagonal(self.space.masses()?))
    }

    /// The x for which P x is nearest to the function with the given coefficients.
    pub(crate) fn coordinates(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        // The columns of P are orthogonal in the diagonal of the mass matrix.
        let mut x = self.reduce_vector(&vector::entrywise(coefficients, self.space.masses()?))?;
        vector::update(&mut x, &self.masses()?, |product, mass| product / mass);
        Ok(x)
    }

    /// The unknowns of the function that meets the conditions and is nearest to the given one.
    pub(crate) fn nearest(&self, function: &Function) -> Result<Vec<f64>> {
        let mut rest = function.coefficients().to_vec();
        vector::add(&mut rest, -1.0, &self.lift);
        self.coordinates(&rest)
    }
}

impl Unknowns {
    /// Those of its constraints. For a floating unknown, of which each rank sees a part, all take the owner's.
    pub fn masses(&self) -> Result<Vec<f64>> {
        Ok(self.sharing.agreed(self.constraints.masses()?))
    }
    /// A positive diagonal of the size that a matrix's would have if no basis function lay in its kernel.
    pub fn natural_scale(&self, matrix: &Matrix) -> Result<Vec<f64>> {
        Ok(natural_scale(matrix, &self.masses()?, &self.sharing))
    }
}
