//! Krylov methods for a system of several fields, with a preconditioner for each.
//!
//! A field that another one's equations determine, such as a pressure, gets the inverse of its Schur complement. After
//! Cahouet and Chabard that is about ν M⁻¹ + α (−Δ)⁻¹, where ν and α weigh the other's derivatives and values.

use super::{auxiliary, log::Log, operator::BlockOperator, principal::Principal};
use crate::{
    Result,
    algebra::{
        Matrix, Multigrid, Stop, conjugate_gradients, infallible, minres, multiply_add,
        restarted_gmres, vector,
    },
    space::Unknowns,
};

/// A positive preconditioner for one field: a diagonal plus a cycle.
pub(super) struct FieldInverse {
    pub field: usize,
    /// That of the operator which it inverts.
    pub sign: f64,
    diagonal: Option<Vec<f64>>,
    cycle: Option<Multigrid>,
}

impl FieldInverse {
    /// For a field's own block.
    pub fn own(field: usize, sign: f64, cycle: Multigrid) -> Self {
        Self {
            field,
            sign,
            diagonal: None,
            cycle: Some(cycle),
        }
    }

    /// For a Schur complement that is like `mass` on rough functions and like `laplacian` on smooth ones.
    pub fn schur(
        field: usize,
        sign: f64,
        unknowns: &Unknowns,
        mass: Option<Vec<f64>>,
        laplacian: Option<Matrix>,
    ) -> Result<Self> {
        let cycle = |laplacian| match unknowns.space().value_shape() {
            [] => Ok(auxiliary::through(
                &laplacian,
                auxiliary::pressure_prolongation(unknowns)?,
            )),
            [2 | 3] => Principal::Elasticity.precondition(&laplacian, unknowns),
            _ => Ok(auxiliary::through(&laplacian, None)),
        };
        Ok(Self {
            field,
            sign,
            diagonal: mass.map(|mass| mass.into_iter().map(f64::recip).collect()),
            cycle: laplacian.map::<Result<_>, _>(cycle).transpose()?,
        })
    }

    pub fn apply(&mut self, load: &[f64], x: &mut [f64]) {
        match &mut self.cycle {
            Some(cycle) => cycle.apply(load, x),
            None => x.fill(0.0),
        }
        for ((x, load), weight) in x.iter_mut().zip(load).zip(self.diagonal.iter().flatten()) {
            *x += weight * load;
        }
    }
}

/// The Krylov method that a matrix allows.
#[derive(Clone)]
pub(super) enum Krylov {
    /// It is symmetric and positive, once the equations of each field have these signs.
    ConjugateGradients(Vec<f64>),
    /// It is symmetric with these signs.
    Minres(Vec<f64>),
    /// It is not. The residual is measured in the inverse of this diagonal.
    Gmres(Vec<f64>),
}

/// A system with its preconditioner.
pub(crate) struct BlockIteration {
    pub(super) operator: BlockOperator,
    /// A Schur complement comes after the fields that it eliminates.
    pub(super) inverses: Vec<FieldInverse>,
    pub(super) krylov: Krylov,
    /// What the log calls the method.
    pub(super) name: &'static str,
}

impl BlockOperator {
    /// The block diagonal preconditioner, which is symmetric and positive.
    pub(super) fn by_diagonal(&self, inverses: &mut [FieldInverse], r: &[f64], z: &mut [f64]) {
        for inverse in inverses {
            let range = self.range(inverse.field);
            inverse.apply(&r[range.clone()], &mut z[range]);
        }
    }

    /// The block triangular one, which solves for one field after another.
    fn by_elimination(&self, inverses: &mut [FieldInverse], mut r: Vec<f64>) -> Vec<f64> {
        let mut z = vec![0.0; r.len()];
        for inverse in inverses {
            let range = self.range(inverse.field);
            let z = &mut z[range.clone()];
            inverse.apply(&r[range], z);
            z.iter_mut().for_each(|entry| *entry *= inverse.sign);
            for (fields, block) in &self.blocks {
                if fields.trial == inverse.field && fields.test != inverse.field {
                    multiply_add(-1.0, block, z, &mut r[self.range(fields.test)]);
                }
            }
        }
        z
    }
}

impl BlockIteration {
    /// The unknowns of each field, with each open constant at some value.
    pub fn solve(
        &mut self,
        system: &'static str,
        loads: &[Vec<f64>],
        stop: Stop,
        log: &Log,
    ) -> Result<Vec<Vec<f64>>> {
        let Self {
            operator,
            inverses,
            krylov,
            name,
        } = self;
        let outcome = match &*krylov {
            Krylov::ConjugateGradients(signs) | Krylov::Minres(signs) => {
                let signed = loads.iter().zip(signs);
                let b: Vec<f64> = signed
                    .flat_map(|(load, sign)| load.iter().map(move |entry| sign * entry))
                    .collect();
                let apply = infallible(|x, y| operator.multiply(signs, x, y));
                let precondition = infallible(|r, z| operator.by_diagonal(inverses, r, z));
                match krylov {
                    Krylov::Minres(_) => minres(apply, precondition, &b, stop),
                    _ => conjugate_gradients(apply, precondition, &b, stop),
                }
            }
            Krylov::Gmres(scale) => {
                let roots: Vec<f64> = scale.iter().map(|scale| scale.sqrt()).collect();
                let weighted = |mut load: Vec<f64>| {
                    vector::update(&mut load, &roots, |entry, root| entry / root);
                    load
                };
                restarted_gmres(
                    |x| weighted(operator.times(x)),
                    |r| operator.by_elimination(inverses, vector::entrywise(r, &roots)),
                    &weighted(loads.concat()),
                    stop,
                )
            }
        };
        let all = log.record(system, name, outcome)?;
        Ok((0..loads.len())
            .map(|field| all[operator.range(field)].to_vec())
            .collect())
    }
}
