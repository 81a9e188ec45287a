//! The states of a nonlinear problem, each a function for every field, and the steps between them.

use crate::{
    Result,
    algebra::{multiply_add, vector},
    solvers::Scales,
    space::{Function, Unknowns},
};

/// A vector for each field.
pub(super) type Vectors = Vec<Vec<f64>>;

/// The root of Σ xᵢ² scaleᵢ^power, for each field.
pub(super) fn lengths(vectors: &[Vec<f64>], scales: &Scales, power: i32) -> Vec<f64> {
    let pairs = vectors.iter().zip(scales);
    pairs
        .map(|(x, scale)| vector::weighted_square(x, scale, power).sqrt())
        .collect()
}

/// state − share · P step.
pub(super) fn stepped(
    state: &[Function],
    fields: &[Unknowns],
    share: f64,
    step: &[Vec<f64>],
) -> Result<Vec<Function>> {
    let each = |((function, field), step): ((&Function, &Unknowns), &Vec<f64>)| {
        let mut coefficients = function.coefficients().to_vec();
        multiply_add(-share, &field.constraints.basis, step, &mut coefficients);
        Function::new(function.space(), coefficients)
    };
    state.iter().zip(fields).zip(step).map(each).collect()
}

/// The unknowns of the admissible state that is nearest to a given one.
pub(super) fn nearest(state: &[Function], fields: &[Unknowns]) -> Result<Vectors> {
    let pairs = fields.iter().zip(state);
    pairs
        .map(|(field, function)| field.constraints.nearest(function))
        .collect()
}

/// The state with the given unknowns.
pub(super) fn expanded(unknowns: &[Vec<f64>], fields: &[Unknowns]) -> Result<Vec<Function>> {
    let pairs = fields.iter().zip(unknowns);
    pairs
        .map(|(field, x)| field.constraints.expand(x))
        .collect()
}

/// The largest share of a field that a step changes. `reach` keeps the largest length that each has had.
pub(super) fn relative_change(
    step: &[Vec<f64>],
    state: &[Function],
    fields: &[Unknowns],
    weights: &Scales,
    reach: &mut [f64],
) -> Result<f64> {
    let own = fields
        .iter()
        .zip(state)
        .map(|(field, function)| field.constraints.coordinates(function.coefficients()));
    let changes = lengths(step, weights, 1);
    vector::update(
        reach,
        &lengths(&own.collect::<Result<Vectors>>()?, weights, 1),
        f64::max,
    );
    // A field that is zero but for rounding is judged against the others.
    let floor = 1e-3 * vector::norm(reach);
    let shares = changes
        .iter()
        .zip(reach)
        .map(|(&change, reach)| match change {
            0.0 => 0.0,
            _ => change / reach.max(floor).max(change),
        });
    Ok(shares.fold(0.0, f64::max))
}

/// A state that differs from the given one by little more than rounding, and is nowhere zero or level.
pub(super) fn nudged(state: &[Function]) -> Result<Vec<Function>> {
    let nudge = |function: &Function| {
        let own = function.coefficients();
        let size = 1e-13
            * own
                .iter()
                .fold(1e-30, |largest, entry| entry.abs().max(largest));
        let mut coefficients = own.to_vec();
        vector::add(&mut coefficients, size, &vector::random(own.len(), 1));
        Function::new(function.space(), coefficients)
    };
    state.iter().map(nudge).collect()
}
