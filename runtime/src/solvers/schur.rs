//! The preconditioner of a multiplier, from the diagonals of the fields that it constrains.

use super::{
    auxiliary,
    block::FieldInverse,
    cycle::Cycle,
    distributed::{DistributedPositive, summed},
    primal::Diagonals,
    principal::Principal,
    system::System,
};
use crate::{
    Result,
    algebra::{
        Matrix, Shared, add_schur_diagonal, combination, diagonal, map_entries, product, times,
        transpose, transposed_times, vector,
    },
    cluster::DistributedMatrix,
    forms::FieldPair,
    space::Unknowns,
};

/// A term B D⁻¹ Bᵀ of a Schur complement.
struct Resistance<'a> {
    constraint: &'a Matrix,
    /// D.
    entries: &'a [f64],
    /// The field that B acts on.
    field: &'a Unknowns,
}

/// The sign of most of a block's diagonal, each entry against its scale.
pub(super) fn prevailing_sign(block: &Matrix, scale: &[f64], field: &Unknowns) -> f64 {
    let votes = diagonal(block)
        .into_iter()
        .zip(scale)
        .map(|(entry, scale)| entry / scale);
    field.sharing.sum(votes.sum()).signum()
}

/// For the Schur complement C − Σ B A⁻¹ Bᵀ of a multiplier, with each A replaced by the diagonals of its two parts.
pub(super) fn schur_inverse(
    system: &System,
    scale: &[f64],
    field: usize,
    eliminated: &[Diagonals],
) -> Result<FieldInverse> {
    let blocks = &system.blocks;
    let multiplier = &system.fields[field];
    let sharing = &multiplier.sharing;
    let probe = sharing.random(scale.len(), 1);
    let mut energy = 0.0;
    let mut mass: Option<Vec<f64>> = None;
    let mut resistances = Vec::new();
    for part in eliminated {
        let block = |test, trial| blocks.get(&FieldPair { test, trial });
        let (Some(row), Some(column)) = (block(field, part.field), block(part.field, field)) else {
            continue;
        };
        let other = &system.fields[part.field];
        let forth = other.sharing.summed(times(column, &probe));
        energy -= part.sign * other.sharing.pair(&transposed_times(row, &probe), &forth);
        if let Some(entries) = &part.viscous {
            add_schur_diagonal(
                row,
                entries,
                mass.get_or_insert_with(|| vec![0.0; scale.len()]),
            );
        }
        if let Some(entries) = &part.resistive {
            resistances.push(Resistance {
                constraint: row,
                entries,
                field: other,
            });
        }
    }
    let own = blocks.get(&FieldPair::own(field));
    if let Some((mass, block)) = mass.as_mut().zip(own) {
        vector::update(mass, &diagonal(block), |sum, entry| sum + entry.abs());
    }
    let mut mass = mass.map(|mass| sharing.summed(mass));
    if let Some(mass) = &mut mass {
        vector::update(mass, scale, |sum, scale| sum.max(1e-12 * scale));
    }
    let own = own.filter(|_| !resistances.is_empty()).map(|block| {
        let sign = prevailing_sign(block, scale, multiplier);
        block.map(|entry| sign * entry)
    });
    let cycle = match multiplier.is_shared() {
        true => distributed_cycle(multiplier, &resistances, own),
        false => serial_cycle(multiplier, &resistances, own),
    };
    Ok(FieldInverse::schur(
        field,
        energy.signum(),
        sharing,
        mass,
        cycle?,
    ))
}

/// For the sum of some resistances and the multiplier's `own` positive block, unless there are none.
fn serial_cycle(
    multiplier: &Unknowns,
    resistances: &[Resistance],
    own: Option<Matrix>,
) -> Result<Option<Cycle>> {
    let term = |&Resistance {
                    constraint,
                    entries,
                    ..
                }: &Resistance| {
        product(
            constraint,
            &map_entries(&transpose(constraint), |i, _, value| value / entries[i]),
        )
    };
    let terms = resistances.iter().map(term).chain(own);
    let Some(laplacian) = terms.reduce(|sum, term| combination(1.0, &sum, 1.0, &term)) else {
        return Ok(None);
    };
    let multigrid = match multiplier.space().value_shape() {
        [] => auxiliary::through(&laplacian, auxiliary::pressure_prolongation(multiplier)?),
        [2 | 3] => Principal::Elasticity.precondition(&laplacian, multiplier)?,
        _ => auxiliary::through(&laplacian, None),
    };
    Ok(Some(multigrid.into()))
}

/// The same on ranks, whose shares of B must be added before they are multiplied.
fn distributed_cycle(
    multiplier: &Unknowns,
    resistances: &[Resistance],
    own: Option<Matrix>,
) -> Result<Option<Cycle>> {
    let term = |&Resistance {
                    constraint,
                    entries,
                    field,
                }: &Resistance| {
        let inverses: Vec<f64> = field
            .layout()
            .pick(entries)
            .into_iter()
            .map(f64::recip)
            .collect();
        DistributedMatrix::sum(constraint, multiplier.layout(), field.layout()).gram(&inverses)
    };
    let terms = resistances
        .iter()
        .map(term)
        .chain(own.map(|own| summed(&own, multiplier)));
    let Some(laplacian) = terms.reduce(DistributedMatrix::plus) else {
        return Ok(None);
    };
    let lowest = match multiplier.space().value_shape() {
        [] => auxiliary::pressure_prolongation(multiplier)?,
        _ => None,
    };
    Ok(Some(Cycle::Distributed(DistributedPositive::multigrid(
        "pressure_",
        laplacian,
        multiplier,
        lowest,
    ))))
}
