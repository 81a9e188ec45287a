//! Turns essential conditions into the functions u₀ + P x that meet them.
//!
//! Most conditions fix every degree of freedom on their facets. One that prescribes only some traces holds some
//! directions of each node. Where conditions meet, the later one is met first, and the earlier as well as the
//! remaining freedom allows.

use super::{
    curvature::Taylor,
    sheets::{Demand, Sheet, Weighting},
    traces::{can_prescribe, held_by, takes_mean_normal},
    walls::Wall,
};
use crate::{
    algebra::{Rows, symmetric_eigen},
    assembly::{Interpolant, Patch},
    expr::Field,
    forms::Scope,
    space::{Constraints, Space},
};
use nalgebra::{DMatrix, DVector};
use std::{cmp::Reverse, collections::BTreeMap};
use unisolve_compiler::{
    Entity, Trace,
    check::Smoothness,
    text::{Error, Result},
};
use unisolve_elements::prelude::*;

/// Where a boundary value comes from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// It is right on each facet as it lies, so there is no smooth wall to recover, and prescribing more of it than
    /// a form needs does no harm.
    ExactSolution,
    Given,
}

/// A prescribed value on some facets.
pub(crate) struct Essential {
    pub facets: Vec<u32>,
    pub value: Field,
    pub origin: Origin,
    /// The traces to prescribe; by default, all that the element keeps continuous.
    pub traces: Option<Vec<Trace>>,
    /// The turn, in radians, above which facets meet in a corner.
    pub corner_angle: f64,
}

/// A node of which conditions hold only some directions.
struct Partial<'a> {
    /// The highest derivative that its functionals take.
    order: usize,
    vertex: Option<u32>,
    demands: Vec<Demand<'a>>,
}

/// The scaled coefficients that a node may still take: `point` plus any combination of the `free` columns.
struct Freedom {
    point: DVector<f64>,
    /// Orthonormal.
    free: DMatrix<f64>,
}

impl Freedom {
    fn new(size: usize) -> Self {
        Self {
            point: DVector::zeros(size),
            free: DMatrix::identity(size, size),
        }
    }

    /// Comes as close to `target` in the given directions as it can, and gives up the freedom that this takes.
    /// Directions within the angle `wobble` of those that are held already take none.
    fn hold(&mut self, directions: &DMatrix<f64>, target: &DVector<f64>, wobble: f64) {
        if self.free.ncols() == 0 {
            return;
        }
        let reach = directions.tr_mul(&self.free);
        let (squares, axes) = symmetric_eigen(&reach.tr_mul(&reach));
        let still_free = squares
            .iter()
            .filter(|&&square| square < wobble * wobble)
            .count();
        let pull = reach.tr_mul(&directions.tr_mul(&(target - &self.point)));
        for k in still_free..squares.len() {
            self.point += &self.free * axes.column(k) * (axes.column(k).dot(&pull) / squares[k]);
        }
        self.free = &self.free * axes.columns(0, still_free);
    }
}

impl Partial<'_> {
    /// Meets the demands on the node whose first degree of freedom is `start`.
    fn resolve(&self, start: usize, taylor: Option<&Taylor>) -> Freedom {
        let size = self.demands[0].target.len();
        let weighting = if self.order == 0 {
            Weighting::Area
        } else {
            Weighting::InverseSize
        };
        let mut sheets = Sheet::all(&self.demands, weighting);
        if let Some((taylor, vertex)) = taylor.zip(self.vertex) {
            for (sheet, directions) in &mut sheets {
                taylor.bend(sheet, vertex, start..start + size, directions);
            }
        }
        sheets.sort_by_key(|(sheet, _)| Reverse(sheet.latest().condition));

        let wobble = self
            .demands
            .iter()
            .map(|demand| demand.wall.wobble)
            .fold(0.0, f64::max);
        let mut freedom = Freedom::new(size);
        for alike in sheets.chunk_by(|a, b| a.0.latest().condition == b.0.latest().condition) {
            let columns: Vec<_> = alike
                .iter()
                .flat_map(|(_, directions)| directions.column_iter())
                .collect();
            freedom.hold(
                &DMatrix::from_columns(&columns),
                &alike[0].0.latest().target,
                wobble,
            );
        }
        freedom
    }
}

impl Essential {
    /// The traces to prescribe, in order; `None` if all degrees of freedom on the facets are to be fixed.
    fn traces_in(&self, space: &Space) -> Result<Option<Vec<Trace>>> {
        let element = space.element();
        let Some(mut traces) = self.traces.clone() else {
            // A derivative, or the whole of a stress, that more than two cells share may be no part of any trace on the facet.
            let is_stress = space.value_shape().len() == 2
                && element.smoothness(Trace::Value) == Smoothness::None;
            let has_such = space.has_derivatives_below(space.mesh().dimension() - 1)
                || is_stress
                    && !element
                        .dofs_on(Entity {
                            dimension: 0,
                            index: 0,
                        })
                        .is_empty();
            let continuous = element
                .data()
                .continuity
                .iter()
                .filter(|found| found.1 != Smoothness::None);
            let traces: Vec<Trace> = continuous.map(|found| found.0).collect();
            return Ok((has_such && !traces.is_empty()).then_some(traces));
        };
        traces.sort();
        traces.dedup();
        let is_clamp = traces.contains(&Trace::Value) && traces.contains(&Trace::Gradient);
        match traces
            .iter()
            .find(|&&trace| !is_clamp && !can_prescribe(space, trace))
        {
            Some(trace) => Err(Error::new(format!(
                "the trace `{}` of {element} is not continuous, and cannot be prescribed alone",
                trace.label(space.value_shape())
            ))),
            None => Ok(Some(traces)),
        }
    }

    /// The degrees of freedom of the value on the facets, and zeros elsewhere.
    fn interpolate(&self, scope: &Scope, name: &str, space: &Space) -> Result<Vec<f64>> {
        if self.value.entries.iter().all(|entry| entry.is_zero()) {
            return Ok(vec![0.0; space.dofs()]);
        }
        let interpolant = Interpolant {
            scope,
            what: &format!("the boundary value of `{name}`"),
            field: &self.value,
        };
        interpolant.coefficients(space, &Patch::facets(space.mesh(), &self.facets))
    }
}

impl Constraints {
    /// The constraints that `conditions` put on the field that messages call `name`.
    pub(crate) fn new(
        scope: &Scope,
        name: &str,
        space: &Space,
        conditions: &[Essential],
    ) -> Result<Self> {
        let traces = conditions
            .iter()
            .map(|condition| condition.traces_in(space))
            .collect::<Result<Vec<_>>>()?;
        let nothing_to_hold = |which: &str| {
            let element = space.element();
            Error::new(format!(
                "`{name}` cannot take boundary values: {element} has no degrees of freedom {which}"
            ))
        };
        let ranks = space.domain().ranks();
        let mut fixed: Vec<Option<f64>> = vec![None; space.dofs()];
        let mut partial: BTreeMap<usize, Partial> = BTreeMap::new();
        for (position, (condition, traces)) in conditions.iter().zip(&traces).enumerate() {
            if ranks.all(space.nodes_on(&condition.facets).next().is_none()) {
                return Err(nothing_to_hold("there"));
            }
            let values = condition.interpolate(scope, name, space)?;
            let Some(traces) = traces else {
                for dofs in space.nodes_on(&condition.facets) {
                    partial.remove(&dofs.start);
                    dofs.for_each(|dof| fixed[dof] = Some(values[dof]));
                }
                continue;
            };
            let all_held = held_by(space, traces, &condition.facets)?;
            if ranks.all(all_held.is_empty()) {
                return Err(nothing_to_hold("that these traces determine"));
            }
            let masses = space.masses()?;
            for held in all_held {
                let scaled = |i: usize, _| values[held.start + i] * masses[held.start + i].sqrt();
                let node = partial.entry(held.start).or_insert_with(|| Partial {
                    order: held.order,
                    vertex: held.vertex,
                    demands: Vec::new(),
                });
                node.demands.push(Demand {
                    condition: position,
                    traces,
                    corner_angle: condition.corner_angle,
                    wall: Wall::new(space.mesh(), held.facet),
                    target: DVector::from_fn(held.directions.nrows(), scaled),
                    directions: held.directions,
                });
            }
        }

        let mut facets: Vec<u32> = conditions
            .iter()
            .flat_map(|condition| &condition.facets)
            .copied()
            .collect();
        facets.sort_unstable();
        facets.dedup();
        let mut constraints = eliminate(space, facets, &fixed, &partial)?;
        constraints.is_plain &= conditions
            .iter()
            .all(|condition| condition.traces.is_none());
        constraints.flattens_walls = conditions.iter().zip(&traces).any(|(condition, traces)| {
            takes_mean_normal(space, traces.as_deref().unwrap_or_default())
                && ranks.any(
                    condition
                        .facets
                        .iter()
                        .any(|&facet| space.mesh().is_curved(facet)),
                )
        });
        Ok(constraints)
    }
}

/// Builds u₀ and P, row by row. Where a node is both fixed and partial, the demands on it came later.
fn eliminate(
    space: &Space,
    facets: Vec<u32>,
    fixed: &[Option<f64>],
    partial: &BTreeMap<usize, Partial>,
) -> Result<Constraints> {
    let feels_curvature = partial
        .values()
        .any(|node| node.vertex.is_some() && node.order >= 2);
    let ranks = space.domain().ranks();
    let taylor = ranks
        .any(feels_curvature)
        .then(|| Taylor::new(space, &facets))
        .transpose()?;
    let mut lift: Vec<f64> = fixed.iter().map(|value| value.unwrap_or(0.0)).collect();
    let mut rows = Rows::default();
    let mut unknowns = 0;
    let mut is_plain = true;
    while rows.len() < space.dofs() {
        let start = rows.len();
        let Some(node) = partial.get(&start) else {
            let is_free = fixed[start].is_none();
            rows.push(is_free.then_some((unknowns, 1.0)));
            unknowns += u32::from(is_free);
            continue;
        };
        let mut freedom = node.resolve(start, taylor.as_ref());
        let size = freedom.point.len();
        let norms =
            DVector::from_column_slice(&space.masses()?[start..start + size]).map(f64::sqrt);
        if fixed[start].is_some() {
            let earlier =
                DVector::from_column_slice(&lift[start..start + size]).component_mul(&norms);
            freedom.hold(&DMatrix::identity(size, size), &earlier, 0.5);
        }
        for i in 0..size {
            lift[start + i] = freedom.point[i] / norms[i];
            // Each unknown is of the size of the node's first coefficient.
            let entries = freedom.free.row(i) * (norms[0] / norms[i]);
            rows.push((unknowns..).zip(entries.iter().copied()));
        }
        unknowns += freedom.free.ncols() as u32;
        is_plain &= freedom.free.ncols() == 0 || !space.owners().owns(start);
    }
    Ok(Constraints {
        space: space.clone(),
        lift,
        basis: Rows::stack(unknowns as usize, vec![rows]),
        facets,
        floating: 0,
        conductors: Default::default(),
        is_plain: ranks.all(is_plain),
        flattens_walls: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_direction_within_the_wobble_of_a_held_one_takes_no_freedom() {
        let free_after = |angle: f64| {
            let mut freedom = Freedom::new(2);
            for turn in [0.0, angle] {
                let direction = DMatrix::from_column_slice(2, 1, &[turn.cos(), turn.sin()]);
                freedom.hold(&direction, &DVector::zeros(2), 0.1);
            }
            freedom.free.ncols()
        };
        assert_eq!([0.09, 0.11].map(free_after), [1, 0]);
    }
}
