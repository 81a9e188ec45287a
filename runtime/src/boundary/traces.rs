//! Which degrees of freedom of a facet some traces determine.
//!
//! The shape functions whose traces vanish on the facet are the kernel of the traces' Gram matrix. At each node, the
//! directions that those functions reach are free, and the directions orthogonal to them are *held*.
//!
//! Directions are in *scaled coefficients*: those of basis functions of norm 1.

use crate::{
    algebra::symmetric_eigen,
    assembly::{Member, Patch, local_matrices},
    expr::Side,
    forms::{BilinearForm, Scope},
    space::{Node, Space},
};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::ops::Range;
use unisolve_compiler::{Mapping, Trace, check::Smoothness, text::Result};
use unisolve_elements::prelude::*;

/// A direction with less than this share of the largest trace, in squares, has none.
const NO_TRACE: f64 = 1e-11;

/// What traces hold at one node of one facet.
pub(super) struct Held {
    pub facet: u32,
    /// The highest derivative that the node's functionals take.
    pub order: usize,
    /// The node's first global degree of freedom.
    pub start: usize,
    /// For a node on a vertex, that vertex.
    pub vertex: Option<u32>,
    /// Orthonormal columns.
    pub directions: DMatrix<f64>,
}

/// Whether neighbouring cells agree on a trace well enough for it to be prescribed by itself.
///
/// They do if it is continuous in the mean, or if shared functionals make its derivative so, as in Morley's element.
pub(crate) fn can_prescribe(space: &Space, trace: Trace) -> bool {
    let is_tied = |trace| space.element().smoothness(trace) != Smoothness::None;
    is_tied(trace)
        || space.shares_derivatives()
            && match trace {
                Trace::Value | Trace::Normal => is_tied(Trace::Gradient),
                Trace::Tangential => is_tied(Trace::Curl),
                Trace::Curl
                | Trace::Divergence
                | Trace::Gradient
                | Trace::NormalNormal
                | Trace::NormalTangent
                | Trace::TangentTangent => false,
            }
}

/// Whether some traces are taken along the mean normal of each facet. Along a normal that varies, they would hold all
/// Cartesian components.
pub(super) fn takes_mean_normal(space: &Space, traces: &[Trace]) -> bool {
    let has_normal = |trace: &Trace| {
        !matches!(
            trace,
            Trace::Value | Trace::Gradient | Trace::Curl | Trace::Divergence
        )
    };
    space.element().data().mapping == Mapping::Identity && traces.iter().any(has_normal)
}

/// The square of a trace, scaled by the facet's size to be like a mass matrix.
fn square(trace: Trace, shape: &[usize]) -> &'static str {
    match trace {
        Trace::Tangential if shape.len() == 2 => "h * inner(dot(u, I - outer(n, n)), v)",
        Trace::NormalNormal => "h * dot(n, dot(u, n)) * dot(n, dot(v, n))",
        Trace::NormalTangent => "h * dot(dot(I - outer(n, n), dot(u, n)), dot(v, n))",
        Trace::TangentTangent => "h * inner(dot(I - outer(n, n), u), dot(v, I - outer(n, n)))",
        Trace::Value => "h * inner(u, v)",
        Trace::Tangential => "h * inner(cross(u, n), cross(v, n))",
        Trace::Normal => "h * inner(dot(u, n), dot(v, n))",
        Trace::Curl => "h^3 * inner(curl(u), curl(v))",
        Trace::Divergence => "h^3 * inner(div(u), div(v))",
        Trace::Gradient => "h^3 * inner(grad(u), grad(v))",
    }
}

/// The eigenvectors of a symmetric matrix whose eigenvalues are below `floor`.
fn kernel(matrix: &DMatrix<f64>, floor: f64) -> DMatrix<f64> {
    let (values, vectors) = symmetric_eigen(matrix);
    vectors
        .columns(0, values.iter().filter(|&&value| value < floor).count())
        .into_owned()
}

/// The directions that `traces` hold at each node of each of `facets`.
pub(super) fn held_by(space: &Space, traces: &[Trace], facets: &[u32]) -> Result<Vec<Held>> {
    let mesh = space.mesh();
    let scope = Scope::of_space(space);
    let squares = traces
        .iter()
        .map(|&trace| scope.form(square(trace, space.value_shape())));
    let sum = scope.graph.add(squares.collect::<Result<Vec<_>>>()?);
    let form = BilinearForm::bilinear(&scope, "a trace", sum)?;
    let masses = space.masses()?;
    // The nodes of a continuous trace do not cancel each other's, so each can be examined alone, more accurately.
    let is_continuous = traces
        .iter()
        .all(|&trace| space.element().smoothness(trace) == Smoothness::Full);

    let mut all = Vec::new();
    for mut patch in Patch::facets(mesh, facets) {
        patch.is_flattened = takes_mean_normal(space, traces);
        let block = patch.block_in(space, Side::Only);
        let size = block.element.dofs();
        let of_facet = |(member, entries): (&Member, &[f64])| {
            let cell = member.cell();
            let norms: Vec<f64> = block.dofs_of(cell).map(|dof| masses[dof].sqrt()).collect();
            let gram = DMatrix::from_fn(size, size, |i, j| {
                entries[i * size + j] / (norms[i] * norms[j])
            });
            let floor = NO_TRACE * gram.diagonal().max().max(1e-4);
            let traceless_among = |dofs: &Range<usize>| {
                kernel(
                    &gram.view_range(dofs.clone(), dofs.clone()).into_owned(),
                    floor,
                )
            };
            let traceless_in_cell = (!is_continuous).then(|| traceless_among(&(0..size)));
            let at_node = |(position, node): (usize, &Node)| {
                let reached = match &traceless_in_cell {
                    Some(functions) => functions.rows_range(node.dofs.clone()).into_owned(),
                    None => traceless_among(&node.dofs),
                };
                Held {
                    facet: mesh.facets_of(cell)[patch.entity.index],
                    order: block.order_at(node),
                    start: block.starts(cell)[position] as usize,
                    vertex: (node.entity.dimension == 0)
                        .then(|| mesh.vertices(cell)[node.entity.index]),
                    directions: kernel(&(&reached * reached.transpose()), NO_TRACE),
                }
            };
            block
                .nodes_within(patch.entity)
                .map(at_node)
                .collect::<Vec<_>>()
        };
        local_matrices(&scope, &form, &patch, |members, matrices| {
            all.par_extend(
                members
                    .par_iter()
                    .zip(matrices.par_chunks(size * size))
                    .flat_map_iter(of_facet),
            );
        })?;
    }
    all.retain(|held| held.directions.ncols() > 0);
    Ok(all)
}
