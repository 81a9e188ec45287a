//! The states of a nonlinear problem, each a function for every field, and the steps between them.

use crate::{
    Result,
    algebra::{Shared, multiply_add, vector},
    solvers::Scales,
    space::{Function, Unknowns},
};

/// A vector for each field.
pub(super) type Vectors = Vec<Vec<f64>>;

/// The root of Σ xᵢ² scaleᵢ, for the unknowns of each field.
pub(super) fn lengths(vectors: &[Vec<f64>], scales: &Scales, fields: &[Unknowns]) -> Vec<f64> {
    let each = vectors.iter().zip(scales).zip(fields);
    each.map(|((x, scale), field)| field.sharing.square(x, scale).sqrt())
        .collect()
}

/// The root of Σ bᵢ² / scaleᵢ over the loads of all fields.
pub(super) fn residual_norm(loads: &[Vec<f64>], scales: &Scales, fields: &[Unknowns]) -> f64 {
    let each = loads.iter().zip(scales).zip(fields);
    let squares = each.map(|((load, scale), field)| field.sharing.dual_square(load.clone(), scale));
    squares.sum::<f64>().sqrt()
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

/// The largest lengths that the fields have had in one norm, against which steps are judged.
struct Reach {
    weights: Scales,
    lengths: Vec<f64>,
}

impl Reach {
    fn new(weights: Scales) -> Self {
        Self {
            lengths: vec![0.0; weights.len()],
            weights,
        }
    }

    /// For each field, the share of its length, or of `floor` times that of all fields, that a step changes.
    fn shares(
        &mut self,
        step: &[Vec<f64>],
        state: &[Vec<f64>],
        fields: &[Unknowns],
        floor: f64,
    ) -> Vec<f64> {
        vector::update(
            &mut self.lengths,
            &lengths(state, &self.weights, fields),
            f64::max,
        );
        let least = floor * vector::norm(&self.lengths);
        let mut shares = lengths(step, &self.weights, fields);
        vector::update(&mut shares, &self.lengths, |change, length| {
            change / length.max(least).max(change).max(f64::MIN_POSITIVE)
        });
        shares
    }
}

/// Measures how much steps change a state.
///
/// The Jacobian's diagonal can compare fields of different units, but sees little beside a penalty or a stiff
/// region. The L² norm sees all of one field.
pub(super) struct Yardstick {
    by_jacobian: Reach,
    by_mass: Reach,
}

impl Yardstick {
    /// A field below this share of all is judged against the others, since it may be zero but for rounding.
    const NEGLIGIBLE: f64 = 1e-3;

    pub fn new(scales: &Scales, fields: &[Unknowns]) -> Result<Self> {
        let masses = fields.iter().map(|field| field.constraints.masses());
        Ok(Self {
            by_jacobian: Reach::new(scales.clone()),
            by_mass: Reach::new(masses.collect::<Result<_>>()?),
        })
    }

    /// The largest share of a field that a step changes.
    pub fn change(
        &mut self,
        step: &[Vec<f64>],
        state: &[Function],
        fields: &[Unknowns],
    ) -> Result<f64> {
        let pairs = fields.iter().zip(state);
        let own =
            pairs.map(|(field, function)| field.constraints.coordinates(function.coefficients()));
        let own: Vectors = own.collect::<Result<_>>()?;
        let mut shares = self
            .by_jacobian
            .shares(step, &own, fields, Self::NEGLIGIBLE);
        let lengths = &self.by_jacobian.lengths;
        let least = Self::NEGLIGIBLE * vector::norm(lengths);
        let by_mass = self
            .by_mass
            .shares(step, &own, fields, 0.0)
            .into_iter()
            .zip(lengths);
        shares.extend(
            by_mass
                .filter(|&(_, &length)| length >= least)
                .map(|(share, _)| share),
        );
        Ok(shares.into_iter().fold(0.0, f64::max))
    }
}

/// A state that differs from the given one by little more than rounding, and is nowhere zero or level.
pub(super) fn nudged(state: &[Function]) -> Result<Vec<Function>> {
    let nudge = |function: &Function| {
        let own = function.coefficients();
        let space = function.space();
        let largest = own
            .iter()
            .fold(1e-30, |largest, entry| entry.abs().max(largest));
        let size = 1e-13 * space.domain().ranks().max(largest);
        let mut coefficients = own.to_vec();
        vector::add(&mut coefficients, size, &vector::random(own.len(), 1));
        Function::new(space, space.owners().agreed(coefficients))
    };
    state.iter().map(nudge).collect()
}
