//! Finds pressures that the equations do not determine, which MINRES would pass over in silence.
//!
//! The load grad p is solved by no velocity and that pressure. If p is random and does not come back, the part
//! that is lost has no gradient.

use super::{
    constant::Constant, coupled::singular, inversion::Inversion, log::Log, system::System,
};
use crate::{
    Result,
    algebra::{Shared, Stop, times, vector},
    forms::FieldPair,
};

/// Far above the solver's error, and below the share of one mode among the most unknowns that there can be.
const LOST: f64 = 1e-5;

/// A random pressure, with its load.
pub(crate) struct StabilityProbe {
    pressure: Vec<f64>,
    gradient: Vec<f64>,
    weights: Vec<f64>,
}

impl StabilityProbe {
    /// `system` must still have its matrices. `scale` is that of the pressure.
    pub fn new(system: &System, scale: &[f64]) -> Self {
        let noise = system.fields[1].sharing.random(scale.len(), 1);
        let pressure: Vec<f64> = noise
            .iter()
            .zip(scale)
            .map(|(noise, scale)| noise / scale.sqrt())
            .collect();
        Self {
            gradient: times(&system.blocks[&FieldPair::MULTIPLIER], &pressure),
            pressure,
            weights: scale.to_vec(),
        }
    }

    /// Fails if more than `constants` is left open.
    pub fn check(
        self,
        system: &System,
        constants: &[Constant],
        solver: &mut Inversion,
        stop: Stop,
        log: &Log,
    ) -> Result<()> {
        let stop = Stop {
            tolerance: 1e-10,
            ..stop
        };
        let mut lost = solver
            .solve(
                "flow",
                &[self.gradient, vec![0.0; self.pressure.len()]],
                stop,
                log,
            )?
            .swap_remove(1);
        vector::add(&mut lost, -1.0, &self.pressure);
        constants
            .iter()
            .for_each(|constant| constant.set_mean(&mut lost, 0.0));
        let square = |p: &[f64]| system.fields[1].sharing.square(p, &self.weights);
        if square(&lost) <= LOST.powi(2) * square(&self.pressure) {
            Ok(())
        } else {
            Err(log.failure(singular(&system.names[1])))
        }
    }
}
