//! The eigenvalues of an operator that does not see gradients, among the fields that a gauge keeps clear of them.

use super::{
    auxiliary,
    cost::{Kind, Workload},
    curl::{CurlSolver, Inverse},
    decoupled::Decoupled,
    gauge::Gauge,
    log::Log,
    options::Method,
    primal::lowest_eigenvalue,
    system::System,
};
use crate::{
    Error, Result,
    algebra::{
        BlockMap, Eigenpairs, Expansion, Factorisation, Map, Matrix, Multigrid, Pencil, Stop,
        combination, diagonal, eigenpairs, infallible, natural_scale, times, vector,
    },
};
use rayon::prelude::*;

const MAX_ITERATIONS: usize = 300;

/// A u = λ M u, with B u = 0 for the constraint of a system.
pub(crate) struct CurlPencil<'a> {
    system: &'a System,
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
        let scale = natural_scale(stiffness, &field.constraints.masses()?);
        let reference = lowest_eigenvalue(
            &scale,
            &diagonal(mass),
            field.space().mesh().dimension(),
            order,
        );
        Ok(Self {
            system,
            stiffness,
            mass,
            scale,
            reference,
            log,
        })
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
        let Some((factor, share)) = Factorisation::regularised(self.stiffness, &self.scale)? else {
            return Err(Error::new(
                "the operator is not positive: a coefficient is negative",
            ));
        };
        let gauge = Gauge::new(self.system, Method::Direct, self.log)?;
        let mut kernel = Kernel {
            stiffness: self.stiffness,
            mass: self.mass,
            factor: &factor,
            shifts: self.scale.iter().map(|scale| share * scale).collect(),
            remove_gradients: &gauge.projection().expect("it is direct"),
            harmonic: Vec::new(),
        };
        let without_gradients = self.mass.rows() - self.system.fields[1].count();
        while kernel.harmonic.len() < without_gradients
            && let Some(found) = kernel.another_harmonic_field()
        {
            kernel.harmonic.push(found);
        }
        let size = self.mass.rows();
        let mut invert = |vectors: &mut [f64]| {
            vectors
                .par_chunks_mut(4 * size)
                .for_each(|some| factor.solve(some));
            Ok(())
        };
        let mut project = |vectors: &mut [f64]| {
            vectors
                .par_chunks_mut(4 * size)
                .for_each(|some| kernel.remove(some));
            Ok(())
        };
        let expansion = Expansion::Inverse {
            shift: 0.0,
            invert: &mut invert,
        };
        // No eigenvalue that is left is zero.
        let mut pairs = self.search(
            count,
            &vec![0.0; size],
            expansion,
            &mut project,
            "inverse iteration",
        )?;
        pairs.zeros = kernel.harmonic.len();

        // The regularisation has raised each eigenvalue a little, which the Rayleigh quotient of A itself undoes.
        let mut representatives = Vec::new();
        for (value, u) in pairs.values.iter_mut().zip(&mut pairs.vectors) {
            kernel.remove(u);
            let mut solved = times(self.mass, u);
            factor.solve(&mut solved);
            u.copy_from_slice(&solved);
            kernel.remove(u);
            let length = vector::dot(u, &times(self.mass, u)).sqrt();
            u.iter_mut()
                .chain(&mut solved)
                .for_each(|entry| *entry /= length);
            *value = vector::dot(&solved, &times(self.stiffness, &solved));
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
        let size = self.mass.rows();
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
        let gauge = std::cell::RefCell::new(Gauge::new(self.system, method, self.log)?);
        let mut project = |vectors: &mut [f64]| {
            if let Some(project) = gauge.borrow().projection() {
                let share = (vectors.len() / size).div_ceil(2).max(1);
                vectors.par_chunks_mut(share * size).for_each(&project);
                return Ok(());
            }
            vectors
                .chunks_mut(size)
                .try_for_each(|u| gauge.borrow_mut().impose(u, None))
        };
        let search = |precondition: &mut dyn Map, project: BlockMap, method| {
            let mut each = |vectors: &mut [f64]| {
                vectors.chunks_mut(size).try_for_each(|z| {
                    let r = z.to_vec();
                    precondition(&r, z)
                })
            };
            let expansion = Expansion::Preconditioner {
                stiffness: self.stiffness,
                precondition: &mut each,
            };
            self.search(count, &self.scale, expansion, project, method)
        };
        let pairs = match steps {
            Some(mut steps) => {
                let mut rough = |r: &[f64], z: &mut [f64]| {
                    z.copy_from_slice(r);
                    gauge.borrow_mut().split_load(z)?;
                    z.copy_from_slice(&steps.invert(z, Inverse::Rough, stop, self.log)?);
                    Ok(())
                };
                search(&mut rough, &mut project, "davidson + decoupled")?
            }
            None => {
                let field = &self.system.fields[0];
                let shifted = combination(1.0, self.stiffness, self.reference, self.mass);
                let scale = natural_scale(&shifted, &field.constraints.masses()?);
                // The projection takes care of the gradients.
                let corrections = auxiliary::hiptmair_xu(&shifted, &scale, field, None)?;
                let mut cycle = Multigrid::with_corrections(&shifted, &scale, corrections);
                drop(shifted);
                search(
                    &mut infallible(|r, z| cycle.apply(r, z)),
                    &mut project,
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
    stiffness: &'a Matrix,
    mass: &'a Matrix,
    /// Of the stiffness matrix with `shifts` added to its diagonal.
    factor: &'a Factorisation,
    shifts: Vec<f64>,
    remove_gradients: &'a (dyn Fn(&mut [f64]) + Sync),
    /// Those that natural conditions leave, orthonormal in the mass matrix.
    harmonic: Vec<Vec<f64>>,
}

impl Kernel<'_> {
    /// Takes it out of fields that stand one after another.
    fn remove(&self, fields: &mut [f64]) {
        (self.remove_gradients)(fields);
        for known in &self.harmonic {
            let load = times(self.mass, known);
            for u in fields.chunks_mut(load.len()) {
                vector::add(u, -vector::dot(u, &load), known);
            }
        }
    }

    /// Only the shifts resist a harmonic field, so it dominates a few steps of inverse iteration if there is one.
    fn another_harmonic_field(&self) -> Option<Vec<f64>> {
        let mut u = vector::random(self.mass.rows(), self.harmonic.len() as u64);
        let mut is_harmonic = false;
        for _ in 0..3 {
            self.remove(&mut u);
            let mut solved = times(self.mass, &u);
            self.factor.solve(&mut solved);
            u.copy_from_slice(&solved);
            self.remove(&mut u);
            let energy = vector::dot(&solved, &times(self.stiffness, &solved));
            is_harmonic = energy < 0.3 * vector::dot(&vector::entrywise(&u, &self.shifts), &solved);
            let norm = vector::dot(&u, &times(self.mass, &u)).sqrt();
            u.iter_mut().for_each(|entry| *entry /= norm);
        }
        is_harmonic.then_some(u)
    }
}
