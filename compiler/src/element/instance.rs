//! An element on one cell, with its basis found by inverting the matrix of its functionals.

use super::{
    affine::{AffineCell, Shape},
    definition::Definition,
    probe::{Probe, pair},
};
use crate::{
    exact::{Combination, Field, Matrix, independent},
    ir::Separated,
    language::Mode,
};

/// A definition placed on one cell.
pub struct Instance<'a, F> {
    /// What was placed.
    pub definition: &'a Definition,
    /// Where.
    pub cell: AffineCell<F>,
    /// A basis of the space before constraints.
    pub(super) space: Vec<Combination<Mode, F>>,
    functionals: Vec<Combination<Probe, F>>,
    /// The constraints that are independent on the space.
    pub(super) active: Vec<usize>,
    /// The functionals and then the active constraints, applied to `space`.
    pub(super) vandermonde: Matrix<F>,
}

impl<'a, F: Field> Instance<'a, F> {
    /// Places `definition` on the cell with the given Jacobian.
    pub fn new(definition: &'a Definition, jacobian: Matrix<F>) -> Self {
        let Definition { graph, sites, .. } = definition;
        let generators = Separated::evaluate(graph, &definition.generators, jacobian.entries());
        let space: Vec<_> = independent(&generators)
            .into_iter()
            .map(|i| generators[i].clone())
            .collect();
        let functionals = Separated::evaluate(graph, &definition.functionals, jacobian.entries());
        let constraints = Separated::evaluate(graph, &definition.constraints, jacobian.entries());
        let all = pair(sites, &[&functionals[..], &constraints].concat(), &space);
        let size = functionals.len();
        let active = independent(
            &(size..all.rows())
                .map(|i| all.sparse_row(i))
                .collect::<Vec<_>>(),
        );
        let vandermonde = all.select_rows(
            &(0..size)
                .chain(active.iter().map(|i| size + i))
                .collect::<Vec<_>>(),
        );
        Self {
            definition,
            cell: AffineCell::new(jacobian),
            space,
            functionals,
            active,
            vandermonde,
        }
    }

    /// The dimension of the shape space.
    pub fn dimension(&self) -> usize {
        self.space.len() - self.active.len()
    }

    /// Whether the functionals determine a shape function.
    pub fn is_unisolvent(&self) -> bool {
        self.dimension() == self.definition.size() && self.vandermonde.inverse().is_some()
    }

    /// The basis dual to the functionals, if they are unisolvent.
    pub fn basis(&self) -> Option<Vec<Shape<F>>> {
        self.interpolants(&Matrix::identity(self.definition.size()))
    }

    /// The functions whose degrees of freedom are the rows of `dofs`, if the functionals are unisolvent.
    fn interpolants(&self, dofs: &Matrix<F>) -> Option<Vec<Shape<F>>> {
        let inverse = self.vandermonde.inverse()?;
        // The constraints have the value zero.
        let values = Matrix::from_fn(dofs.rows(), inverse.rows(), |i, j| {
            dofs.row(i).get(j).cloned().unwrap_or(F::integer(0))
        });
        Some(self.definition.push_forward(
            &self.cell,
            &values.times_transpose(&inverse).combine(&self.space),
        ))
    }

    /// The degrees of freedom (columns) of each of `functions` (rows).
    pub fn dofs_of(&self, functions: &[Shape<F>]) -> Matrix<F> {
        let back = self
            .definition
            .mapping
            .pull_back(&self.cell, self.definition.components());
        let modes: Vec<_> = functions
            .iter()
            .map(|function| function.transformed(&back).modes())
            .collect();
        pair(&self.definition.sites, &self.functionals, &modes).transposed()
    }
}

impl Definition {
    /// On one cell, the functions whose degrees of freedom are the rows of `dofs`, if the functionals are unisolvent.
    pub(crate) fn interpolants<F: Field>(
        &self,
        jacobian: &Matrix<F>,
        dofs: &Matrix<F>,
    ) -> Option<Vec<Shape<F>>> {
        match &self.product {
            Some(product) => Some(self.push_forward(
                &AffineCell::new(jacobian.clone()),
                &product.combine(&dofs.sparse_rows()),
            )),
            None => Instance::new(self, jacobian.clone()).interpolants(dofs),
        }
    }
}
