//! A field that has an operator of its own: the positive matrix that stands for its block, and the cycle for that.

use super::{
    augmentation::{Augmentation, cycles_for},
    cycle::Cycle,
    principal::Principal,
    system::System,
};
use crate::{
    Result,
    algebra::{Matrix, Shared, combination, diagonal, plus_diagonal, transpose, vector},
    assembly::Block,
    cluster::Sharing,
    forms::FieldPair,
    space::Unknowns,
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

/// What a multiplier's Schur complement needs to know of a field.
pub(super) struct Diagonals {
    pub field: usize,
    /// That of its block.
    pub sign: f64,
    /// The diagonal of the terms with derivatives, if a multiplier feels those.
    pub viscous: Option<Vec<f64>>,
    /// That of the terms without, if there are any.
    pub resistive: Option<Vec<f64>>,
}

pub(super) struct Primal<'a> {
    system: &'a System,
    terms: &'a OwnTerms,
    /// A symmetric positive matrix that is like its block.
    matrix: Cow<'a, Matrix>,
    /// The diagonal of its terms without derivatives.
    values: Vec<f64>,
    /// Whether the matrix is the block itself, but for the sign and an augmentation.
    pub is_block: bool,
    /// Whether the block has a mass term of the other sign.
    pub is_indefinite: bool,
    pub diagonals: Diagonals,
}

impl<'a> Primal<'a> {
    pub fn new(
        system: &'a System,
        terms: &'a OwnTerms,
        field: usize,
        sign: f64,
        is_symmetric: bool,
    ) -> Result<Self> {
        let Unknowns {
            constraints,
            sharing,
        } = &system.fields[field];
        let block = &system.blocks[&FieldPair::own(field)];
        let mut matrix = match is_symmetric {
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
        for (mass, own_sign) in terms.masses.iter().zip([1.0, -1.0]) {
            let Some(mass) = mass else { continue };
            let entries = sharing.summed(constraints.reduce_diagonal(&mass.diagonal()?));
            vector::add(&mut values, 1.0, &entries);
            if own_sign != sign && system.ranks().any(entries.iter().any(|&entry| entry > 0.0)) {
                is_indefinite = true;
                let mass = constraints.reduce_matrix(&mass.matrix()?, constraints)?;
                matrix = Cow::Owned(combination(1.0, &matrix, 2.0, &mass));
            }
        }
        Ok(Self {
            system,
            terms,
            matrix,
            values,
            is_block: is_symmetric && !is_indefinite,
            is_indefinite,
            diagonals: Diagonals {
                field,
                sign,
                viscous: None,
                resistive: None,
            },
        })
    }

    /// Fills in the diagonals, for a system that has multipliers.
    pub fn find_diagonals(&mut self) -> Result<()> {
        let Unknowns {
            constraints,
            sharing,
        } = &self.system.fields[self.diagonals.field];
        let principal = &self.terms.principal;
        let mut values = std::mem::take(&mut self.values);
        let mut entries = sharing.summed(diagonal(&self.matrix));
        if matches!(principal, Principal::Mass) {
            self.diagonals.resistive = Some(entries);
            return Ok(());
        }
        // The derivatives resist a field as wide as the domain as this mass term would.
        vector::update(&mut entries, &values, |all, values| {
            (all - values).max(1e-12 * all)
        });
        let masses = constraints.masses()?;
        let lowest = lowest_eigenvalue(
            &entries,
            &masses,
            sharing,
            constraints.space.mesh().dimension(),
            2,
        );
        let has_mass = sharing.ranks().any(values.iter().any(|&value| value > 0.0));
        if principal.has_large_kernel() && !has_mass {
            self.is_block = false;
            let shares = sharing.as_load(masses.clone());
            self.matrix = Cow::Owned(plus_diagonal(&self.matrix, |i| lowest * shares[i]));
        }
        vector::add(&mut values, lowest, &masses);
        vector::add(&mut entries, lowest, &masses);
        self.diagonals.resistive = (has_mass || principal.has_large_kernel()).then_some(values);
        // A multiplier of curl curl acts through its gradient, which the curl does not see.
        self.diagonals.viscous = (!matches!(principal, Principal::CurlCurl(_))).then_some(entries);
        Ok(())
    }

    /// That of a velocity by a multiplier which constrains it alone, and is discontinuous, so that the block stays about
    /// as sparse. `signs` make the system symmetric.
    pub fn augmentation(&self, multiplier: usize, signs: &[f64]) -> Option<Augmentation> {
        let Diagonals { field, sign, .. } = self.diagonals;
        let System { fields, blocks, .. } = self.system;
        let [constraint, opposite] = [(multiplier, field), (field, multiplier)]
            .map(|(test, trial)| FieldPair { test, trial });
        let is_velocity = matches!(
            self.terms.principal,
            Principal::Laplacian | Principal::Elasticity
        ) && fields[field].space().value_shape().len() == 1;
        let element = fields[multiplier].space().element();
        let is_discontinuous = element.dofs_on(element.cell().interior()).len() == element.dofs();
        let of_multiplier = blocks.keys().filter(|pair| pair.test == multiplier);
        let is_alone = of_multiplier.eq([&constraint]) && blocks.contains_key(&opposite);
        let viscous = self.diagonals.viscous.as_ref()?;

        (self.is_block && is_velocity && is_discontinuous && is_alone).then(|| {
            Augmentation::new(
                constraint,
                blocks,
                viscous,
                sign * signs[field] * signs[multiplier],
            )
        })
    }

    /// The cycle for its matrix with some augmentations, and how often one iteration applies it.
    pub fn precondition(&mut self, augmentations: &[Augmentation]) -> Result<(Cycle, usize)> {
        let field = &self.system.fields[self.diagonals.field];
        let cycles = match augmentations {
            [] => 1,
            _ => cycles_for(&self.matrix, field)?,
        };
        for each in augmentations {
            self.matrix =
                Cow::Owned(each.added_to(&self.matrix, self.diagonals.sign, &self.system.blocks));
        }
        let is_penalised = self.terms.has_jumps && field.space().value_shape().is_empty();
        let principal = match &self.terms.principal {
            Principal::Mass if is_penalised => &Principal::Laplacian,
            // Only Galerkin's coarse matrix keeps the eigenvalues of the cycle below 1, as repeating it needs.
            _ if cycles > 1 => &Principal::Elasticity,
            principal => principal,
        };
        Ok((principal.cycle(&self.matrix, field)?, cycles))
    }
}

/// The size of the lowest eigenvalue of an operator of the given order, from its diagonal and that of the mass matrix.
///
/// Their ratio is of the size of the highest eigenvalue, and by Weyl's law the n-th grows like n^(order / dimension).
pub(super) fn lowest_eigenvalue(
    entries: &[f64],
    masses: &[f64],
    sharing: &Sharing,
    dimension: usize,
    order: usize,
) -> f64 {
    let masses = sharing.as_load(masses.to_vec());
    let pairs = entries.iter().zip(masses).filter(|&(_, mass)| mass > 0.0);
    let mut ratios: Vec<f64> = pairs.map(|(entry, mass)| entry / mass).collect();
    let own = ratios.len();
    let median = (own > 0).then(|| *ratios.select_nth_unstable_by(own / 2, f64::total_cmp).1);
    let mut medians: Vec<f64> = sharing
        .ranks()
        .gather(median)
        .into_iter()
        .flatten()
        .collect();
    medians.sort_by(f64::total_cmp);
    let count = sharing.sum(own as f64);
    medians.get(medians.len() / 2).map_or(1.0, |median| {
        median / count.powf(order as f64 / dimension as f64)
    })
}
