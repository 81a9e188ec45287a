//! Solves all fields of a system at once, directly.

use super::{Constant, Log, System};
use crate::{Error, Result, algebra::Indefinite};

pub(super) struct Coupled {
    solver: Indefinite,
    offsets: Vec<usize>,
}

impl Coupled {
    pub fn new(system: &System, scales: &[Vec<f64>], constants: &[Constant]) -> Result<Self> {
        let offsets = system.offsets();
        let pinned: Vec<usize> = constants.iter().map(|constant| offsets[constant.field] + constant.pivot()).collect();
        let solver = Indefinite::new(&system.matrix(), &scales.concat(), &pinned)?.map_err(|unknown| {
            let name = &system.names[offsets.partition_point(|&offset| offset <= unknown) - 1];
            Error::new(format!("the system is singular: the equations do not determine `{name}`"))
                .help("a boundary condition may be missing, or the elements may not be a stable pair")
        })?;
        Ok(Self { solver, offsets })
    }

    pub fn solve(&self, loads: &[Vec<f64>], name: &'static str, log: &Log) -> Result<Vec<Vec<f64>>> {
        let all = log.record(name, "direct", self.solver.solve(&loads.concat()))?;
        Ok(self.offsets.windows(2).map(|range| all[range[0]..range[1]].to_vec()).collect())
    }
}

/// The unknowns of each field, with each open constant at some value.
pub(crate) fn solve_coupled(
    system: &System,
    scales: &[Vec<f64>],
    constants: &[Constant],
    log: &Log,
) -> Result<Vec<Vec<f64>>> {
    Coupled::new(system, scales, constants)?.solve(&system.loads, "coupled", log)
}
