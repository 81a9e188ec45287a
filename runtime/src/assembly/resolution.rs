//! Chooses the degree of quadrature for each cell or facet, where the data are no polynomials.
//!
//! A sample of the patch gives the degree for most members. A narrow feature may lie between the samples, so every
//! member is then asked, with a few points, how rough the data are on it. The roughest go on to higher degrees
//! until their values settle.

use super::{
    patch::{Member, Patch},
    rules::Rule,
    sampler::Sampler,
};
use crate::{
    Element,
    expr::{Degree, Scalar},
    forms::Scope,
};
use std::collections::BTreeMap;
use unisolve_compiler::text::Result;
use unisolve_elements::Pack;

/// Data that have not converged by this degree have a singularity, which more points would not resolve.
const MAX_DEGREE: usize = 41;

/// Singular data never converge, and must not make a large mesh slow. A rule for all members may have this many
/// points in all, or else this many on each.
const POINTS_IN_ALL: usize = 400_000;
const POINTS_ON_EACH: usize = 100;

/// One member in this many is examined more closely, within these bounds.
const SUSPECT_SHARE: usize = 32;
const SUSPECTS: [usize; 2] = [128, 16_384];

/// A part of a patch, with the degree of its rule.
pub(super) struct Resolved {
    pub patch: Patch,
    pub degree: usize,
}

/// The question of which rules integrate some data well enough.
pub(super) struct Resolution<'a> {
    pub scope: &'a Scope,
    pub patch: &'a Patch,
    /// Expressions in known functions that are rough wherever the integrands are.
    pub data: &'a [Scalar],
    pub degree: Degree,
    /// Relative to the sum of the magnitudes of the values.
    pub tolerance: f64,
    /// Values at equal positions modulo this are compared on one scale.
    pub kinds: usize,
}

/// The degree that most members need.
struct Usual {
    degree: usize,
    /// For each kind, an estimate of the sum of the magnitudes over the whole patch.
    sizes: Vec<f64>,
}

impl Resolution<'_> {
    fn highest(&self) -> usize {
        self.degree
            .exact
            .unwrap_or(usize::MAX)
            .min(MAX_DEGREE.max(self.degree.least))
    }

    fn after(&self, degree: usize) -> usize {
        (degree + 2.max(degree / 4)).min(self.highest())
    }

    fn points(&self, degree: usize) -> usize {
        self.patch.rule(degree).weights.len()
    }

    /// The sum of the magnitudes of each kind.
    fn sizes(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sizes = vec![0.0; self.kinds];
        values
            .enumerate()
            .for_each(|(at, value)| sizes[at % self.kinds] += value.abs());
        sizes
    }

    fn agree(&self, old: &[f64], new: &[f64], sizes: &[f64]) -> bool {
        let changes = self.sizes(old.iter().zip(new).map(|(old, new)| old - new));
        changes
            .iter()
            .zip(sizes)
            .all(|(change, size)| *change <= self.tolerance * size)
    }

    /// Splits the patch by degree, from the lowest. `evaluate` lists the local values of a patch, by member.
    pub fn split(
        &self,
        evaluate: impl Fn(&Patch, usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<Resolved>> {
        let whole = |degree| {
            Ok(vec![Resolved {
                patch: self.patch.clone(),
                degree,
            }])
        };
        if self.degree.least + 2 >= self.highest() {
            return whole(self.highest());
        }
        let sample = self.patch.sample();
        let usual = self.usual(&sample, &evaluate)?;
        if usual.degree == self.highest() || sample.members.len() == self.patch.members.len() {
            return whole(usual.degree);
        }
        let mut by_degree: BTreeMap<usize, Vec<Member>> = BTreeMap::new();
        for (&member, degree) in self
            .patch
            .members
            .iter()
            .zip(self.degrees(&usual, &evaluate)?)
        {
            by_degree.entry(degree).or_default().push(member);
        }
        let part = |(degree, members)| Resolved {
            patch: self.patch.with_members(members),
            degree,
        };
        Ok(by_degree.into_iter().map(part).collect())
    }

    /// The lowest degree at which the sample agrees with the next one tried.
    fn usual(
        &self,
        sample: &Patch,
        evaluate: impl Fn(&Patch, usize) -> Result<Vec<f64>>,
    ) -> Result<Usual> {
        let members = self.patch.members.len();
        let ranks = self.scope.domain.ranks().count();
        let affordable = (POINTS_IN_ALL / (ranks * members).max(1)).max(POINTS_ON_EACH);
        let mut degree = self.degree.least + 2;
        let mut values = evaluate(sample, degree)?;
        while degree < self.highest() && self.points(self.after(degree)) <= affordable {
            let better = evaluate(sample, self.after(degree))?;
            if self.agree(&values, &better, &self.sizes(better.iter().copied())) {
                break;
            }
            degree = self.after(degree);
            values = better;
        }
        let scale = members as f64 / sample.members.len().max(1) as f64;
        Ok(Usual {
            degree,
            sizes: self.sizes(values.iter().map(|value| value * scale)),
        })
    }

    /// The degree of each member.
    fn degrees(
        &self,
        usual: &Usual,
        evaluate: impl Fn(&Patch, usize) -> Result<Vec<f64>>,
    ) -> Result<Vec<usize>> {
        let members = &self.patch.members;
        let mut degrees = vec![usual.degree; members.len()];
        // Data may be singular at the points that find the roughest, though at no point that the integral needs.
        let mut suspects = self.roughest().unwrap_or_default();
        if suspects.is_empty() {
            return Ok(degrees);
        }
        let evaluate_at = |suspects: &[usize], degree| {
            evaluate(
                &self
                    .patch
                    .with_members(suspects.iter().map(|&at| members[at]).collect()),
                degree,
            )
        };
        let mut values = evaluate_at(&suspects, usual.degree)?;
        let width = values.len() / suspects.len();
        // The suspects share the error that the whole patch may have.
        let own_sizes = self.sizes(values.iter().copied());
        let shares: Vec<f64> = usual
            .sizes
            .iter()
            .zip(own_sizes)
            .map(|(size, own)| (size + own) / suspects.len() as f64)
            .collect();

        let mut degree = usual.degree;
        while degree < self.highest() && !suspects.is_empty() {
            degree = self.after(degree);
            suspects.truncate((POINTS_IN_ALL / 2 + 2 * members.len()) / self.points(degree));
            let better = evaluate_at(&suspects, degree)?;
            let mut unsettled = Vec::new();
            let mut their_values = Vec::new();
            for ((&at, old), new) in suspects
                .iter()
                .zip(values.chunks(width))
                .zip(better.chunks(width))
            {
                if !self.agree(old, new, &shares) {
                    degrees[at] = degree;
                    unsettled.push(at);
                    their_values.extend_from_slice(new);
                }
            }
            suspects = unsettled;
            values = their_values;
        }
        Ok(degrees)
    }

    /// The positions of the members on which the data are least like a linear function, from the roughest.
    fn roughest(&self) -> Result<Vec<usize>> {
        let patch = self.patch;
        let width = self.data.len();
        let rule = Rule::null(patch.shape());
        let sampler = Sampler::new(self.scope, "the data", self.data, patch, &rule.points)?;
        let defects = patch.map(width, |scratch| {
            sampler.run(patch, scratch)?;
            scratch.local.clear();
            let sizes = scratch.batch.sizes(patch);
            for values in scratch.values.chunks(rule.weights.len()) {
                let mut sum = Pack::ZERO;
                values
                    .iter()
                    .zip(&rule.weights)
                    .for_each(|(value, &weight)| sum.add_product(value, &Pack::splat(weight)));
                scratch
                    .local
                    .push(Pack::from_fn(|lane| (sum.0[lane] * sizes.0[lane]).abs()));
            }
            Ok(())
        })?;
        let totals: Vec<f64> = (0..width)
            .map(|datum| defects.iter().skip(datum).step_by(width).sum())
            .collect();
        let roughness = |defects: &[f64]| {
            defects
                .iter()
                .zip(&totals)
                .map(|(defect, total)| defect / total)
                .fold(0.0, f64::max)
        };
        let scores: Vec<f64> = defects.chunks(width.max(1)).map(roughness).collect();

        let mut order: Vec<usize> = (0..scores.len()).filter(|&at| scores[at] > 0.0).collect();
        let rougher = |a: &usize, b: &usize| scores[*b].total_cmp(&scores[*a]).then(a.cmp(b));
        let count = (scores.len() / SUSPECT_SHARE).clamp(SUSPECTS[0], SUSPECTS[1]);
        if order.len() > count {
            order.select_nth_unstable_by(count, rougher);
            order.truncate(count);
        }
        order.sort_unstable_by(rougher);
        Ok(order)
    }
}

/// The tolerance for data that an element's functions or functionals meet. One of high degree is accurate to nearly
/// the last digit, so its data must be too.
pub(super) fn tolerance_for(element: &Element, usual: f64) -> f64 {
    if element.degree() > 6 { 1e-13 } else { usual }
}
