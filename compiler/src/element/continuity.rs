//! What is continuous between two cells that share a facet and its degrees of freedom.
//!
//! Jumps are linear, so one function with random degrees of freedom shows every jump that any function has.

use super::{
    affine::{AffineCell, Formula, Shape},
    definition::Definition,
};
use crate::{
    cell::{Cell, CellGeometry, CellTopology, Chart, Entity, Split},
    exact::{Field, Matrix, Modular, Monomial, Polynomial},
    spec::Trace,
    tensor::{Binary, Tensor, Unary},
    text::Result,
};
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, fmt};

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
    let traces = Trace::all_of(&definition.shape, cell.dimension());
    let mut found: Vec<_> = traces
        .into_iter()
        .map(|trace| (trace, Smoothness::Full))
        .collect();
    let mut rng = fastrand::Rng::with_seed(19);
    let here = RandomFunction::new(definition, definition.anywhere(), |_| {
        Modular::random(&mut rng)
    });
    let mut ours = cell.distinct_entities();
    ours.retain(|entity| entity.dimension + 1 == cell.dimension());
    for facet in ours {
        let is_alike = |other: &Entity| neighbour.cell.shape_of(*other) == cell.shape_of(facet);
        let alike: Vec<Entity> = neighbour.cell.facets().filter(is_alike).collect();
        for &theirs in &alike[alike.len().saturating_sub(pairs)..] {
            here.glue(facet, neighbour, theirs, &mut rng, &mut found);
        }
    }
    found
}

/// A function of an element on one cell.
struct RandomFunction<'a> {
    definition: &'a Definition,
    cell: AffineCell<Modular>,
    dofs: Matrix<Modular>,
    function: Shape<Modular>,
}

impl<'a> RandomFunction<'a> {
    fn new(
        definition: &'a Definition,
        jacobian: Matrix<Modular>,
        mut dof: impl FnMut(usize) -> Modular,
    ) -> Self {
        let dofs = Matrix::from_fn(1, definition.size(), |_, j| dof(j));
        let functions = definition.interpolants(&jacobian, &dofs);
        let function = functions
            .expect("what is unisolvent on one cell is so on almost all")
            .remove(0);
        Self {
            definition,
            cell: AffineCell::new(jacobian),
            dofs,
            function,
        }
    }

    /// Lowers `found` to what holds between a facet of ours and one of a neighbour.
    fn glue(
        &self,
        ours: Entity,
        neighbour: &Definition,
        theirs: Entity,
        rng: &mut fastrand::Rng,
        found: &mut [(Trace, Smoothness)],
    ) {
        let definition = self.definition;
        let chart = definition.cell.chart_of(ours);
        let other = neighbour.cell.chart_of(theirs);
        // The neighbour's facet lies where ours does; the rest of it is random.
        let sides = chart.with_other_sides(&self.cell.jacobian, |old| {
            match definition.axis_parallel && old.vanishes() {
                true => *old,
                false => Modular::random(rng),
            }
        });
        let change = chart
            .adapted_axes()
            .product(&other.canonical_jacobian())
            .map(Modular::rational);
        let shared: BTreeMap<usize, usize> = dofs_within(neighbour, theirs)
            .zip(dofs_within(definition, ours))
            .collect();
        let there = RandomFunction::new(neighbour, sides.product(&change), |dof| {
            shared
                .get(&dof)
                .map_or_else(|| Modular::random(rng), |&own| self.dofs[(0, own)])
        });
        for (trace, smoothness) in found {
            let mut jumps = restrict(
                &self.cell,
                &definition.split,
                &self.function,
                &chart,
                *trace,
            );
            let theirs = restrict(
                &there.cell,
                &neighbour.split,
                &there.function,
                &other,
                *trace,
            );
            for (jump, other) in jumps.iter_mut().flatten().zip(theirs.iter().flatten()) {
                jump.add_scaled(&Modular::integer(-1), other);
            }
            *smoothness = grade(&definition.split.of_entity(&chart), &jumps).min(*smoothness);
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
            trace.label(&self.shape)
        ))
    }
}

/// How far a trace of a function vanishes on every facet of its cell.
pub(crate) fn vanishing(
    cell: &AffineCell<Modular>,
    split: &Split,
    function: &Shape<Modular>,
    trace: Trace,
) -> Smoothness {
    let on_facet = |facet| {
        let chart = split.cell().chart_of(facet);
        grade(
            &split.of_entity(&chart),
            &restrict(cell, split, function, &chart, trace),
        )
    };
    split
        .cell()
        .facets()
        .map(on_facet)
        .fold(Smoothness::Full, Smoothness::min)
}

/// The components of a trace on each part of a facet, in the facet's coordinates.
fn restrict(
    cell: &AffineCell<Modular>,
    split: &Split,
    function: &Shape<Modular>,
    facet: &Chart,
    trace: Trace,
) -> Vec<Vec<Polynomial<Modular>>> {
    let mut substitution = facet.substitution();
    let on_subcell = |subcell: usize| {
        let trace = trace_of(cell, facet, trace, &function.formulas[subcell])
            .expect("the trace fits the shape");
        trace.substituted(&mut substitution).entries
    };
    split
        .parts(facet)
        .iter()
        .map(|part| part.subcell)
        .map(on_subcell)
        .collect()
}

fn trace_of(
    cell: &AffineCell<Modular>,
    facet: &Chart,
    trace: Trace,
    u: &Formula<Modular>,
) -> Result<Formula<Modular>> {
    let columns = cell
        .jacobian
        .product(&facet.tangents.map(Modular::rational));
    let constant = |entry: &Modular| Polynomial::affine(*entry, &[]);
    let tangents = Tensor {
        shape: vec![columns.rows(), columns.columns()],
        entries: columns.entries().iter().map(constant).collect(),
    };
    let tangent = |a| Tensor::vector(columns.column(a).iter().map(constant).collect());
    let normal = || match columns.columns() {
        1 => tangent(0).unary(cell, Unary::Perp),
        _ => tangent(0).binary(cell, Binary::Cross, &tangent(1)),
    };
    let along = |u: &Formula<Modular>| u.binary(cell, Binary::Dot, &tangents);
    let across = |u: &Formula<Modular>| u.binary(cell, Binary::Dot, &normal()?);
    match trace {
        Trace::Value => Ok(u.clone()),
        Trace::Tangential => along(u),
        Trace::Normal => across(u),
        Trace::NormalNormal => across(&across(u)?),
        Trace::NormalTangent => along(&across(u)?),
        Trace::TangentTangent => along(&along(u)?.unary(cell, Unary::Transpose)?),
        Trace::Curl => u.unary(cell, Unary::Curl),
        Trace::Divergence => u.unary(cell, Unary::Div),
        Trace::Gradient => u.unary(cell, Unary::Grad),
    }
}

/// How far a function vanishes, given its components on each part of a facet.
fn grade(facet: &Split, jumps: &[Vec<Polynomial<Modular>>]) -> Smoothness {
    if jumps.iter().flatten().all(Polynomial::is_zero) {
        return Smoothness::Full;
    }
    let parts: Vec<_> = jumps
        .iter()
        .map(|components| Matrix::gather(components))
        .collect();
    let fails = |&degree: &usize| {
        let tests = Monomial::of_degree(facet.cell().dimension(), degree);
        let mut moments = vec![Modular::integer(0); tests.len() * jumps[0].len()];
        for ((coefficients, monomials), chart) in parts.iter().zip(&facet.subcells) {
            let own = coefficients.times_transpose(&chart.mean_products(&tests, monomials));
            moments
                .iter_mut()
                .zip(own.entries())
                .for_each(|(sum, more)| *sum = sum.plus(more));
        }
        moments.iter().any(|moment| !moment.vanishes())
    };
    // Only zero is orthogonal to all polynomials, so the search ends.
    (0..)
        .find(fails)
        .and_then(|first| first.checked_sub(1))
        .map_or(Smoothness::None, Smoothness::Moments)
}
