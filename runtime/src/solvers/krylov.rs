//! Krylov methods for a matrix from functions to loads: our own for one process, and PETSc's for ranks that share it.

use super::distributed::petsc_krylov;
use crate::{
    Result,
    algebra::{
        Convergence, Map, Shared, Stop, conjugate_gradients, infallible, minres, restarted_gmres,
        vector,
    },
    cluster::Sharing,
};

/// The methods for a symmetric matrix.
#[derive(Clone, Copy)]
pub(super) enum Symmetric {
    ConjugateGradients,
    /// The same, with a preconditioner that varies.
    Flexible,
    Minres,
}

/// One solve by iteration.
#[derive(Clone, Copy)]
pub(super) struct Iteration<'a> {
    pub sharing: &'a Sharing,
    /// What the log calls the system, and so what PETSc's options for it start with.
    pub system: &'a str,
    pub stop: Stop,
}

impl Iteration<'_> {
    pub fn symmetric(
        self,
        method: Symmetric,
        matrix: impl Map,
        preconditioner: impl Map,
        b: &[f64],
    ) -> Result<(Vec<f64>, Convergence)> {
        let Self {
            sharing,
            system,
            stop,
        } = self;
        let Some(layout) = sharing.layout() else {
            return match method {
                Symmetric::Minres => minres(matrix, preconditioner, b, stop),
                Symmetric::ConjugateGradients | Symmetric::Flexible => {
                    conjugate_gradients(matrix, preconditioner, b, stop)
                }
            };
        };
        let defaults: &[(&str, &str)] = match method {
            Symmetric::ConjugateGradients => &[("ksp_type", "cg")],
            Symmetric::Flexible => &[("ksp_type", "fcg"), ("ksp_fcg_mmax", "2")],
            Symmetric::Minres => &[("ksp_type", "minres")],
        };
        petsc_krylov(layout, system, defaults, matrix, preconditioner, b, stop)
    }

    /// GMRES, preconditioned from the right. It makes least the residual whose entries are divided by `roots`.
    pub fn general(
        self,
        matrix: impl Fn(&[f64]) -> Vec<f64>,
        mut preconditioner: impl FnMut(Vec<f64>) -> Vec<f64>,
        roots: &[f64],
        b: Vec<f64>,
    ) -> Result<(Vec<f64>, Convergence)> {
        let Self {
            sharing,
            system,
            stop,
        } = self;
        let weighted = |mut load: Vec<f64>| {
            vector::update(&mut load, roots, |entry, root| entry / root);
            load
        };
        let mut precondition =
            |r: &[f64]| preconditioner(sharing.as_load(vector::entrywise(r, roots)));
        let Some(layout) = sharing.layout() else {
            return restarted_gmres(|x| weighted(matrix(x)), precondition, &weighted(b), stop);
        };
        let both = infallible(|r, y| y.copy_from_slice(&weighted(matrix(&precondition(r)))));
        let identity = infallible(|r, z| z.copy_from_slice(r));
        let defaults = [
            ("ksp_type", "gmres"),
            ("ksp_gmres_restart", "60"),
            ("ksp_gmres_modifiedgramschmidt", "true"),
        ];
        let (r, convergence) = petsc_krylov(
            layout,
            system,
            &defaults,
            both,
            identity,
            &weighted(b),
            stop,
        )?;
        Ok((precondition(&r), convergence))
    }
}
