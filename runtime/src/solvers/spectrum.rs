//! The eigenvalues of any symmetric pair of forms, of which the zeros are counted apart.
//!
//! With factors, the pencil is shifted to just below its spectrum or to where the user wants it, and Sylvester's law
//! of inertia counts the zeros. A large positive pencil gets the preconditioner of its shifted matrix instead.

use super::{
    constant::Constant,
    coupled::{NEEDS_A_MEAN, singular},
    general::{Structure, Usage, plan},
    log::Log,
    structure::{Plan, lowest_eigenvalue},
    system::{Scales, System},
};
use crate::{
    Error, Result,
    algebra::{
        Eigenpairs, Expansion, Indefinite, Matrix, Pencil, combination, diagonal, eigenpairs,
        negative_eigenvalues, vector,
    },
    forms::FieldPair,
};
use rayon::prelude::*;

/// The iterations after which a search with factors is given up, and one with a preconditioner.
const MAX_ITERATIONS: [usize; 2] = [80, 400];
/// The pencil is shifted by this share of its lowest non-zero eigenvalue.
const BELOW: f64 = 1e-2;

/// How often a first guess at that shift is corrected.
const MAX_CORRECTIONS: usize = 5;

/// Which eigenvalues are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wanted {
    pub count: usize,
    /// They are those nearest to this, or with none, the lowest.
    pub shift: Option<f64>,
}

/// The pencil A u = λ M u, with signs that make it symmetric and M positive semi-definite.
pub(crate) struct Spectrum {
    /// A + `reference` · M, which is regular where A or M is.
    pub shifted: System,
    pub scales: Scales,
    stiffness: Matrix,
    mass: Matrix,
    /// Of the size of A's diagonal, where M has one.
    stiffness_scale: Vec<f64>,
    reference: f64,
}

fn negate_rows(system: &mut System, is_negated: impl Fn(usize) -> bool) {
    let blocks = system.blocks.iter_mut();
    for (_, block) in blocks.filter(|(fields, _)| is_negated(fields.test)) {
        block.map_inplace(|entry| -entry);
    }
}

impl Spectrum {
    /// `order` is that of the differential operator M⁻¹ A.
    pub fn new(mut stiffness: System, mut mass: System, order: usize) -> Result<Self> {
        let scales = stiffness.scales()?;
        let asymmetry = |form: &str| {
            Error::new(format!(
                "the {form} form is not symmetric, so its eigenvalues may be complex"
            ))
        };
        let signs = stiffness
            .symmetrising_signs(&scales)
            .ok_or_else(|| asymmetry("bilinear"))?;
        let weight = |(fields, block): (&FieldPair, &Matrix)| {
            let on_diagonal = (fields.test == fields.trial).then(|| diagonal(block));
            signs[fields.test] * on_diagonal.into_iter().flatten().sum::<f64>()
        };
        let total: f64 = mass.blocks.iter().map(weight).sum();
        if total == 0.0 {
            return Err(Error::new(
                "the mass form vanishes on the unknowns that the boundary leaves",
            ));
        }
        for system in [&mut stiffness, &mut mass] {
            negate_rows(system, |field| signs[field] * total < 0.0);
        }
        let mass_scales = mass.scales()?;
        if !mass
            .blocks
            .keys()
            .all(|&fields| mass.is_mirrored(fields, 1.0, &mass_scales))
        {
            return Err(asymmetry("mass"));
        }

        let matrices = [stiffness.matrix(), mass.matrix()];
        let masses = diagonal(&matrices[1]);
        let mut stiffness_scale = scales.concat();
        vector::update(&mut stiffness_scale, &masses, |scale, mass| {
            if mass > 0.0 { scale } else { 0.0 }
        });
        let dimension = stiffness.fields[0].space().mesh().dimension();
        let reference = BELOW * lowest_eigenvalue(&stiffness_scale, &masses, dimension, order);
        let mut shifted = stiffness;
        for (fields, block) in mass.blocks {
            let sum = match shifted.blocks.get(&fields) {
                Some(own) => combination(1.0, own, reference, &block),
                None => block.map(|entry| reference * entry),
            };
            shifted.blocks.insert(fields, sum);
        }
        let [stiffness, mass] = matrices;
        Ok(Self {
            scales: shifted.scales()?,
            shifted,
            stiffness,
            mass,
            stiffness_scale,
            reference,
        })
    }

    /// The wanted pairs. `constants` are those that both forms leave open, and `structure` is the bilinear form's.
    pub fn solve(
        &mut self,
        wanted: Wanted,
        constants: &[Constant],
        structure: impl FnOnce() -> Result<Structure>,
        usage: &Usage,
    ) -> Result<Eigenpairs> {
        let Usage { policy, log, .. } = usage;
        let planned = plan(&self.shifted, &self.scales, structure, usage)?.map(|(plan, _)| plan);
        let obstacle = |plan: &Plan| match wanted.shift {
            Some(_) => Some("eigenvalues near a shift"),
            None if !plan.is_positive() => Some("the eigenvalues of a saddle point"),
            None => plan
                .has_large_kernel()
                .then_some("the eigenvalues of curl curl or grad div as a weak form"),
        };
        let mut found = None;
        if let Some(plan) = planned {
            match obstacle(&plan) {
                Some(reason) => policy.require_direct(reason)?,
                None => match self.by_preconditioner(&plan, wanted.count) {
                    Err(error) if policy.solver().method.is_some() => {
                        return Err(log.failure(error));
                    }
                    outcome => found = outcome.ok().map(|pairs| (pairs, "davidson + multigrid")),
                },
            }
        }
        let (pairs, method) = match found {
            Some(found) => found,
            None => (self.by_factors(wanted, constants, log)?, "block lanczos"),
        };
        log.record("eigenvalue", method, Ok(((), pairs.convergence)))?;
        Ok(pairs)
    }

    fn pencil(&self, count: usize, reference: f64, max_iterations: usize) -> Pencil<'_> {
        Pencil {
            mass: &self.mass,
            scale: &self.stiffness_scale,
            reference,
            count,
            max_iterations,
        }
    }

    fn by_preconditioner(&mut self, plan: &Plan, count: usize) -> Result<Eigenpairs> {
        let mut iteration = plan.iteration(&mut self.shifted, &self.scales)?;
        let mut precondition = |vectors: &mut [f64]| {
            for z in vectors.chunks_mut(self.mass.rows()) {
                let r = z.to_vec();
                iteration
                    .operator
                    .by_diagonal(&mut iteration.inverses, &r, z);
            }
            Ok(())
        };
        let expansion = Expansion::Preconditioner {
            stiffness: &self.stiffness,
            precondition: &mut precondition,
        };
        eigenpairs(
            &self.pencil(count, self.reference, MAX_ITERATIONS[1]),
            expansion,
            &mut |_| Ok(()),
        )?
        .confirmed()
    }

    fn by_factors(&self, wanted: Wanted, constants: &[Constant], log: &Log) -> Result<Eigenpairs> {
        let offsets = self.shifted.offsets();
        let pivot = |constant: &Constant| Some(offsets[constant.field] + constant.pivot()?);
        let shifts = Shifts {
            spectrum: self,
            pinned: constants.iter().filter_map(pivot).collect(),
            log,
        };
        let mut reference = self.reference;
        let mut pairs = match wanted.shift {
            // An eigenvalue right at the shift would drown the others.
            Some(shift) => {
                let shift = shift - (1e-4 * shift.abs()).max(reference);
                self.search(&shifts.factors(shift)?, shift, wanted.count + 1, reference)?
            }
            None => shifts.lowest(wanted.count, &mut reference)?,
        }
        .confirmed()
        .map_err(|error| log.failure(error))?;
        if let Some(shift) = wanted.shift
            && pairs.values.len() > wanted.count
        {
            let is_first_nearer = shift - pairs.values[0] < pairs.values[wanted.count] - shift;
            let farthest = if is_first_nearer { wanted.count } else { 0 };
            pairs.values.remove(farthest);
            pairs.vectors.remove(farthest);
        }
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
        factors: &Indefinite,
        shift: f64,
        count: usize,
        reference: f64,
    ) -> Result<Eigenpairs> {
        let mut invert = |vectors: &mut [f64]| {
            vectors
                .par_chunks_mut(self.mass.rows())
                .try_for_each(|vector| {
                    let (solution, _) = factors.solve(vector)?;
                    vector.copy_from_slice(&solution);
                    Ok(())
                })
        };
        let expansion = Expansion::Inverse {
            shift,
            invert: &mut invert,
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
    /// With a positive diagonal of its size.
    fn matrix(&self, shift: f64) -> (Matrix, Vec<f64>) {
        let Spectrum {
            stiffness,
            mass,
            scales,
            ..
        } = self.spectrum;
        let mut scale = scales.concat();
        vector::update(&mut scale, &diagonal(mass), |scale, mass| {
            scale.max((shift * mass).abs())
        });
        (combination(1.0, stiffness, -shift, mass), scale)
    }

    fn factors(&self, shift: f64) -> Result<Indefinite> {
        let (matrix, scale) = self.matrix(shift);
        let system = &self.spectrum.shifted;
        Indefinite::new(&matrix, &scale, &self.pinned)?.map_err(|unknown| {
            let field = system
                .offsets()
                .partition_point(|&offset| offset <= unknown)
                - 1;
            self.log
                .failure(singular(&system.names[field]).help(NEEDS_A_MEAN))
        })
    }

    /// The number of eigenvalues below the shift, plus one for each constraint.
    fn below(&self, shift: f64) -> Result<usize> {
        let (matrix, scale) = self.matrix(shift);
        negative_eigenvalues(&matrix, &scale, &self.pinned)
    }

    /// The lowest pairs, from a shift that is below them but not far. It corrects the first guess at `reference`.
    fn lowest(&self, count: usize, reference: &mut f64) -> Result<Eigenpairs> {
        let spectrum = self.spectrum;
        let mut factors = self.factors(-*reference)?;
        if !factors.is_positive() {
            let masses = diagonal(&spectrum.mass);
            let pairs = spectrum
                .stiffness_scale
                .iter()
                .zip(masses)
                .filter(|&(_, mass)| mass > 0.0);
            let beyond_all = 1e3 * pairs.map(|(scale, mass)| scale / mass).fold(0.0, f64::max);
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
