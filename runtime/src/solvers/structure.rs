//! Builds the iteration for any system from what its form does to each field.

use super::{
    augmentation::{Augmentation, cycles_for},
    block::{BlockIteration, FieldInverse, Krylov},
    operator::BlockOperator,
    principal::Principal,
    system::{Scales, System},
};
use crate::{
    Element, Result,
    algebra::{
        Matrix, combination, diagonal, map_entries, multiply_add, plus_diagonal, product, times,
        transpose, transposed_times, vector,
    },
    assembly::Block,
    forms::FieldPair,
};
use std::borrow::Cow;

/// The terms of a form whose test function and unknown are of one field.
pub(crate) struct OwnTerms {
    pub principal: Principal,
    /// Whether they have jumps between cells.
    pub has_jumps: bool,
    /// Of the terms c · u · v: the block of those with max(c, 0), and of those with max(−c, 0).
    pub masses: [Option<Block>; 2],
}

impl OwnTerms {
    /// Whether a term c · u · v has a negative c anywhere.
    pub(super) fn has_negative_mass(&self) -> Result<bool> {
        let entries = self.masses[1].as_ref().map(Block::diagonal).transpose()?;
        Ok(entries.iter().flatten().any(|&entry| entry > 0.0))
    }
}

/// The order in which the fields are eliminated, and the Krylov method.
pub(crate) struct Plan {
    terms: Vec<OwnTerms>,
    /// The fields that have an operator of their own, with its sign.
    primal: Vec<(usize, f64)>,
    multipliers: Vec<usize>,
    /// Those that make the system symmetric, if any do.
    signs: Option<Vec<f64>>,
}

/// The sign of most of a diagonal, each entry against its scale.
fn prevailing_sign(entries: &[f64], scale: &[f64]) -> f64 {
    let votes = entries
        .iter()
        .zip(scale)
        .map(|(entry, scale)| entry / scale);
    votes.sum::<f64>().signum()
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
                Some(block) => {
                    primal.push((field, prevailing_sign(&diagonal(block), &scales[field])))
                }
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

    /// Those of a velocity by each multiplier that constrains it alone and is discontinuous, so that no entry is new.
    fn augmentations(&self, system: &System, part: &Primal) -> Vec<Augmentation> {
        let field = part.field;
        let is_velocity = matches!(
            self.terms[field].principal,
            Principal::Laplacian | Principal::Elasticity
        ) && system.fields[field].space().value_shape().len() == 1;
        let (Some(signs), Some(viscous), true) =
            (&self.signs, &part.viscous, is_velocity && part.is_block)
        else {
            return Vec::new();
        };
        let augmentation = |&multiplier: &usize| {
            let constraint = FieldPair {
                test: multiplier,
                trial: field,
            };
            let mut own = system
                .blocks
                .keys()
                .filter(|fields| fields.test == multiplier);
            let element = system.fields[multiplier].space().element();
            let is_discontinuous =
                element.dofs_on(element.cell().interior()).len() == element.dofs();
            let is_alone = own.next() == Some(&constraint) && own.next().is_none();
            let has_opposite = system.blocks.contains_key(&FieldPair {
                test: field,
                trial: multiplier,
            });
            let sign = part.sign * signs[field] * signs[multiplier];
            (is_discontinuous && is_alone && has_opposite)
                .then(|| Augmentation::new(constraint, &system.blocks, viscous, sign))
        };
        self.multipliers.iter().filter_map(augmentation).collect()
    }

    /// It takes the blocks out of the system, unless it fails.
    pub(super) fn iteration(&self, system: &mut System, scales: &Scales) -> Result<BlockIteration> {
        let mut is_positive = self.is_positive();
        let mut inverses = Vec::new();
        let mut eliminated = Vec::new();
        let mut shared = Vec::new();
        let mut augmentations = Vec::new();
        for &(field, sign) in &self.primal {
            let mut part = Primal::new(system, self, field, sign)?;
            is_positive &= !part.is_indefinite;
            let principal = match &self.terms[field] {
                OwnTerms {
                    principal: Principal::Mass,
                    has_jumps: true,
                    ..
                } if system.fields[field].space().value_shape().is_empty() => &Principal::Laplacian,
                terms => &terms.principal,
            };
            let unknowns = &system.fields[field];
            let own = self.augmentations(system, &part);
            let (cycle, cycles) = match &own[..] {
                [] => (principal.precondition(&part.matrix, unknowns)?, 1),
                _ => {
                    let cycles = cycles_for(&part.matrix, unknowns)?;
                    let augment = |matrix: &Matrix, each: &Augmentation| {
                        each.added_to(matrix, sign, &system.blocks)
                    };
                    for each in &own {
                        part.matrix = Cow::Owned(augment(&part.matrix, each));
                    }
                    // Only Galerkin's coarse matrix keeps the eigenvalues of the cycle below 1, as repeating it needs.
                    let principal = if cycles > 1 {
                        &Principal::Elasticity
                    } else {
                        principal
                    };
                    (principal.precondition(&part.matrix, unknowns)?, cycles)
                }
            };
            augmentations.extend(own);
            if part.is_block {
                shared.push((field, sign, cycle.matrix.clone()));
            }
            inverses.push(FieldInverse::own(field, sign, cycle, cycles));
            part.matrix = Cow::Owned(Matrix::zero((0, 0)));
            eliminated.push(part);
        }
        for &field in &self.multipliers {
            inverses.push(schur_inverse(system, &scales[field], field, &eliminated)?);
        }
        let (krylov, names) = match self.signs.clone() {
            Some(signs) if is_positive => (
                Krylov::ConjugateGradients(signs),
                ["cg + multigrid", "cg + hiptmair-xu"],
            ),
            Some(signs) => (
                match self.multipliers.is_empty() {
                    true => Krylov::Minres(signs),
                    false => Krylov::SaddlePoint(signs),
                },
                ["minres + multigrid", "minres + hiptmair-xu"],
            ),
            None => (Krylov::Gmres, ["gmres + multigrid", "gmres + hiptmair-xu"]),
        };
        let mut operator = BlockOperator::take(system);
        operator.augmentations = augmentations;
        for (field, sign, matrix) in shared {
            operator.share(field, sign, matrix);
        }
        let mut iteration = BlockIteration {
            operator,
            inverses,
            krylov,
            roots: scales.iter().flatten().map(|scale| scale.sqrt()).collect(),
            name: names[usize::from(self.has_large_kernel())],
        };
        for &multiplier in &self.multipliers {
            iteration.calibrate(multiplier);
        }
        Ok(iteration)
    }
}

/// A field that has an operator of its own.
struct Primal<'a> {
    field: usize,
    sign: f64,
    /// A symmetric positive matrix that is like its block.
    matrix: Cow<'a, Matrix>,
    /// Whether it is the block itself, but for the sign.
    is_block: bool,
    /// Whether the block has a mass term of the other sign.
    is_indefinite: bool,
    /// The diagonal of the terms with derivatives, if a multiplier feels those.
    viscous: Option<Vec<f64>>,
    /// That of the terms without, if there are any.
    resistive: Option<Vec<f64>>,
}

impl<'a> Primal<'a> {
    fn new(system: &'a System, plan: &Plan, field: usize, sign: f64) -> Result<Self> {
        let constraints = &system.fields[field].constraints;
        let OwnTerms {
            principal, masses, ..
        } = &plan.terms[field];
        let block = &system.blocks[&FieldPair::own(field)];
        let mut matrix = match plan.is_symmetric() {
            true if sign > 0.0 => Cow::Borrowed(block),
            true => Cow::Owned(block.map(|entry| -entry)),
            false => Cow::Owned(combination(
                sign / 2.0,
                block,
                sign / 2.0,
                &transpose(block),
            )),
        };
        let mut values = vec![0.0; constraints.unknowns()];
        let mut is_indefinite = false;
        for (mass, own_sign) in masses.iter().zip([1.0, -1.0]) {
            let Some(mass) = mass else { continue };
            let entries = constraints.reduce_diagonal(&mass.diagonal()?);
            vector::add(&mut values, 1.0, &entries);
            if own_sign != sign && entries.iter().any(|&entry| entry > 0.0) {
                is_indefinite = true;
                let mass = constraints.reduce_matrix(&mass.matrix()?, constraints)?;
                matrix = Cow::Owned(combination(1.0, &matrix, 2.0, &mass));
            }
        }

        let mut part = Self {
            field,
            sign,
            matrix,
            is_block: plan.is_symmetric() && !is_indefinite,
            is_indefinite,
            viscous: None,
            resistive: None,
        };
        if plan.multipliers.is_empty() {
            return Ok(part);
        }
        let mut entries = diagonal(&part.matrix);
        if matches!(principal, Principal::Mass) {
            part.resistive = Some(entries);
            return Ok(part);
        }
        // The derivatives resist a field as wide as the domain as this mass term would.
        vector::update(&mut entries, &values, |all, values| {
            (all - values).max(1e-12 * all)
        });
        let masses = constraints.masses()?;
        let lowest = lowest_eigenvalue(&entries, &masses, constraints.space.mesh().dimension(), 2);
        let has_mass = values.iter().any(|&value| value > 0.0);
        if principal.has_large_kernel() && !has_mass {
            part.is_block = false;
            part.matrix = Cow::Owned(plus_diagonal(&part.matrix, |i| lowest * masses[i]));
        }
        vector::add(&mut values, lowest, &masses);
        vector::add(&mut entries, lowest, &masses);
        part.resistive = (has_mass || principal.has_large_kernel()).then_some(values);
        // A multiplier of curl curl acts through its gradient, which the curl does not see.
        part.viscous = (!matches!(principal, Principal::CurlCurl(_))).then_some(entries);
        Ok(part)
    }
}

/// The size of the lowest eigenvalue of an operator of the given order, from its diagonal and that of the mass matrix.
///
/// Their ratio is of the size of the highest eigenvalue, and by Weyl's law the n-th grows like n^(order / dimension).
pub(super) fn lowest_eigenvalue(
    entries: &[f64],
    masses: &[f64],
    dimension: usize,
    order: usize,
) -> f64 {
    let pairs = entries.iter().zip(masses).filter(|&(_, &mass)| mass > 0.0);
    let mut ratios: Vec<f64> = pairs.map(|(entry, mass)| entry / mass).collect();
    let count = ratios.len();
    if count == 0 {
        return 1.0;
    }
    let (_, median, _) = ratios.select_nth_unstable_by(count / 2, f64::total_cmp);
    *median / (count as f64).powf(order as f64 / dimension as f64)
}

/// For the Schur complement C − Σ B A⁻¹ Bᵀ of a multiplier, with each A replaced by the diagonals of its two parts.
fn schur_inverse(
    system: &System,

    scale: &[f64],
    field: usize,
    eliminated: &[Primal],
) -> Result<FieldInverse> {
    let blocks = &system.blocks;
    let size = scale.len();
    let probe = vector::random(size, 1);
    let mut energy = 0.0;
    let mut mass: Option<Vec<f64>> = None;
    let mut laplacian: Option<Matrix> = None;
    for part in eliminated {
        let block = |test, trial| blocks.get(&FieldPair { test, trial });
        let (Some(row), Some(column)) = (block(field, part.field), block(part.field, field)) else {
            continue;
        };
        let [back, forth] = [transposed_times(row, &probe), times(column, &probe)];
        energy -= part.sign * vector::dot(&back, &forth);
        if let Some(entries) = &part.viscous {
            let inverses: Vec<f64> = entries.iter().map(|entry| entry.recip()).collect();
            let sum = mass.get_or_insert_with(|| vec![0.0; size]);
            multiply_add(1.0, &row.map(|entry| entry * entry), &inverses, sum);
        }
        if let Some(entries) = &part.resistive {
            let term = product(
                row,
                &map_entries(&transpose(row), |i, _, value| value / entries[i]),
            );
            laplacian = Some(match laplacian {
                Some(sum) => combination(1.0, &sum, 1.0, &term),
                None => term,
            });
        }
    }
    if let Some(block) = blocks.get(&FieldPair::own(field)) {
        let entries = diagonal(block);
        let sign = prevailing_sign(&entries, scale);
        if let Some(mass) = &mut mass {
            vector::update(mass, &entries, |sum, entry| sum + entry.abs());
        }
        laplacian = laplacian.map(|sum| combination(1.0, &sum, sign, block));
    }
    if let Some(mass) = &mut mass {
        vector::update(mass, scale, |sum, scale| sum.max(1e-12 * scale));
    }
    FieldInverse::schur(
        field,
        energy.signum(),
        &system.fields[field],
        mass,
        laplacian,
    )
}
