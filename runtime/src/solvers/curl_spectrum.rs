//! The eigenvalues of an operator that does not see gradients, among the fields that a gauge keeps clear of them.

use super::{
    cost::{Kind, Workload},
    curl::{CurlSolver, Inverse},
    cycle::Cycle,
    decoupled::Decoupled,
    gauge::Gauge,
    log::Log,
    options::Method,
    positive::Positive,
    primal::lowest_eigenvalue,
    system::System,
};
use crate::{
    Error, Result,
    algebra::{
        BlockMap, Eigenpairs, Expansion, Map, Matrix, Pencil, Preconditioned, Shared, Stop,
        columns, combination, diagonal, eigenpairs, infallible, times, vector,
    },
    cluster::Sharing,
};
use nalgebra::DMatrix;
use std::cell::RefCell;

const MAX_ITERATIONS: usize = 300;

/// A u = λ M u, with B u = 0 for the constraint of a system.
pub(crate) struct CurlPencil<'a> {
    system: &'a System,
    sharing: &'a Sharing,
    stiffness: &'a Matrix,
    mass: &'a Matrix,
    /// Of the size of A's diagonal.
    scale: Vec<f64>,
    /// Of the size of the lowest eigenvalue.
    reference: f64,
    log: &'a Log,
}

/// Eigenpairs whose zeros are the harmonic fields.
pub(crate) struct CurlSpectrum {
    pub pairs: Eigenpairs,
    /// The vectors up to gradients, such that A can be applied to them without cancellation.
    pub representatives: Vec<Vec<f64>>,
}

impl<'a> CurlPencil<'a> {
    /// `order` is that of the operator.
    pub fn new(
        system: &'a System,
        stiffness: &'a Matrix,
        mass: &'a Matrix,
        order: usize,
        log: &'a Log,
    ) -> Result<Self> {
        let field = &system.fields[0];
        let sharing = &field.sharing;
        let scale = field.natural_scale(stiffness)?;
        let masses = sharing.summed(diagonal(mass));
        let reference = lowest_eigenvalue(
            &scale,
            &masses,
            sharing,
            field.space().mesh().dimension(),
            order,
        );
        Ok(Self {
            system,
            sharing,
            stiffness,
            mass,
            scale,
            reference,
            log,
        })
    }

    /// xᵀ A x for one of its matrices.
    fn energy(&self, matrix: &Matrix, x: &[f64]) -> f64 {
        self.sharing.pair(&times(matrix, x), x)
    }

    fn search(
        &self,
        count: usize,
        scale: &[f64],
        expansion: Expansion,
        project: BlockMap,
        method: &'static str,
    ) -> Result<Eigenpairs> {
        let pencil = Pencil {
            mass: self.mass,
            sharing: self.sharing,
            scale,
            reference: 1e-3 * self.reference,
            count,
            max_iterations: MAX_ITERATIONS,
            counts_zeros: false,
        };
        let outcome = eigenpairs(&pencil, expansion, project).and_then(Eigenpairs::confirmed);
        let pairs = outcome.map_err(|error| self.log.failure(error))?;
        self.log
            .record("eigenvalue", method, Ok(((), pairs.convergence)))?;
        Ok(pairs)
    }

    /// With the factors of A, regularised by a share of its diagonal. Unlike a shift, that survives the rounding on
    /// the smallest cells of a graded mesh.
    pub fn by_factors(&self, count: usize) -> Result<CurlSpectrum> {
        let [field, potential] = [0, 1].map(|field| &self.system.fields[field]);
        let Some((factors, share)) =
            Positive::regularised(self.stiffness.clone(), &self.scale, field)?
        else {
            return Err(Error::new(
                "the operator is not positive: a coefficient is negative",
            ));
        };
        let mut kernel = Kernel {
            pencil: self,
            factors: &factors,
            shifts: self
                .sharing
                .as_load(self.scale.iter().map(|scale| share * scale).collect()),
            gauge: Gauge::new(self.system, Method::Direct, self.log)?,
            harmonic: Vec::new(),
        };
        while kernel.harmonic.len() < field.total() - potential.total()
            && let Some(found) = kernel.another_harmonic_field()?
        {
            kernel.harmonic.push(found);
        }

        let mut invert = |block: &mut DMatrix<f64>| {
            factors.each_through_factors(block);
            Ok(())
        };
        let expansion = Expansion::Inverse {
            shift: 0.0,
            invert: &mut invert,
        };
        // No eigenvalue that is left is zero.
        let scale = vec![0.0; field.count()];
        let mut pairs = self.search(
            count,
            &scale,
            expansion,
            &mut |block| kernel.remove(block),
            "inverse iteration",
        )?;
        pairs.zeros = kernel.harmonic.len();

        // The regularisation has raised each eigenvalue a little, which the Rayleigh quotient of A itself undoes.
        let mut representatives = Vec::new();
        for (value, u) in pairs.values.iter_mut().zip(&mut pairs.vectors) {
            let solved = kernel.inverse_step(u)?;
            *value = self.energy(self.stiffness, &solved);
            representatives.push(solved);
        }
        // That may have swapped the copies of a multiple eigenvalue.
        pairs.values.sort_by(f64::total_cmp);
        Ok(CurlSpectrum {
            pairs,
            representatives,
        })
    }

    /// With rough second-order steps if there are such, and otherwise with Hiptmair and Xu's preconditioner.
    pub fn by_preconditioner(
        &self,
        count: usize,
        steps: Option<Decoupled>,
        stop: Stop,
    ) -> Result<CurlSpectrum> {
        // Each direction of each iteration is projected, so factors pay for far larger potentials than in one solve.
        let potentials = Workload::in_space(self.system.fields[1].space(), Kind::LAPLACIAN);
        let method = match (Workload {
            loads: 10 * count,
            ..potentials
        })
        .favours_iteration()
        {
            true => Method::Iterative,
            false => Method::Direct,
        };
        let gauge = RefCell::new(Gauge::new(self.system, method, self.log)?);
        let search = |precondition: &mut dyn Map, method| {
            let mut each = |block: &mut DMatrix<f64>| {
                columns(block).into_iter().try_for_each(|z| {
                    let r = z.to_vec();
                    precondition(&r, z)
                })
            };
            let expansion = Expansion::Preconditioner {
                stiffness: self.stiffness,
                precondition: &mut each,
            };
            self.search(
                count,
                &self.scale,
                expansion,
                &mut |block| gauge.borrow_mut().project(block),
                method,
            )
        };
        let pairs = match steps {
            Some(mut steps) => {
                let mut rough = |r: &[f64], z: &mut [f64]| {
                    z.copy_from_slice(r);
                    gauge.borrow_mut().split_load(z)?;
                    z.copy_from_slice(&steps.invert(z, Inverse::Rough, stop, self.log)?);
                    Ok(())
                };
                search(&mut rough, "davidson + decoupled")?
            }
            None => {
                let shifted = combination(1.0, self.stiffness, self.reference, self.mass);
                // The projection takes care of the gradients.
                let mut cycle = Cycle::beside_gradients(shifted, &self.system.fields[0])?;
                search(
                    &mut infallible(|r, z| cycle.apply(r, z)),
                    "davidson + hiptmair-xu",
                )?
            }
        };
        Ok(CurlSpectrum {
            representatives: pairs.vectors.clone(),
            pairs,
        })
    }
}

/// The kernel of the stiffness matrix, as far as it is known.
struct Kernel<'a> {
    pencil: &'a CurlPencil<'a>,
    /// Of the stiffness matrix with `shifts` added to its diagonal.
    factors: &'a Positive,
    shifts: Vec<f64>,
    gauge: Gauge<'a>,
    /// Those that natural conditions leave, orthonormal in the mass matrix.
    harmonic: Vec<Vec<f64>>,
}

impl Kernel<'_> {
    /// Takes it out of each column.
    fn remove(&mut self, fields: &mut DMatrix<f64>) -> Result<()> {
        self.gauge.project(fields)?;
        for known in &self.harmonic {
            let load = times(self.pencil.mass, known);
            for u in columns(fields) {
                vector::add(u, -self.pencil.sharing.pair(&load, u), known);
            }
        }
        Ok(())
    }

    /// The same for one field.
    fn without(&mut self, u: &[f64]) -> Result<Vec<f64>> {
        let mut column = DMatrix::from_column_slice(u.len(), 1, u);
        self.remove(&mut column).map(|()| column.data.into())
    }

    /// One step of inverse iteration outside it, which leaves `u` of norm 1. It gives the same with the kernel left in.
    fn inverse_step(&mut self, u: &mut Vec<f64>) -> Result<Vec<f64>> {
        let pencil = self.pencil;
        let load = times(pencil.mass, &self.without(u)?);
        let mut solved = self.factors.through_factors(&load).expect("it is direct");
        *u = self.without(&solved)?;
        let length = pencil.energy(pencil.mass, u).sqrt();
        u.iter_mut()
            .chain(&mut solved)
            .for_each(|entry| *entry /= length);
        Ok(solved)
    }

    /// Only the shifts resist a harmonic field, so it dominates a few steps of inverse iteration if there is one.
    fn another_harmonic_field(&mut self) -> Result<Option<Vec<f64>>> {
        let CurlPencil {
            sharing, stiffness, ..
        } = *self.pencil;
        let mut u = sharing.random(self.shifts.len(), self.harmonic.len() as u64);
        let mut solved = Vec::new();
        for _ in 0..3 {
            solved = self.inverse_step(&mut u)?;
        }
        let resistance = sharing.pair(&vector::entrywise(&u, &self.shifts), &solved);
        Ok((self.pencil.energy(stiffness, &solved) < 0.3 * resistance).then_some(u))
    }
}
