//! Solves for a field whose operator does not see gradients, or sees them only through a mass term.

use super::{Gauge, Log, Positive, auxiliary};
use crate::{
    Error, Matrix, Result,
    algebra::{Correction, Multigrid, Stop, conjugate_gradients, multiply, natural_scale, plus_diagonal, vector},
    space::Constraints,
};
use std::cell::RefCell;
use unisolve_compiler::check::Derivative;

impl Positive {
    /// Conjugate gradients with the Hiptmair–Xu preconditioner. A matrix with a mass term needs the `potential`
    /// whose gradients it sees; one without is singular, and is solved as it is.
    pub fn hiptmair_xu(matrix: Matrix, field: &Constraints, potential: Option<&Constraints>) -> Result<Self> {
        let scale = natural_scale(&matrix, &field.masses()?);
        let mut corrections = vec![auxiliary::for_curl_curl(&matrix, &scale, field)?];
        if let Some(potential) = potential {
            let (gradient, linear) = (
                field.transfer_from(potential, Some(Derivative::Grad))?,
                auxiliary::potential_prolongation(potential, true)?,
            );
            corrections.push(Correction::new(&matrix, &scale, gradient, |laplacian, scale| {
                // Where the mass term is lost in rounding, this keeps the correction from magnifying what is left.
                auxiliary::through(plus_diagonal(&laplacian, |i| 1e-10 * scale[i]), linear)
            }));
        }
        Ok(Self::Iterative(Multigrid::with_corrections(matrix, &scale, corrections), "cg + hiptmair-xu"))
    }
}

/// The operator A of a gauged problem, with a way to invert it on loads that gradients do not feel.
pub(crate) trait CurlSolver {
    /// y ← A x.
    fn apply(&self, x: &[f64], y: &mut [f64]);
    /// Some solution of A x = b; only a rough one unless `exact`.
    fn invert(&mut self, b: &[f64], exact: bool, stop: Stop, log: &Log) -> Result<Vec<f64>>;
    /// Whether `invert` can be exact.
    fn can_be_exact(&self) -> bool {
        true
    }
    /// Whether it can tell that `b` reaches into A's kernel.
    fn reaches_kernel(&self, _b: &[f64]) -> bool {
        false
    }
}

impl CurlSolver for Positive {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        multiply(self.matrix(), x, y);
    }

    fn invert(&mut self, b: &[f64], exact: bool, stop: Stop, log: &Log) -> Result<Vec<f64>> {
        if let (Self::Direct(_, factor, _), false) = (&*self, exact) {
            let mut x = b.to_vec();
            factor.solve(&mut x);
            return Ok(x);
        }
        self.solve("field", b, stop, log)
    }

    fn reaches_kernel(&self, b: &[f64]) -> bool {
        Positive::reaches_kernel(self, b)
    }
}

/// Solves A u + Bᵀ p = `loads[0]`, B u = `loads[1]`. With `has_mass`, A does not vanish on gradients.
pub(crate) fn solve_gauged(
    solver: &mut dyn CurlSolver,
    gauge: &mut Gauge,
    loads: &[Vec<f64>],
    masses: &[f64],
    has_mass: bool,
    stop: Stop,
    log: &Log,
) -> Result<[Vec<f64>; 2]> {
    let size = masses.len();
    let (mut u, mut load, mut image) = (vec![0.0; size], loads[0].clone(), vec![0.0; size]);
    if has_mass {
        gauge.impose(&mut u, Some(&loads[1]))?;
        solver.apply(&u, &mut image);
        vector::add(&mut load, -1.0, &image);
    }
    let mut p = gauge.split_load(&mut load)?;
    if solver.can_be_exact() && !has_mass {
        u = solver
            .invert(&load, true, stop, log)
            .or_else(|error| refuse_singular(solver, gauge, masses).and(Err(error)))?;
    } else {
        // Conjugate gradients among the fields that meet the constraint.
        let shared = RefCell::new((&mut *solver, &mut *gauge));
        let apply = |x: &[f64], y: &mut [f64]| {
            let (solver, gauge) = &mut *shared.borrow_mut();
            solver.apply(x, y);
            gauge.split_load(y).map(drop)
        };
        let precondition = |r: &[f64], z: &mut [f64]| {
            let (solver, gauge) = &mut *shared.borrow_mut();
            z.copy_from_slice(r);
            gauge.split_load(z)?;
            z.copy_from_slice(&solver.invert(z, false, stop, log)?);
            gauge.impose(z, None)
        };
        vector::add(&mut u, 1.0, &log.record("outer", "cg", conjugate_gradients(apply, precondition, &load, stop))?);
        solver.apply(&u, &mut image);
        vector::update(&mut image, &loads[0], |au, load| load - au);
        p = gauge.split_load(&mut image)?;
    }
    refuse_singular(solver, gauge, masses)?;
    gauge.impose(&mut u, Some(&loads[1]))?;
    Ok([u, p])
}

/// A load may happen to miss a kernel that a random one finds.
fn refuse_singular(solver: &dyn CurlSolver, gauge: &mut Gauge, masses: &[f64]) -> Result<()> {
    if gauge.projection().is_none() || gauge.unknowns() >= masses.len() {
        return Ok(());
    }
    let mut probe: Vec<f64> =
        vector::random(masses.len(), 7).iter().zip(masses).map(|(x, mass)| x * mass.sqrt()).collect();
    gauge.split_load(&mut probe)?;
    if solver.reaches_kernel(&probe) {
        return Err(Error::new("the system is singular: the equations do not determine `u`")
            .help("some field has no energy, as around a hole with natural conditions: prescribe more of the boundary, or make gamma positive everywhere"));
    }
    Ok(())
}
