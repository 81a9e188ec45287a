//! Krylov methods for a system of several fields, with a preconditioner for each.
//!
//! A field that another one's equations determine, such as a pressure, gets the inverse of its Schur complement. After
//! Cahouet and Chabard that is about ν M⁻¹ + α (−Δ)⁻¹, where ν and α weigh the other's derivatives and values.

use super::{
    cycle::Cycle,
    krylov::{Iteration, Symmetric},
    log::Log,
    operator::BlockOperator,
};
use crate::{
    Result,
    algebra::{
        Paired, Shared, Stop, accelerated, head_start, infallible, minres_from, multiply_add,
        vector,
    },
    cluster::Sharing,
};

/// A positive preconditioner for one field: a diagonal plus a cycle.
pub(super) struct FieldInverse {
    pub field: usize,
    /// That of the operator which it inverts.
    pub sign: f64,
    /// With how ranks share it.
    diagonal: Option<(Vec<f64>, Sharing)>,
    cycle: Option<Cycle>,
    /// How often the cycle is applied.
    cycles: usize,
    /// The factor on both.
    weight: f64,
}

impl FieldInverse {
    /// For a field's own block.
    pub fn own(field: usize, sign: f64, cycle: Cycle, cycles: usize) -> Self {
        Self {
            field,
            sign,
            weight: 1.0,
            diagonal: None,
            cycle: Some(cycle),
            cycles,
        }
    }

    /// For a Schur complement that is like `mass` on rough functions and like the matrix of a `cycle` on smooth ones.
    pub fn schur(
        field: usize,
        sign: f64,
        sharing: &Sharing,
        mass: Option<Vec<f64>>,
        cycle: Option<Cycle>,
    ) -> Self {
        let inverse =
            |mass: Vec<f64>| (mass.into_iter().map(f64::recip).collect(), sharing.clone());
        Self {
            field,
            sign,
            weight: 1.0,
            cycles: 1,
            diagonal: mass.map(inverse),
            cycle,
        }
    }

    pub fn apply(&mut self, load: &[f64], x: &mut [f64]) {
        match &mut self.cycle {
            Some(cycle) => accelerated(cycle, self.cycles, load, x),
            None => x.fill(0.0),
        }
        if let Some((inverses, sharing)) = &self.diagonal {
            vector::add(x, 1.0, &sharing.summed(vector::entrywise(load, inverses)));
        }
        vector::scale(x, self.weight);
    }
}

/// The Krylov method that a matrix allows.
#[derive(Clone)]
pub(super) enum Krylov {
    /// It is symmetric and positive, once the equations of each field have these signs.
    ConjugateGradients(Vec<f64>),
    /// It is symmetric with these signs.
    Minres(Vec<f64>),
    /// It is a saddle point too, on which GMRES gives MINRES a head start.
    SaddlePoint(Vec<f64>),
    /// It is not symmetric.
    Gmres,
}

/// A system with its preconditioner.
pub(crate) struct BlockIteration {
    pub(super) operator: BlockOperator,
    pub(super) sharing: Sharing,
    /// A Schur complement comes after the fields that it eliminates.
    pub(super) inverses: Vec<FieldInverse>,
    pub(super) krylov: Krylov,
    /// GMRES measures the residual in the inverse of this diagonal's square.
    pub(super) roots: Vec<f64>,
    /// What the log calls the method.
    pub(super) name: &'static str,
}

impl BlockOperator {
    /// The block diagonal preconditioner, which is symmetric and positive.
    fn by_diagonal(&self, inverses: &mut [FieldInverse], r: &[f64], z: &mut [f64]) {
        for inverse in inverses {
            let range = self.range(inverse.field);
            inverse.apply(&r[range.clone()], &mut z[range]);
        }
    }

    /// The block triangular one, which solves for one field after another. Each field's load is the one that it met.
    fn by_elimination(&self, inverses: &mut [FieldInverse], mut r: Vec<f64>) -> Paired {
        let mut z = vec![0.0; r.len()];
        for position in 0..inverses.len() {
            let (inverse, later) = inverses[position..]
                .split_first_mut()
                .expect("it is in range");
            let range = self.range(inverse.field);
            let z = &mut z[range.clone()];
            vector::scale(&mut r[range.clone()], inverse.sign);
            inverse.apply(&r[range], z);
            for (fields, block) in &self.blocks {
                if fields.trial == inverse.field
                    && later.iter().any(|next| next.field == fields.test)
                {
                    multiply_add(-1.0, block, z, &mut r[self.range(fields.test)]);
                }
            }
        }
        Paired { vector: z, load: r }
    }
}

impl BlockIteration {
    /// z ← the symmetric positive preconditioner of r.
    pub(super) fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        self.operator.by_diagonal(&mut self.inverses, r, z);
    }

    /// Weighs the inverse of a multiplier's Schur complement S, so that the largest eigenvalue of their product is known.
    ///
    /// It is made from diagonals, which tell the size of S only up to a factor that depends on the elements.
    pub(super) fn calibrate(&mut self, multiplier: usize, is_augmented: bool) {
        /// On large meshes the iterations are nearly the same from 1.5 to 2.5.
        const LARGEST: f64 = 2.5;
        /// An augmentation leaves the eigenvalues so close together that they are best near 1.
        const LARGEST_IF_AUGMENTED: f64 = 1.25;
        const POWER_STEPS: usize = 3;
        let Self {
            operator,
            sharing,
            inverses,
            roots,
            ..
        } = self;
        let range = operator.range(multiplier);
        let Some(own) = inverses
            .iter()
            .position(|inverse| inverse.field == multiplier)
        else {
            return;
        };
        let (earlier, rest) = inverses.split_at_mut(own);
        let inverse = &mut rest[0];
        // S p is what is left in the multiplier's equations once the other fields have answered p.
        let mut complement = |p: &[f64]| {
            let mut x = vec![0.0; roots.len()];
            x[range.clone()].copy_from_slice(p);
            let answer = operator.by_elimination(earlier, operator.times(&x)).vector;
            vector::add(&mut x, -1.0, &answer);
            operator.times(&x)[range.clone()].to_vec()
        };
        let mut load = vector::entrywise(&vector::random(range.len(), 1), &roots[range.clone()]);

        let mut largest = 0.0;
        for _ in 0..POWER_STEPS {
            let mut p = vec![0.0; range.len()];
            inverse.apply(&load, &mut p);
            let image = complement(&p);
            largest = (sharing.pair(&image, &p) / sharing.pair(&load, &p)).abs();
            load = image;
        }
        if largest.is_normal() {
            inverse.weight = if is_augmented {
                LARGEST_IF_AUGMENTED
            } else {
                LARGEST
            } / largest;
        }
    }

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
            sharing,
            inverses,
            krylov,
            roots,
            name,
        } = self;
        let iteration = Iteration {
            sharing,
            system,
            stop,
        };
        let mut b = operator.right_side(loads);
        let outcome = match &*krylov {
            Krylov::Gmres => iteration.general(
                |x| operator.times(x),
                |r| operator.by_elimination(inverses, r).vector,
                roots,
                b,
            ),
            Krylov::ConjugateGradients(signs)
            | Krylov::Minres(signs)
            | Krylov::SaddlePoint(signs) => {
                let guess = matches!(krylov, Krylov::SaddlePoint(_)).then(|| {
                    let first = operator.by_elimination(inverses, b.clone());
                    head_start(
                        first,
                        |x| operator.by_elimination(inverses, operator.times(x)),
                        operator.entries_per_row(),
                        stop,
                    )
                });
                for (field, &sign) in signs.iter().enumerate() {
                    vector::scale(&mut b[operator.range(field)], sign);
                }
                let apply = infallible(|x, y| operator.multiply(signs, x, y));
                let precondition = infallible(|r, z| operator.by_diagonal(inverses, r, z));
                match (guess, &*krylov) {
                    (Some(guess), _) => minres_from(guess, apply, precondition, &b, stop),
                    (_, Krylov::Minres(_)) => {
                        iteration.symmetric(Symmetric::Minres, apply, precondition, &b)
                    }
                    _ => {
                        iteration.symmetric(Symmetric::ConjugateGradients, apply, precondition, &b)
                    }
                }
            }
        };
        let all = log.record(system, name, outcome)?;
        Ok((0..loads.len())
            .map(|field| all[operator.range(field)].to_vec())
            .collect())
    }
}
