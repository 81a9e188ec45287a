//! What a weak form asks of the smoothness of a field, and so of its element and of its boundary conditions.
//!
//! A form of order m is integrated cell by cell. That is consistent if the traces of order m − 1 that it feels are
//! continuous, at least in the mean. Those traces are also the ones that an essential condition prescribes.

use crate::{
    boundary::{Origin, can_prescribe},
    expr::{Graph, Leaf, Over, Scalar},
    forms::{BilinearForm, Factor, Product},
    space::Space,
};
use std::collections::BTreeMap;
use unisolve_compiler::{Jet, Mapping, Trace, check::Smoothness, exact::Monomial};
use unisolve_elements::{Element, prelude::*};

/// The smoothness that a form needs of one field.
pub(super) struct Regularity {
    /// The trace that must be continuous, if any must.
    pub trace: Option<Trace>,
    /// Whether any term, stabilising ones included, takes second derivatives of the test function.
    pub has_second_derivatives: bool,
    /// Whether the form has terms on inner facets, which may make up for any lack of continuity.
    pub has_jumps: bool,
}

/// One side of a product, with the other.
struct Side {
    jet: Jet,
    other: Factor,
    coefficient: Scalar,
}

/// A term whose coefficient depends on `h`, and does not stay as that vanishes, is no part of the equation.
fn stabilises(graph: &Graph, coefficient: Scalar) -> bool {
    let limit = graph.substitute(coefficient, |leaf| {
        (leaf == Leaf::Size).then_some(Scalar::ZERO)
    });
    let stays = limit.constant().is_some_and(f64::is_normal);
    graph.leaves(&[coefficient]).contains(&Leaf::Size) && !stays
}

/// A whole number that stands for a derivative of one component of an arbitrary potential.
fn arbitrary(component: usize, derivative: Monomial) -> f64 {
    let seed = derivative
        .powers()
        .iter()
        .fold(component, |seed, power| 64 * seed + power);
    f64::from(fastrand::Rng::with_seed(seed as u64).u16(1..))
}

/// Whether the terms vanish on the field whose jets `field` gives.
fn vanish_on(graph: &Graph, sides: &[&Side], field: impl Fn(Jet) -> f64) -> bool {
    let mut sums: BTreeMap<Factor, Vec<Scalar>> = BTreeMap::new();
    for side in sides {
        sums.entry(side.other)
            .or_default()
            .push(side.coefficient.scaled(field(side.jet)));
    }
    sums.into_values().all(|terms| graph.add(terms).is_zero())
}

impl Regularity {
    pub fn of(graph: &Graph, form: &BilinearForm, field: usize, element: &Element) -> Self {
        let mut tests = Vec::new();
        let mut trials = Vec::new();
        let mut has_second_derivatives = false;
        let mut has_jumps = false;
        for (
            measure,
            &Product {
                test,
                trial,
                coefficient,
            },
        ) in form.products()
        {
            has_second_derivatives |= test.field == field && test.jet.derivative.degree() > 1;
            has_jumps |= test.field == field && measure.over() == Over::InnerFacets;
            if measure.over() == Over::Cells && !stabilises(graph, coefficient) {
                let side = |own: Factor, other| {
                    (own.field == field).then_some(Side {
                        jet: own.jet,
                        other,
                        coefficient,
                    })
                };
                tests.extend(side(test, trial));
                trials.extend(side(trial, test));
            }
        }
        let order_of = |sides: &[Side]| {
            sides
                .iter()
                .map(|side| side.jet.derivative.degree())
                .max()
                .unwrap_or(0)
        };
        let (lower, higher) = if order_of(&tests) <= order_of(&trials) {
            (tests, trials)
        } else {
            (trials, tests)
        };
        // Second derivatives on one side alone, as in streamline diffusion, leave an equation of second order.
        let is_fourth_order = order_of(&lower) > 1;
        let sides = if order_of(&lower) == 0 { higher } else { lower };
        let order = order_of(&sides);
        let principal: Vec<&Side> = sides
            .iter()
            .filter(|side| side.jet.derivative.degree() == order)
            .collect();

        let d = graph.dimension;
        let shape = element
            .data()
            .mapping
            .value_shape(d)
            .unwrap_or_else(|| element.value_shape().to_vec());
        let is_vector = Trace::all_of(&shape, d).contains(&Trace::Curl);
        let along = |jet: Jet, axis: usize| jet.derivative.times(Monomial::variable(axis % d));
        // Each row of a matrix has potentials of its own.
        let potential = |jet: Jet, component: usize, axis: usize| {
            arbitrary(jet.component / d * d + component % d, along(jet, axis))
        };
        let gradient = |jet: Jet| potential(jet, 0, jet.component);
        let curl = |jet: Jet| match (d, jet.component % d) {
            (2, c) => potential(jet, 0, c + 1) * [1.0, -1.0][c],
            (_, c) => potential(jet, c + 2, c + 1) - potential(jet, c + 1, c + 2),
        };
        let [second_order, fourth_order] = if is_vector && vanish_on(graph, &principal, gradient) {
            [Trace::Tangential, Trace::Curl]
        } else if is_vector && vanish_on(graph, &principal, curl) {
            [Trace::Normal, Trace::Divergence]
        } else {
            [Trace::Value, Trace::Gradient]
        };
        // Where div div or inc is moved onto a matrix, no one trace decides.
        let is_known = order > 0 && (shape.len() < 2 || order == 1);
        Self {
            has_jumps,
            trace: is_known.then_some(if is_fourth_order {
                fourth_order
            } else {
                second_order
            }),
            has_second_derivatives: has_second_derivatives
                && element.data().mapping == Mapping::Identity,
        }
    }

    /// The traces that a condition prescribes if it names none; `None` for all that the element keeps continuous.
    pub fn default_traces(&self, space: &Space, origin: Origin) -> Option<Vec<Trace>> {
        let element = space.element();
        let is_scalar_like = element.data().mapping == Mapping::Identity;
        let is_tied = |trace| element.smoothness(trace) != Smoothness::None;
        match self.trace? {
            _ if element.value_shape().len() == 2 => None,
            Trace::Gradient | Trace::Curl | Trace::Divergence => {
                is_scalar_like.then(|| vec![Trace::Value, Trace::Gradient])
            }
            needed => {
                let is_smoother = space.shares_derivatives()
                    && [Trace::Gradient, Trace::Curl, Trace::Divergence]
                        .into_iter()
                        .any(is_tied);
                let trace = if is_scalar_like { Trace::Value } else { needed };
                (is_smoother && origin == Origin::Given && can_prescribe(space, trace))
                    .then(|| vec![trace])
            }
        }
    }

    /// A warning if the element of the field called `name` is not smooth enough.
    pub fn warning(&self, name: &str, element: &Element) -> Option<String> {
        let trace = self
            .trace
            .filter(|&trace| !self.has_jumps && element.smoothness(trace) == Smoothness::None)?;
        Some(format!(
            "{element} is not smooth enough for this form: the trace `{}` of `{name}` is not continuous between \
             cells, even in the mean, so the solution may converge to a wrong one",
            trace.label(element.value_shape())
        ))
    }
}
