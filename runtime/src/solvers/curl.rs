//! Solves for a field whose operator does not see gradients, or sees them only through a mass term.

use super::{Gauge, Log, Positive, distributed::outer_iteration};
use crate::{
    Error, Result,
    algebra::{Stop, conjugate_gradients, vector},
    space::Constraints,
};
use std::cell::RefCell;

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
    /// Whether it can tell that `b`, a load on `field`, reaches into A's kernel.
    fn reaches_kernel(&self, b: &[f64], field: &Constraints) -> bool;
}

impl CurlSolver for Positive {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply(x, y);
    }

    fn invert(&mut self, b: &[f64], exact: bool, stop: Stop, log: &Log) -> Result<Vec<f64>> {
        (!exact)
            .then(|| self.through_factors(b))
            .flatten()
            .map_or_else(|| self.solve("field", b, stop, log), Ok)
    }

    fn reaches_kernel(&self, b: &[f64], field: &Constraints) -> bool {
        Positive::reaches_kernel(self, b, field)
    }
}

/// Solves A u + Bᵀ p = `loads[0]`, B u = `loads[1]`. With `has_mass`, A does not vanish on gradients.
pub(crate) fn solve_gauged(
    solver: &mut dyn CurlSolver,
    gauge: &mut Gauge,
    loads: &[Vec<f64>],
    has_mass: bool,
    stop: Stop,
    log: &Log,
) -> Result<[Vec<f64>; 2]> {
    let size = loads[0].len();
    let layout = gauge.field.layout.clone();
    let mut u = vec![0.0; size];
    let mut load = loads[0].clone();
    let mut image = vec![0.0; size];
    if has_mass {
        gauge.impose(&mut u, Some(&loads[1]))?;
        solver.apply(&u, &mut image);
        vector::add(&mut load, -1.0, &image);
    }
    let mut p = gauge.split_load(&mut load)?;
    if solver.can_be_exact() && !has_mass {
        u = solver
            .invert(&load, true, stop, log)
            .or_else(|error| refuse_singular(solver, gauge).and(Err(error)))?;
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
        let outcome = match layout {
            Some(layout) => outer_iteration(&layout, apply, precondition, &load, stop),
            None => conjugate_gradients(apply, precondition, &load, stop),
        };
        vector::add(&mut u, 1.0, &log.record("outer", "cg", outcome)?);
        solver.apply(&u, &mut image);
        vector::update(&mut image, &loads[0], |au, load| load - au);
        p = gauge.split_load(&mut image)?;
    }
    refuse_singular(solver, gauge)?;
    gauge.impose(&mut u, Some(&loads[1]))?;
    Ok([u, p])
}

/// A load may happen to miss a kernel that a random one finds.
fn refuse_singular(solver: &dyn CurlSolver, gauge: &mut Gauge) -> Result<()> {
    if !gauge.is_direct() || gauge.multiplier.all_unknowns() >= gauge.field.all_unknowns() {
        return Ok(());
    }
    let masses = gauge.field.masses()?;
    let mut probe: Vec<f64> = vector::random(masses.len(), 7)
        .iter()
        .zip(masses)
        .map(|(x, mass)| x * mass.sqrt())
        .collect();
    gauge.split_load(&mut probe)?;
    if solver.reaches_kernel(&probe, gauge.field) {
        let error = Error::new("the system is singular: the equations do not determine `u`").help(
            "some field has no energy, as around a hole with natural conditions: prescribe more of the boundary, \
             or make gamma positive everywhere",
        );
        return Err(gauge.log.failure(error));
    }
    Ok(())
}
