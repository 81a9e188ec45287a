//! What is continuous between two cells that share a facet and its degrees of freedom.

use super::{
    affine::{AffineCell, Shape},
    definition::Definition,
    placed::Placed,
};
use crate::{
    cell::{Cell, CellGeometry, Chart, Entity},
    exact::{Field, Matrix, Modular, Monomial, Polynomial, Substitution},
    spec::Trace,
    tensor::{Binary, Tensor, Unary},
};
use serde::{Deserialize, Serialize};
use std::fmt;

/// How far a quantity is continuous.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Smoothness {
    /// Not even its mean is.
    None,
    /// Its moments are, against the polynomials on the facet up to this degree.
    Moments(usize),
    /// It is at every point.
    Full,
}

impl fmt::Display for Smoothness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("discontinuous"),
            Self::Moments(degree) => write!(f, "continuous in moments up to degree {degree}"),
            Self::Full => f.write_str("continuous"),
        }
    }
}

/// The smoothness of each trace that the element has, with one facet glued to each of the last `pairs` facets.
pub(crate) fn measure_continuity(
    definition: &Definition,
    pairs: usize,
) -> Vec<(Trace, Smoothness)> {
    let cell = definition.cell;
    let is_vector = definition.shape == [cell.dimension()] && cell.dimension() > 1;
    let traces = Trace::NAMES.iter().map(|(_, trace)| *trace);
    let mut found: Vec<_> = traces
        .filter(|trace| is_vector || matches!(trace, Trace::Value | Trace::Gradient))
        .map(|trace| (trace, Smoothness::Full))
        .collect();
    let facets: Vec<Entity> = cell.facets().collect();
    let here = Placed::anywhere(definition);
    let chart = cell.chart_of(facets[0]);
    let own: Vec<_> = found
        .iter()
        .map(|(trace, _)| restrict(&here, &chart, *trace))
        .collect();
    let mut rng = fastrand::Rng::with_seed(19);
    for &facet in facets.iter().rev().take(pairs) {
        // The neighbour's facet lies where ours does; the rest of it is random.
        let other = cell.chart_of(facet);
        let sides =
            chart.with_other_sides(&here.instance.cell.jacobian, || Modular::random(&mut rng));
        let change = chart
            .adapted_axes()
            .product(&other.canonical_jacobian())
            .map(Modular::rational);
        let there = Placed::new(definition, sides.product(&change));
        let shared = shared_dofs(definition, facets[0], facet);
        for ((trace, smoothness), own) in found.iter_mut().zip(&own) {
            let mut theirs = restrict(&there, &other, *trace);
            let mut jumps = own.clone();
            for &(i, j) in &shared {
                let pairs = jumps[i].iter_mut().zip(std::mem::take(&mut theirs[j]));
                pairs.for_each(|(jump, other)| jump.add_scaled(&Modular::integer(-1), &other));
            }
            *smoothness =
                grade(chart.cell, &[jumps.concat(), theirs.concat()].concat()).min(*smoothness);
        }
    }
    found
}

/// The degrees of freedom that are one when two facets are glued vertex by vertex.
fn shared_dofs(definition: &Definition, ours: Entity, theirs: Entity) -> Vec<(usize, usize)> {
    let cell = definition.cell;
    let closure = |facet| {
        cell.all_entities()
            .filter(move |&entity| cell.contains(facet, entity))
    };
    closure(ours)
        .flat_map(|e| definition.dofs_on(e))
        .zip(closure(theirs).flat_map(|e| definition.dofs_on(e)))
        .collect()
}

/// The components of a trace of each basis function, in the facet's coordinates.
fn restrict(placed: &Placed, chart: &Chart, trace: Trace) -> Vec<Vec<Polynomial<Modular>>> {
    let cell: &AffineCell<Modular> = &placed.instance.cell;
    let tangents = cell
        .jacobian
        .product(&chart.tangents.map(Modular::rational));
    let tangent = |a| {
        Tensor::vector(
            tangents
                .column(a)
                .into_iter()
                .map(|c| Polynomial::affine(c, &[]))
                .collect(),
        )
    };
    let of = |u: &Shape<Modular>| match trace {
        Trace::Value => Ok(u.clone()),
        Trace::Tangential => Tensor::stack(
            &(0..tangents.columns()).map(tangent).collect::<Vec<_>>(),
        )?
        .binary(cell, Binary::Dot, u),
        Trace::Normal if tangents.columns() == 1 => tangent(0).binary(cell, Binary::Cross, u),
        Trace::Normal => {
            tangent(0)
                .binary(cell, Binary::Cross, &tangent(1))?
                .binary(cell, Binary::Dot, u)
        }
        Trace::Curl => u.unary(cell, Unary::Curl),
        Trace::Divergence => u.unary(cell, Unary::Div),
        Trace::Gradient => u.unary(cell, Unary::Grad),
    };
    let mut substitution = Substitution::new(&chart.origin, &chart.tangents);
    placed
        .basis
        .iter()
        .map(|u| {
            of(u)
                .expect("the trace fits the shape")
                .substituted(&mut substitution)
                .entries
        })
        .collect()
}

fn grade(facet: Cell, jumps: &[Polynomial<Modular>]) -> Smoothness {
    if jumps.iter().all(Polynomial::is_zero) {
        return Smoothness::Full;
    }
    let (coefficients, monomials) = Matrix::gather(jumps);
    let fails = |&degree: &usize| {
        let means = facet
            .mean_products(&Monomial::of_degree(facet.dimension(), degree), &monomials)
            .map(Modular::rational);
        coefficients
            .times_transpose(&means)
            .entries()
            .iter()
            .any(|moment| !moment.vanishes())
    };
    // A polynomial that is not zero is not orthogonal to itself, so the search ends.
    (0..=monomials[monomials.len() - 1].degree())
        .find(fails)
        .and_then(|first| first.checked_sub(1))
        .map_or(Smoothness::None, Smoothness::Moments)
}
