//! Names the cause when rounding defeats a solve.
//!
//! The condition number of a form of order m grows with the contrast of its coefficients, and with the 2m-th power
//! of its cells' ratio of length to thickness. From about 10¹⁴ a sound system cannot be told from a singular one.

use crate::{
    assembly::ValueRange,
    expr::Over,
    forms::{BilinearForm, Scope},
    presentation::significant,
    space::Domain,
};
use std::collections::BTreeMap;
use unisolve_compiler::text::Result;

/// Data and cells that add this factor to the condition number may be what has defeated a solve.
const SUSPECT: f64 = 1e8;

/// What the forms of a problem add to the condition number of their matrices.
#[derive(Clone, Copy, Default)]
pub(super) struct Conditioning {
    /// The largest ratio between two coefficients of like terms.
    contrast: f64,
    /// The highest derivative.
    order: usize,
}

/// What the terms have in common whose coefficients are compared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likeness {
    field: usize,
    order: usize,
}

/// The extremes among some magnitudes, zeros aside.
#[derive(Default)]
struct Extremes {
    largest: f64,
    largest_reciprocal: f64,
}

impl Extremes {
    fn include(&mut self, magnitude: f64) {
        if magnitude > 0.0 {
            self.largest = self.largest.max(magnitude);
            self.largest_reciprocal = self.largest_reciprocal.max(magnitude.recip());
        }
    }
}

impl Conditioning {
    /// With one more form.
    pub fn with(mut self, scope: &Scope, form: &BilinearForm) -> Result<Self> {
        let mut extremes: BTreeMap<Likeness, Extremes> = BTreeMap::new();
        for part in form
            .parts
            .iter()
            .filter(|part| part.measure.over() == Over::Cells)
        {
            let mut seen = Vec::new();
            for square in part
                .terms
                .iter()
                .filter(|product| product.test == product.trial)
            {
                let likeness = Likeness {
                    field: square.test.field,
                    order: square.test.jet.derivative.degree(),
                };
                if seen.contains(&(likeness, square.coefficient)) {
                    continue;
                }
                seen.push((likeness, square.coefficient));
                let extremes = extremes.entry(likeness).or_default();
                let coefficient = scope.graph.unlumped(square.coefficient);
                match coefficient.constant() {
                    Some(value) => extremes.include(value.abs()),
                    None => {
                        let ranges =
                            ValueRange::on_cells(scope, form.what, coefficient, &part.measure)?;
                        ranges
                            .into_iter()
                            .for_each(|range| extremes.include(range.magnitude()));
                    }
                }
            }
        }
        let ranks = scope.domain.ranks();
        for (likeness, extremes) in extremes {
            let contrast = ranks.max(extremes.largest) * ranks.max(extremes.largest_reciprocal);
            self.contrast = self.contrast.max(contrast);
            self.order = self.order.max(likeness.order);
        }
        Ok(self)
    }

    /// What makes the system on `domain` ill-conditioned, if anything does enough to matter.
    pub fn cause(self, domain: &Domain) -> Option<String> {
        let (aspect, tag) = domain.thinnest();
        let by_cells = aspect.powi(2 * self.order as i32);
        let mut causes = Vec::new();
        if self.contrast >= SUSPECT.sqrt() {
            causes.push(format!(
                "the coefficients have a contrast of {}",
                significant(self.contrast, 2)
            ));
        }
        if by_cells >= SUSPECT.sqrt() {
            let times = significant(aspect, 2);
            causes.push(format!(
                "cell {tag} is thin, with an aspect ratio of {times}"
            ));
        }
        (self.contrast.max(1.0) * by_cells >= SUSPECT).then(|| causes.join(", and "))
    }
}
