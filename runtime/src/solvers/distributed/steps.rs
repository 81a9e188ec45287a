//! The serial solvers' steps on vectors that ranks share.

use crate::{
    Result,
    algebra::{Convergence, Map, Matrix, Stop},
    cluster::{DistributedMatrix, Layout, Preconditioner, Ranks},
    solvers::{auxiliary::Prolongation, refinement::Refinement},
    space::Unknowns,
};

use unisolve_elements::prelude::*;

/// The sum of the ranks' matrices of a form in one field.
pub(crate) fn summed(matrix: &Matrix, field: &Unknowns) -> DistributedMatrix {
    DistributedMatrix::sum(matrix, field.layout(), field.layout())
}

impl Prolongation {
    /// As a matrix of PETSc's, into the unknowns of `field`.
    pub(super) fn distributed(&self, field: &Unknowns) -> DistributedMatrix {
        let element = self.from.space().element();
        let components = if element.is_vector_of_copies() {
            element.value_shape()[0]
        } else {
            1
        };
        DistributedMatrix::transfer(&self.matrix, field.layout(), self.from.layout(), components)
    }
}

/// Solves with the factors of a matrix near this one. `scale` is of the size of its diagonal.
pub(super) fn refine(
    matrix: &DistributedMatrix,
    factors: &Preconditioner,
    scale: &[f64],
    tolerated: f64,
    b: &[f64],
) -> Result<(Vec<f64>, Convergence)> {
    let layout = &matrix.rows;
    let refinement = Refinement {
        multiply: &|x, y| matrix.multiply(x, y),
        solve: &|r| factors.apply(&Vec::from(&*r), r),
        scale,
        ranks: Ranks::Shared(layout.world),
        tolerated,
    };
    let (x, convergence) = refinement.run(&layout.collect(b))?;
    Ok((layout.spread(&x), convergence))
}

/// One of PETSc's methods, for a `matrix` from functions to loads and a `preconditioner` the other way. The `defaults`
/// choose it, unless options with the name of the `system` before them do.
pub(crate) fn petsc_krylov(
    layout: &Layout,
    system: &str,
    defaults: &[(&str, &str)],
    mut matrix: impl Map,
    mut preconditioner: impl Map,
    b: &[f64],
    stop: Stop,
) -> Result<(Vec<f64>, Convergence)> {
    let apply = |x: &[f64], y: &mut [f64]| {
        let mut load = vec![0.0; b.len()];
        matrix(&layout.spread(x), &mut load).map(|()| y.copy_from_slice(&layout.collect(&load)))
    };
    let precondition = |r: &[f64], z: &mut [f64]| {
        let mut function = vec![0.0; b.len()];
        preconditioner(&layout.pad(r), &mut function)
            .map(|()| z.copy_from_slice(&layout.pick(&function)))
    };

    let (x, convergence) = layout.world.krylov(
        (&format!("{system}_"), defaults),
        apply,
        precondition,
        &layout.collect(b),
        stop,
    )?;
    Ok((layout.spread(&x), convergence))
}
