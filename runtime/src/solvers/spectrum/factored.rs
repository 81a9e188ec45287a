//! The eigenvalues of a pencil by its factors.
//!
//! It is shifted to just below its spectrum or to where the user wants it, and Sylvester's law of inertia counts the zeros.

use super::pencil::{BELOW, MAX_ITERATIONS, Spectrum, Wanted};
use crate::{
    Result,
    algebra::{Eigenpairs, Expansion, combination, eigenpairs, vector},
    solvers::{
        constant::Constant,
        coupled::NEEDS_A_MEAN,
        factors::{Factors, Square},
        log::Log,
    },
};

/// How often a first guess at the shift below the spectrum is corrected.
const MAX_CORRECTIONS: usize = 5;

impl Spectrum {
    pub(super) fn by_factors(
        &self,
        wanted: Wanted,
        constants: &[Constant],
        log: &Log,
    ) -> Result<Eigenpairs> {
        let shifts = Shifts {
            spectrum: self,
            pinned: self.shifted.pivots(constants),
            log,
        };
        let mut reference = self.reference;
        let found = match wanted.shift {
            Some(shift) => self.nearest(shift, wanted.count, |shift, count| {
                self.search(&shifts.factors(shift)?, shift, count, reference)
            }),
            None => shifts.lowest(wanted.count, &mut reference),
        }?;
        let mut pairs = found.confirmed().map_err(|error| log.failure(error))?;
        if pairs.zeros > 0 || wanted.shift.is_some() {
            // No other eigenvalue is this near to zero, as far as the search tells.
            let nearest = pairs
                .values
                .iter()
                .map(|value| value.abs())
                .fold(f64::INFINITY, f64::min);
            let gap = (nearest / 2.0).min(if wanted.shift.is_some() {
                BELOW * reference
            } else {
                reference
            });
            pairs.zeros = shifts.below(gap)?.saturating_sub(shifts.below(-gap)?);
        }
        Ok(pairs)
    }

    fn search(
        &self,
        factors: &Factors,
        shift: f64,
        count: usize,
        reference: f64,
    ) -> Result<Eigenpairs> {
        let expansion = Expansion::Inverse {
            shift,
            invert: &mut |block| factors.solve_each(block),
        };
        eigenpairs(
            &self.pencil(count, reference, MAX_ITERATIONS[0]),
            expansion,
            &mut |_| Ok(()),
        )
    }
}

/// The matrices A − σ M.
struct Shifts<'a> {
    spectrum: &'a Spectrum,
    pinned: Vec<usize>,
    log: &'a Log,
}

impl Shifts<'_> {
    /// What `work` makes of the one with a shift.
    fn with<T>(&self, shift: f64, work: impl FnOnce(Square) -> T) -> T {
        let Spectrum {
            stiffness,
            mass,
            masses,
            scales,
            sharing,
            ..
        } = self.spectrum;
        let mut scale = scales.concat();
        vector::update(&mut scale, masses, |scale, mass| {
            scale.max((shift * mass).abs())
        });
        work(Square {
            matrix: &combination(1.0, stiffness, -shift, mass),
            sharing,
            scale: &scale,
            pinned: &self.pinned,
        })
    }

    fn factors(&self, shift: f64) -> Result<Factors> {
        self.with(shift, |square| square.factors())?
            .map_err(|unknown| {
                self.log.failure(
                    self.spectrum
                        .shifted
                        .singular_at(unknown)
                        .help(NEEDS_A_MEAN),
                )
            })
    }

    /// The number of eigenvalues below the shift, plus one for each constraint.
    fn below(&self, shift: f64) -> Result<usize> {
        self.with(shift, |square| square.negative_eigenvalues())
    }

    /// The lowest pairs, from a shift that is below them but not far. It corrects the first guess at `reference`.
    fn lowest(&self, count: usize, reference: &mut f64) -> Result<Eigenpairs> {
        let spectrum = self.spectrum;
        let mut factors = self.factors(-*reference)?;
        if !factors.is_positive() {
            let pairs = spectrum.stiffness_scale.iter().zip(&spectrum.masses);
            let ratios = pairs
                .filter(|&(_, &mass)| mass > 0.0)
                .map(|(scale, mass)| scale / mass);
            let beyond_all = 1e3 * spectrum.sharing.ranks().max(ratios.fold(0.0, f64::max));
            let constraints = self.below(-beyond_all)?;
            let mut shift = -*reference;
            while -shift < beyond_all && self.below(shift)? > constraints {
                shift *= 4.0;
            }
            if shift < -*reference {
                return spectrum.search(
                    &self.factors(1.1 * shift)?,
                    1.1 * shift,
                    count,
                    *reference,
                );
            }
        }
        let mut pairs = spectrum.search(&factors, -*reference, count, *reference)?;
        for _ in 0..MAX_CORRECTIONS {
            let has_stalled = pairs.convergence.missed.is_some();
            *reference = match pairs.values.first() {
                // A slender body has far lower eigenvalues than its cells let on.
                Some(&lowest) if lowest > 0.0 && lowest < *reference => BELOW * lowest,
                // A shift too near a large kernel magnifies the rounding in it.
                Some(&lowest) if has_stalled && lowest > 4.0 * *reference => lowest / 2.0,
                _ => break,
            };
            drop(factors);
            factors = self.factors(-*reference)?;
            pairs = spectrum.search(&factors, -*reference, count, *reference)?;
        }
        Ok(pairs)
    }
}
