//! Builds the iteration for any system from what its form does to each field.

use super::{
    block::{BlockIteration, FieldInverse, Krylov},
    cycle::Cycle,
    operator::BlockOperator,
    primal::{OwnTerms, Primal},
    principal::Principal,
    schur::{prevailing_sign, schur_inverse},
    system::{Scales, System},
};
use crate::{Element, Result, forms::FieldPair, space::Unknowns};

/// What the log calls each method: with our multigrid, with hypre's, and with either's auxiliary spaces.
const CG: [&str; 3] = ["cg + multigrid", "cg + boomeramg", "cg + hiptmair-xu"];
const MINRES: [&str; 3] = [
    "minres + multigrid",
    "minres + boomeramg",
    "minres + hiptmair-xu",
];
const GMRES: [&str; 3] = [
    "gmres + multigrid",
    "gmres + boomeramg",
    "gmres + hiptmair-xu",
];

/// The order in which the fields are eliminated, and the Krylov method.
pub(crate) struct Plan {
    terms: Vec<OwnTerms>,
    /// The fields that have an operator of their own, with its sign.
    primal: Vec<(usize, f64)>,
    multipliers: Vec<usize>,
    /// Those that make the system symmetric, if any do.
    signs: Option<Vec<f64>>,
}

impl Plan {
    /// The inner error says what there is no iteration for.
    pub fn new(
        system: &System,
        scales: &Scales,
        terms: Vec<OwnTerms>,
    ) -> std::result::Result<Self, &'static str> {
        let is_scalar = |field: usize| system.fields[field].space().value_shape().is_empty();
        let has_derivatives = |field: usize| !matches!(terms[field].principal, Principal::Mass);
        let mut order: Vec<usize> = (0..terms.len()).collect();
        order.sort_by_key(|&field| (!has_derivatives(field), is_scalar(field)));
        let mut primal: Vec<(usize, f64)> = Vec::new();
        let mut multipliers = Vec::new();
        for field in order {
            let is_coupled = |&(other, _): &(usize, f64)| {
                let [row, column] =
                    [(field, other), (other, field)].map(|(test, trial)| FieldPair { test, trial });
                system.blocks.contains_key(&row) && system.blocks.contains_key(&column)
            };
            let constrains = !has_derivatives(field) && primal.iter().any(is_coupled);
            match system.blocks.get(&FieldPair::own(field)) {
                _ if constrains
                    && (is_scalar(field)
                        || !system.blocks.contains_key(&FieldPair::own(field))) =>
                {
                    multipliers.push(field)
                }
                Some(block) => primal.push((
                    field,
                    prevailing_sign(block, &scales[field], &system.fields[field]),
                )),
                None => {
                    return Err("a field that has no terms of its own and is no multiplier");
                }
            }
        }
        let mut signs = system.symmetrising_signs(scales);
        if let (Some(signs), Some(&(first, sign))) = (&mut signs, primal.first()) {
            let factor = sign * signs[first];
            signs.iter_mut().for_each(|sign| *sign *= factor);
        }
        Ok(Self {
            terms,
            primal,
            multipliers,
            signs,
        })
    }

    /// Whether conjugate gradients suit the system, unless a mass term is negative.
    pub fn is_positive(&self) -> bool {
        let agrees = |signs: &Vec<f64>| {
            self.primal
                .iter()
                .all(|&(field, sign)| sign == signs[field])
        };
        self.multipliers.is_empty() && self.signs.as_ref().is_some_and(agrees)
    }

    /// The element of the potentials, if the system is curl curl in a single field.
    pub(super) fn potential(&self) -> Option<&Element> {
        match &self.terms[..] {
            [
                OwnTerms {
                    principal: Principal::CurlCurl(potential),
                    ..
                },
            ] => Some(potential),
            _ => None,
        }
    }

    pub fn is_symmetric(&self) -> bool {
        self.signs.is_some()
    }

    pub fn has_large_kernel(&self) -> bool {
        self.terms
            .iter()
            .any(|terms| terms.principal.has_large_kernel())
    }

    /// It takes the blocks out of the system, unless it fails.
    pub(super) fn iteration(&self, system: &mut System, scales: &Scales) -> Result<BlockIteration> {
        let mut is_positive = self.is_positive();
        let mut inverses = Vec::new();
        let mut eliminated = Vec::new();
        let mut shared = Vec::new();
        let mut augmentations = Vec::new();
        for &(field, sign) in &self.primal {
            let terms = &self.terms[field];
            let mut part = Primal::new(system, terms, field, sign, self.is_symmetric())?;
            is_positive &= !part.is_indefinite;
            let mut own = Vec::new();
            if !self.multipliers.is_empty() {
                part.find_diagonals()?;
                if let Some(signs) = &self.signs {
                    own.extend(
                        self.multipliers
                            .iter()
                            .filter_map(|&multiplier| part.augmentation(multiplier, signs)),
                    );
                }
            }
            let (cycle, cycles) = part.precondition(&own)?;
            augmentations.extend(own);
            if let (true, Cycle::Serial(multigrid)) = (part.is_block, &cycle) {
                shared.push((field, sign, multigrid.matrix.clone()));
            }
            inverses.push(FieldInverse::own(field, sign, cycle, cycles));
            eliminated.push(part.diagonals);
        }
        for &field in &self.multipliers {
            inverses.push(schur_inverse(system, &scales[field], field, &eliminated)?);
        }
        let sharing = Unknowns::sharing_of_all(&system.fields);
        let is_shared = sharing.layout().is_some();
        let (krylov, names) = match self.signs.clone() {
            Some(signs) if is_positive => (Krylov::ConjugateGradients(signs), CG),
            Some(signs) if self.multipliers.is_empty() || is_shared => {
                (Krylov::Minres(signs), MINRES)
            }
            Some(signs) => (Krylov::SaddlePoint(signs), MINRES),
            None => (Krylov::Gmres, GMRES),
        };
        let mut operator = BlockOperator::take(system);
        let augmented: Vec<usize> = augmentations
            .iter()
            .map(|each| each.constraint.test)
            .collect();
        // Only a block that our cycle holds has gained its augmentation. On ranks, that is in the preconditioner alone.
        if !is_shared {
            operator.augmentations = augmentations;
        }
        for (field, sign, matrix) in shared {
            operator.share(field, sign, matrix);
        }
        let mut iteration = BlockIteration {
            operator,
            sharing,
            inverses,
            krylov,
            roots: scales.iter().flatten().map(|scale| scale.sqrt()).collect(),
            name: names[if self.has_large_kernel() {
                2
            } else {
                usize::from(is_shared)
            }],
        };
        for &multiplier in &self.multipliers {
            iteration.calibrate(multiplier, augmented.contains(&multiplier));
        }
        Ok(iteration)
    }
}
