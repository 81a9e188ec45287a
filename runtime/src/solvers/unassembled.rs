//! Conjugate gradients for a form like the Laplacian, with no matrix but that of the linear functions.
//!
//! The preconditioner is the sum of Jacobi's and of multigrid in those functions. It vanishes at the degrees of freedom
//! that a wall fixes, so the vectors can hold them all, and need no copy between the space and the unknowns.

use super::{
    cost::{Kind, Workload},
    general::Usage,
    log::Log,
    prepared::confirm,
    primal::OwnTerms,
    structure::Plan,
    system::System,
};
use crate::{
    Error, Operator, Result,
    algebra::{
        Matrix, Multigrid, conjugate_gradients, diagonal, infallible, multiply, multiply_add,
        product, times, transpose, vector,
    },
    assembly::MatrixFree,
    forms::FieldPair,
    space::{Constraints, Function},
};

/// About this many of its iterations take as long as one with the assembled matrix.
const PRODUCTS_PER_SWEEP: usize = 5;

/// The solver for one scalar field whose conditions fix whole nodes.
pub(crate) struct Unassembled<'a> {
    operator: MatrixFree,
    field: &'a Constraints,
    /// The inverse of the diagonal, and zero on the walls.
    jacobi: Vec<f64>,
    /// From the unknowns of the linear functions to all degrees of freedom.
    prolongation: Matrix,
    restriction: Matrix,
    coarse: Multigrid,
}

impl<'a> Unassembled<'a> {
    /// `linear` is the system of the same form in linear functions, which has the given `terms`. It tells whether the
    /// form is positive definite; if not, there is no solver.
    pub fn new(
        operator: MatrixFree,
        field: &'a Constraints,
        linear: &System,
        terms: Vec<OwnTerms>,
    ) -> Result<Option<Self>> {
        let scales = linear.scales()?;
        let entries = operator.diagonal()?;
        let is_definite = !terms[0].has_negative_mass()?
            && Plan::new(linear, &scales, terms).is_ok_and(|plan| plan.is_positive())
            && linear.open_constants(0, &scales)?.is_empty()
            && entries.iter().all(|&entry| entry > 0.0);
        if !is_definite {
            return Ok(None);
        }
        let mut jacobi = times(&field.basis, &vec![1.0; field.unknowns()]);
        vector::update(&mut jacobi, &entries, |is_free, entry| is_free / entry);
        let corners = &linear.fields[0].constraints;
        let prolongation = product(
            &field.space.transfer_from(&corners.space, Operator::Value)?,
            &corners.basis,
        );
        let matrix = &linear.blocks[&FieldPair::OPERATOR];
        Ok(Some(Self {
            coarse: Multigrid::algebraic(matrix, &diagonal(matrix)),
            restriction: transpose(&prolongation),
            prolongation,
            operator,
            field,
            jacobi,
        }))
    }

    /// The solution for a load in the unknowns, from which the boundary values have not been taken.
    pub fn solve(mut self, load: &[f64], usage: &Usage) -> Result<Function> {
        let field = self.field;
        let mut b = vec![0.0; field.space.dofs()];
        if !field.is_homogeneous() {
            self.operator.multiply(&field.lift, &mut b)?;
            vector::scale(&mut b, -1.0);
        }
        multiply_add(1.0, &field.basis, load, &mut b);

        let [mut coarse_load, mut coarse_x] = [(); 2].map(|()| vec![0.0; self.restriction.rows()]);
        let precondition = infallible(|r, z| {
            multiply(&self.restriction, r, &mut coarse_load);
            self.coarse.apply(&coarse_load, &mut coarse_x);
            vector::assign(z, [&self.jacobi, r], |jacobi, r| jacobi * r);
            multiply_add(1.0, &self.prolongation, &coarse_x, z);
        });
        let mut stop = usage.stop();
        if usage.policy.solver().method.is_none() {
            let patience = Workload::in_space(&field.space, Kind::LAPLACIAN).patience();
            stop.iterations = stop.iterations.min(PRODUCTS_PER_SWEEP * patience);
        }
        let apply = |x: &[f64], y: &mut [f64]| self.operator.multiply(x, y);
        let trial = Log::default();
        let outcome = conjugate_gradients(apply, precondition, &b, stop);
        let mut x = trial.record("coupled", "cg + matrix-free multigrid", outcome)?;
        if let Some(miss) = trial
            .miss
            .take()
            .filter(|miss| miss.residual > usage.policy.stop().tolerance)
        {
            return Err(Error::new(miss.to_string()));
        }
        let mut image = vec![0.0; b.len()];
        self.operator.multiply(&x, &mut image)?;
        self.jacobi
            .iter_mut()
            .for_each(|entry| *entry = entry.recip());
        confirm(image, &b, &self.jacobi, &Default::default(), stop)?;
        usage.log.absorb(trial);
        vector::add(&mut x, 1.0, &field.lift);
        Function::new(&field.space, x)
    }
}
