//! The values that a coefficient takes on each cell, as far as a dozen points tell.

use super::{patch::Patch, rules::Rule, sampler::Sampler};
use crate::{
    expr::Scalar,
    forms::{Measure, Scope},
};
use unisolve_compiler::text::Result;
use unisolve_elements::Pack;

/// The values of a coefficient on a cell, or on several.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ValueRange {
    pub lowest: f64,
    pub highest: f64,
    /// The smallest magnitude.
    pub nearest_zero: f64,
}

impl ValueRange {
    const EMPTY: Self = Self {
        lowest: f64::INFINITY,
        highest: f64::NEG_INFINITY,
        nearest_zero: f64::INFINITY,
    };

    /// That of a constant.
    pub fn of(value: f64) -> Self {
        Self {
            lowest: value,
            highest: value,
            nearest_zero: value.abs(),
        }
    }

    fn join(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            nearest_zero: self.nearest_zero.min(other.nearest_zero),
        }
    }

    /// The range over the whole mesh.
    pub fn everywhere(scope: &Scope, what: &str, coefficient: Scalar) -> Result<Self> {
        if let Some(value) = coefficient.constant() {
            return Ok(Self::of(value));
        }
        let on_cells = Self::on_cells(scope, what, coefficient, &Measure::Cells(None))?;
        let Self {
            lowest,
            highest,
            nearest_zero,
        } = on_cells.into_iter().fold(Self::EMPTY, Self::join);
        let ranks = scope.domain.ranks();
        Ok(Self {
            lowest: -ranks.max(-lowest),
            highest: ranks.max(highest),
            nearest_zero: -ranks.max(-nearest_zero),
        })
    }

    /// The range on each cell of a measure, ghosts included, in their order.
    pub fn on_cells(
        scope: &Scope,
        what: &str,
        coefficient: Scalar,
        cells: &Measure,
    ) -> Result<Vec<Self>> {
        let mut ranges = Vec::new();
        let outcome = Patch::of(scope.mesh(), cells).iter().try_for_each(|patch| {
            Self::on_patch(scope, what, coefficient, patch).map(|some| ranges.extend(some))
        });
        scope.domain.ranks().agree(outcome).map(|()| ranges)
    }

    fn on_patch(
        scope: &Scope,
        what: &str,
        coefficient: Scalar,
        patch: &Patch,
    ) -> Result<Vec<Self>> {
        let rule = match scope.is_constant_on_cells(coefficient) {
            true => Rule::new(patch.shape(), 0),
            false => Rule::survey(patch.shape()),
        };
        let sampler = Sampler::new(scope, what, &[coefficient], patch, &rule.points)?;
        let numbers = patch.map(3, |scratch| {
            sampler.run(patch, scratch)?;
            let range = |lane: usize| {
                scratch
                    .values
                    .iter()
                    .map(|value| Self::of(value.0[lane]))
                    .fold(Self::EMPTY, Self::join)
            };
            let ranges: [Self; unisolve_elements::LANES] = std::array::from_fn(range);
            scratch.local.clear();
            scratch.local.extend([
                Pack(ranges.map(|range| range.lowest)),
                Pack(ranges.map(|range| range.highest)),
                Pack(ranges.map(|range| range.nearest_zero)),
            ]);
            Ok(())
        })?;
        let range = |&[lowest, highest, nearest_zero]: &[f64; 3]| Self {
            lowest,
            highest,
            nearest_zero,
        };
        Ok(numbers.as_chunks().0.iter().map(range).collect())
    }

    /// The largest magnitude.
    pub fn magnitude(self) -> f64 {
        self.highest.max(-self.lowest)
    }

    /// Whether the coefficient is zero at every point.
    pub fn is_zero(self) -> bool {
        self.magnitude() == 0.0
    }

    /// Whether it is negative at some point.
    pub fn is_negative_somewhere(self) -> bool {
        self.lowest < 0.0
    }
}
