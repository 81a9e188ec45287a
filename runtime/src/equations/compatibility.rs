//! Judges data that must add up to zero for a solution to exist, and do not.
//!
//! Data that are compatible on the true domain miss on its mesh in two ways. A polygon whose sides turn by θ has lost
//! a share of order θ² of the domain, and interpolated boundary values carry another flux than the given ones. A
//! defect that these explain is corrected; a larger one is a mistake in the data.

use crate::{
    assembly::integrate_on_cells,
    boundary::{Essential, largest_bend},
    expr::{Field, Scalar},
    forms::{Measure, Scope},
    presentation::significant,
    solvers::Imbalance,
    space::{Constraints, Domain, Function},
};
use rustc_hash::FxHashSet;
use unisolve_compiler::text::{Infix, Result};

/// No mesh explains a defect above this share of the data.
const LARGEST_SHARE: f64 = 0.25;

/// A bound on the flux that is gained or lost by interpolating the values of `conditions`.
///
/// `flux` gives the density of the flux of a field through the boundary.
pub(super) fn lost_in_interpolation(
    scope: &Scope,
    conditions: &[Essential],
    constraints: &Constraints,
    flux: impl Fn(&Field) -> Scalar,
) -> Result<f64> {
    if constraints.is_homogeneous_everywhere() {
        return Ok(0.0);
    }
    let lift = Function::new(&constraints.space, constraints.lift.clone())?;

    let graph = &scope.graph;
    let mut covered = FxHashSet::default();
    let mut forms = Vec::new();
    for condition in conditions.iter().rev() {
        let is_its_own =
            |facet: &u32| scope.mesh().is_on_boundary(*facet) && covered.insert(*facet);
        let facets = condition
            .facets
            .iter()
            .copied()
            .filter(is_its_own)
            .collect();
        let gap = condition
            .value
            .infix(graph, Infix::Subtract, &scope.known(&lift))?;
        forms.push(graph.multiply(
            flux(&gap),
            scope.measure_leaf(Measure::Boundary(Some(facets))),
        ));
    }
    let shares = integrate_on_cells(scope, "a boundary value", &forms)?;
    Ok(scope
        .domain
        .ranks()
        .sum(shares.iter().flatten().map(|share| share.abs()).sum()))
}

/// Whether the mesh explains an imbalance, given the flux that interpolation may have lost.
pub(super) fn is_explained(imbalance: &Imbalance, domain: &Domain, lost: f64) -> bool {
    let mesh = domain.mesh();
    let share =
        domain.ranks().max(largest_bend(mesh)).powi(2) + 10.0 * mesh.rounding() / mesh.extent();
    // The lost flux was integrated with a fixed rule, which needs a margin.
    imbalance.defect.abs() <= share.min(LARGEST_SHARE) * imbalance.size + 1.5 * lost
}

/// The warning for a corrected imbalance. `finding` says what did not add up, and `source` names what was changed.
pub(super) fn correction(
    imbalance: &Imbalance,
    finding: &str,
    source: &str,
    change: f64,
) -> String {
    format!(
        "the data are slightly incompatible on this mesh: {finding}, which is {} % of their size; \
         this was corrected by adding {} to {source}",
        significant(100.0 * imbalance.defect.abs() / imbalance.size, 2),
        significant(change, 4),
    )
}
