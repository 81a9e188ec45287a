//! Solves for a field whose operator does not see gradients, or sees them only through a mass term.
//!
//! The system is A u + Bᵀ p = f, B u = g. The gauge takes Bᵀ p out of the load, some u is found for the rest, and a
//! gradient is added to meet the constraint. If A sees gradients or is inverted only roughly, this is the
//! preconditioner of an outer iteration.

use super::{
    gauge::Gauge,
    krylov::{Iteration, Symmetric},
    log::Log,
    positive::Positive,
};
use crate::{
    Error, Result,
    algebra::{Stop, vector},
    cluster::Ranks,
};
use std::cell::RefCell;

/// How well an operator is inverted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Inverse {
    /// To the tolerance.
    Exact,
    /// Well enough to precondition.
    Rough,
}

/// What the operator A does to the gradients of the multiplier's space.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gradients {
    /// It maps them to zero, or to loads that the constraint takes up.
    Apart,
    /// A mass term couples them to other fields.
    Coupled,
}

/// The operator A of a gauged problem, with a way to invert it on loads that gradients do not feel.
pub(crate) trait CurlSolver {
    /// y ← A x.
    fn apply(&self, x: &[f64], y: &mut [f64]);
    /// Some solution of A x = b.
    fn invert(&mut self, b: &[f64], inverse: Inverse, stop: Stop, log: &Log) -> Result<Vec<f64>>;
    /// Whether `invert` can be exact.
    fn can_be_exact(&self) -> bool {
        true
    }
    /// Whether it can tell that the load `b` reaches into A's kernel.
    fn reaches_kernel(&self, b: &[f64], ranks: Ranks) -> bool;
}

impl CurlSolver for Positive {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply(x, y);
    }

    fn invert(&mut self, b: &[f64], inverse: Inverse, stop: Stop, log: &Log) -> Result<Vec<f64>> {
        (inverse == Inverse::Rough)
            .then(|| self.through_factors(b))
            .flatten()
            .map_or_else(|| self.solve("field", b, stop, log), Ok)
    }

    fn reaches_kernel(&self, b: &[f64], ranks: Ranks) -> bool {
        Positive::reaches_kernel(self, b, ranks)
    }
}

/// Solves A u + Bᵀ p = `loads[0]`, B u = `loads[1]`.
pub(crate) fn solve_gauged(
    solver: &mut dyn CurlSolver,
    gauge: &mut Gauge,
    loads: &[Vec<f64>],
    gradients: Gradients,
    stop: Stop,
    log: &Log,
) -> Result<[Vec<f64>; 2]> {
    let size = loads[0].len();
    let sharing = &gauge.field.sharing;
    let mut u = vec![0.0; size];
    let mut load = loads[0].clone();
    let mut image = vec![0.0; size];
    if gradients == Gradients::Coupled {
        gauge.impose(&mut u, Some(&loads[1]))?;
        solver.apply(&u, &mut image);
        vector::add(&mut load, -1.0, &image);
    }
    let mut p = gauge.split_load(&mut load)?;
    if solver.can_be_exact() && gradients == Gradients::Apart {
        u = sharing
            .ranks()
            .recover(solver.invert(&load, Inverse::Exact, stop, log))?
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
            z.copy_from_slice(&solver.invert(z, Inverse::Rough, stop, log)?);
            gauge.impose(z, None)
        };
        let iteration = Iteration {
            sharing,
            system: "outer",
            stop,
        };
        let outcome = iteration.symmetric(Symmetric::Flexible, apply, precondition, &load);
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
    if !gauge.is_direct() || gauge.multiplier.total() >= gauge.field.total() {
        return Ok(());
    }
    let masses = gauge.field.constraints.masses()?;
    let mut probe: Vec<f64> = vector::random(masses.len(), 7)
        .iter()
        .zip(masses)
        .map(|(x, mass)| x * mass.sqrt())
        .collect();
    gauge.split_load(&mut probe)?;
    if solver.reaches_kernel(&probe, gauge.field.ranks()) {
        let error = Error::new("the system is singular: the equations do not determine `u`").help(
            "some field has no energy, as around a hole with natural conditions: prescribe more of the boundary, \
             or make gamma positive everywhere",
        );
        return Err(gauge.log.failure(error));
    }
    Ok(())
}
