//! What is continuous between two cells that share a facet and its degrees of freedom.

use super::{
    affine::{AffineCell, Shape},
    definition::Definition,
    placed::Placed,
};
use crate::{
    cell::{Cell, CellGeometry, CellTopology, Chart, Entity},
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

/// The smoothness of each trace between an element and one of the same family on `neighbour`'s cell. One facet of
/// each shape is glued to the last `pairs` facets of that shape that the neighbour has.
pub(crate) fn measure_continuity(
    definition: &Definition,
    neighbour: &Definition,
    pairs: usize,
) -> Vec<(Trace, Smoothness)> {
    let cell = definition.cell;
    let is_vector = definition.shape == [cell.dimension()] && cell.dimension() > 1;
    let traces = Trace::NAMES.iter().map(|(_, trace)| *trace);
    let mut found: Vec<_> = traces
        .filter(|trace| is_vector || matches!(trace, Trace::Value | Trace::Gradient))
        .map(|trace| (trace, Smoothness::Full))
        .collect();
    let here = Placed::anywhere(definition);
    let mut ours = cell.distinct_entities();
    ours.retain(|entity| entity.dimension + 1 == cell.dimension());
    for facet in ours {
        let is_alike = |other: &Entity| neighbour.cell.shape_of(*other) == cell.shape_of(facet);
        let alike: Vec<Entity> = neighbour.cell.facets().filter(is_alike).collect();
        glue(
            &here,
            facet,
            neighbour,
            &alike[alike.len().saturating_sub(pairs)..],
            &mut found,
        );
    }
    found
}

/// Lowers `found` to what holds between a facet of ours and each of some facets of a neighbour.
fn glue(
    here: &Placed,
    ours: Entity,
    neighbour: &Definition,
    theirs: &[Entity],
    found: &mut [(Trace, Smoothness)],
) {
    let definition = here.instance.definition;
    let chart = definition.cell.chart_of(ours);
    let own: Vec<_> = found
        .iter()
        .map(|(trace, _)| restrict(here, &chart, *trace))
        .collect();
    let mut rng = fastrand::Rng::with_seed(19);
    for &facet in theirs.iter().rev() {
        // The neighbour's facet lies where ours does; the rest of it is random.
        let other = neighbour.cell.chart_of(facet);
        let sides =
            chart.with_other_sides(&here.instance.cell.jacobian, || Modular::random(&mut rng));
        let change = chart
            .adapted_axes()
            .product(&other.canonical_jacobian())
            .map(Modular::rational);
        let there = Placed::new(neighbour, sides.product(&change));
        let shared: Vec<(usize, usize)> = dofs_within(definition, ours)
            .zip(dofs_within(neighbour, facet))
            .collect();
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
}

/// The degrees of freedom in the closure of a facet. Two facets that are glued vertex by vertex list them alike.
fn dofs_within(definition: &Definition, facet: Entity) -> impl Iterator<Item = usize> {
    let cell = definition.cell;
    let closure = cell
        .all_entities()
        .filter(move |&entity| cell.contains(facet, entity));
    closure.flat_map(|entity| definition.dofs_on(entity))
}

impl Definition {
    /// Why this element and one on another cell cannot be neighbours in a mesh, if they cannot: they must have the
    /// same degrees of freedom on what they share, and be as smooth across it as both are among their own kind.
    pub fn mismatch(&self, other: &Self) -> Option<String> {
        let shapes = |cell: Cell| {
            cell.distinct_entities()
                .into_iter()
                .map(move |entity| cell.shape_of(entity))
        };
        let mut shared =
            shapes(self.cell).filter(|&shape| shapes(other.cell).any(|theirs| theirs == shape));
        if self.shape != other.shape {
            return Some("its values have different shapes on them".to_owned());
        }
        if let Some(shape) =
            shared.find(|&shape| self.entity_dofs()[shape] != other.entity_dofs()[shape])
        {
            return Some(format!(
                "they do not have as many degrees of freedom on each {shape}"
            ));
        }
        let [ours, theirs, across] =
            [[self, self], [other, other], [self, other]].map(|[a, b]| measure_continuity(a, b, 1));
        let lost = (0..across.len()).find(|&k| across[k].1 < ours[k].1.min(theirs[k].1))?;
        let (trace, smoothness) = across[lost];
        Some(format!(
            "the trace `{}` is {smoothness} between them",
            trace.name()
        ))
    }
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
