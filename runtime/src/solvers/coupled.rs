//! Solves all fields of a system at once, directly.

use super::{
    constant::Constant,
    distributed::DistributedSaddle,
    log::Log,
    system::{Scales, System},
};
use crate::{Error, Result, algebra::Indefinite};

/// The factors of a whole system, with one unknown of each open constant held at zero.
pub(crate) struct Coupled {
    solver: Factors,
    offsets: Vec<usize>,
}

enum Factors {
    Serial(Indefinite),
    Distributed(DistributedSaddle),
}

/// The most common cause of a singular weak form.
pub(crate) const NEEDS_A_MEAN: &str =
    "a field that is determined only up to a constant needs a `mean`";

pub(super) fn singular(field: &str) -> Error {
    Error::new(format!(
        "the system is singular: the equations do not determine `{field}`"
    ))
    .help("a boundary condition may be missing, or the elements may not be a stable pair")
}

impl Coupled {
    pub fn new(
        system: &System,
        scales: &Scales,
        constants: &[Constant],
        log: &Log,
    ) -> Result<Self> {
        let offsets = system.offsets();
        let pivot = |constant: &Constant| Some(offsets[constant.field] + constant.pivot()?);
        let matrix = system.matrix();
        let scale = scales.concat();
        let pinned = constants.iter().filter_map(pivot).collect::<Vec<_>>();
        let solver = if system.fields[0].layout.is_some() {
            let solver = DistributedSaddle::new(&matrix, &system.fields, &scale, &pinned)?;
            Factors::Distributed(
                solver.ok_or_else(|| log.failure(singular(&system.names.join("` and `"))))?,
            )
        } else {
            let name =
                |unknown| &system.names[offsets.partition_point(|&offset| offset <= unknown) - 1];
            Factors::Serial(
                Indefinite::new(&matrix, &scale, &pinned)?
                    .map_err(|unknown| log.failure(singular(name(unknown))))?,
            )
        };
        Ok(Self { solver, offsets })
    }

    pub fn solve(
        &self,
        loads: &[Vec<f64>],
        name: &'static str,
        log: &Log,
    ) -> Result<Vec<Vec<f64>>> {
        let all = match &self.solver {
            Factors::Serial(solver) => log.record(name, "direct", solver.solve(&loads.concat())),
            Factors::Distributed(solver) => {
                log.record(name, "mumps", solver.solve(&loads.concat()))
            }
        }?;
        Ok(self
            .offsets
            .windows(2)
            .map(|range| all[range[0]..range[1]].to_vec())
            .collect())
    }
}

/// The unknowns of each field, with each open constant at some value.
pub(crate) fn solve_coupled(
    system: &System,
    scales: &Scales,
    constants: &[Constant],
    log: &Log,
) -> Result<Vec<Vec<f64>>> {
    Coupled::new(system, scales, constants, log)?.solve(&system.loads, "coupled", log)
}
