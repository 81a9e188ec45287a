//! Names the cause when rounding defeats a solve.
//!
//! The condition number of a form of order m grows with the contrast of its coefficients, and with the 2m-th power
//! of its cells' ratio of length to thickness. From about 10¹⁴ a sound system cannot be told from a singular one.

use crate::{
    assembly::{Patch, Product, ValueRange},
    expr::{Measure, Scope},
    mesh::Mesh,
    output::significant,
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

impl Conditioning {
    /// With one more form.
    pub fn with(
        mut self,
        scope: &Scope,
        what: &str,
        form: &[(Measure, Vec<Product>)],
    ) -> Result<Self> {
        // By field and order: the largest coefficient of a square, and the reciprocal of the smallest.
        let mut extremes: BTreeMap<(usize, usize), [f64; 2]> = BTreeMap::new();
        for (measure, products) in form
            .iter()
            .filter(|(measure, _)| matches!(measure, Measure::Cells(_)))
        {
            let mut seen = Vec::new();
            for square in products
                .iter()
                .filter(|product| product.test == product.trial)
            {
                let kind = (square.test.field, square.test.jet.derivative.degree());
                if seen.contains(&(kind, square.coefficient)) {
                    continue;
                }
                seen.push((kind, square.coefficient));
                let magnitudes: Vec<f64> = match square.coefficient.constant() {
                    Some(value) => vec![value.abs()],
                    None => ValueRange::on_cells(
                        scope,
                        what,
                        square.coefficient,
                        &Patch::of(&scope.mesh, measure)[0],
                    )?
                    .into_iter()
                    .map(ValueRange::magnitude)
                    .collect(),
                };
                let [largest, inverse] = extremes.entry(kind).or_default();
                for magnitude in magnitudes.into_iter().filter(|&magnitude| magnitude > 0.0) {
                    *largest = largest.max(magnitude);
                    *inverse = inverse.max(magnitude.recip());
                }
            }
        }
        for ((_, order), [largest, inverse]) in extremes {
            self.contrast = self
                .contrast
                .max(scope.mesh.max(largest) * scope.mesh.max(inverse));
            self.order = self.order.max(order);
        }
        Ok(self)
    }

    /// What makes the system on `mesh` ill-conditioned, if anything does enough to matter.
    pub fn cause(self, mesh: &Mesh) -> Option<String> {
        let (aspect, cell) = mesh.thinnest();
        let by_cells = aspect.powi(2 * self.order as i32);
        let mut causes = Vec::new();
        if self.contrast >= SUSPECT.sqrt() {
            causes.push(format!(
                "the coefficients have a contrast of {}",
                significant(self.contrast, 2)
            ));
        }
        if by_cells >= SUSPECT.sqrt() {
            let tag = mesh.tag(cell);
            let times = significant(aspect, 2);
            causes.push(format!(
                "cell {tag} is thin, with an aspect ratio of {times}"
            ));
        }
        (self.contrast.max(1.0) * by_cells >= SUSPECT).then(|| causes.join(", and "))
    }
}
