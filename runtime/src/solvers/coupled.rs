//! Solves all fields of a system at once, directly.

use super::{
    constant::Constant,
    factors::{Factors, Square},
    log::Log,
    system::{Scales, System},
};
use crate::{Error, Result, space::Unknowns};

/// The factors of a whole system, with one unknown of each open constant held at zero.
pub(crate) struct Coupled {
    solver: Factors,
    offsets: Vec<usize>,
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

impl System {
    /// The error for its singular matrix, given the unknown that is least determined, if that is known.
    pub(super) fn singular_at(&self, unknown: Option<usize>) -> Error {
        let field =
            unknown.map(|unknown| self.offsets().partition_point(|&offset| offset <= unknown) - 1);
        singular(&field.map_or(self.names.join("` and `"), |field| {
            self.names[field].clone()
        }))
    }

    /// Among all unknowns, those that fix some open constants.
    pub(super) fn pivots(&self, constants: &[Constant]) -> Vec<usize> {
        let offsets = self.offsets();
        let pivot = |constant: &Constant| Some(offsets[constant.field] + constant.pivot()?);
        constants.iter().filter_map(pivot).collect()
    }
}

impl Coupled {
    pub fn new(
        system: &System,
        scales: &Scales,
        constants: &[Constant],
        log: &Log,
    ) -> Result<Self> {
        let square = Square {
            matrix: &system.matrix(),
            sharing: &Unknowns::sharing_of_all(&system.fields),
            scale: &scales.concat(),
            pinned: &system.pivots(constants),
        };
        let solver = square
            .factors()?
            .map_err(|unknown| log.failure(system.singular_at(unknown)))?;
        Ok(Self {
            solver,
            offsets: system.offsets(),
        })
    }

    pub fn solve(
        &self,
        loads: &[Vec<f64>],
        name: &'static str,
        log: &Log,
    ) -> Result<Vec<Vec<f64>>> {
        let all = log.record(name, self.solver.name(), self.solver.solve(&loads.concat()))?;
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
