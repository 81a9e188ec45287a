//! The atoms of functionals, and their pairing with shape functions.

use crate::{
    cell::{CellGeometry, Support},
    exact::{Combination, Field, Matrix, Monomial, Substitution},
    language::{Jet, Mode},
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// The mean over a site of a derivative of the function times a monomial in the site's coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Probe {
    /// The number of the entity or point among the element's sites.
    pub site: usize,
    /// The derivative.
    pub jet: Jet,
    /// The monomial.
    pub weight: Monomial,
}

/// Applies each of `functionals` (rows) to each of `functions` (columns).
pub(crate) fn pair<F: Field>(
    sites: &[Support],
    functionals: &[Combination<Probe, F>],
    functions: &[Combination<Mode, F>],
) -> Matrix<F> {
    let (coefficients, modes) = Matrix::gather(functions);
    let (weights, probes) = Matrix::gather(functionals);
    let mut substitutions: FxHashMap<usize, Substitution<F>> = FxHashMap::default();
    let mut means = FxHashMap::default();
    let mut moments = FxHashMap::default();
    let atoms = Matrix::from_fn(probes.len(), modes.len(), |i, j| {
        let Probe { site, jet, weight } = probes[i];
        let mode = modes[j];
        let derivative = if mode.component == jet.component && mode.subcell == sites[site].subcell {
            mode.monomial.derivative(jet.derivative)
        } else {
            None
        };
        let Some((factor, monomial)) = derivative else {
            return F::integer(0);
        };
        let moment = moments.entry((site, weight, monomial)).or_insert_with(|| {
            let chart = &sites[site].chart;
            let substitution = substitutions
                .entry(site)
                .or_insert_with(|| chart.substitution());
            substitution
                .monomial(monomial)
                .iter()
                .fold(F::integer(0), |sum, (power, c)| {
                    let power = power.times(weight);
                    let mean = means
                        .entry((chart.cell, power))
                        .or_insert_with(|| F::rational(&chart.cell.mean(power)));
                    sum.plus(&c.times(mean))
                })
        });
        if factor == 1 {
            moment.clone()
        } else {
            moment.times(&F::integer(factor))
        }
    });
    weights.product(&atoms).times_transpose(&coefficients)
}
