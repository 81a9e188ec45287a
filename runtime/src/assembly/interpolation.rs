//! Interpolates data by applying an element's own functionals to them.

use super::{
    functionals::combine_pieces,
    patch::Patch,
    resolution::{Resolution, tolerance_for},
    sampler::Sampler,
};
use crate::{
    Result,
    expr::{Degree, Field, Scalar, Side},
    forms::{Data, Scope},
    space::{Function, Node, Space, SpaceBlock},
};
use unisolve_compiler::ir::Table;
use unisolve_elements::{Geometry, Pack, SiteRule, apply_table, prelude::*};

/// The moments of data that are no polynomials are found to this share of their size.
const TOLERANCE: f64 = 1e-10;
/// With the degree of a weight, this stays within that of the rules.
const MAX_DEGREE: usize = 60;

/// A field whose degrees of freedom are wanted.
pub(crate) struct Interpolant<'a> {
    pub scope: &'a Scope,
    /// What messages call it.
    pub what: &'a str,
    pub field: &'a Field,
}

/// The pieces on one site, from the jets that a sampler gives.
struct SampledSite {
    sampler: Sampler,
    table: Table,
    pieces: Vec<usize>,
}

impl Function {
    /// The function whose degrees of freedom are those of `data`.
    pub fn interpolate(space: &Space, data: impl Into<Data>) -> Result<Self> {
        let scope = &Scope::new(space.domain());
        let what = "the function to interpolate";
        let field = &scope.shaped(what, &data.into(), space.value_shape())?;
        let interpolant = Interpolant { scope, what, field };
        Self::new(
            space,
            interpolant.coefficients(space, &Patch::all_cells(space.mesh()))?,
        )
    }
}

impl Interpolant<'_> {
    /// Its degrees of freedom on the closure of the members of `patches`, and zeros elsewhere.
    pub fn coefficients(&self, space: &Space, patches: &[Patch]) -> Result<Vec<f64>> {
        let mut coefficients = vec![0.0; space.dofs()];
        let fill =
            |patch: &Patch| self.fill(patch.block_in(space, Side::Only), patch, &mut coefficients);
        space
            .domain()
            .ranks()
            .agree(patches.iter().try_for_each(fill))?;
        Ok(space.owners().agreed(coefficients))
    }

    fn fill(&self, block: &SpaceBlock, patch: &Patch, coefficients: &mut [f64]) -> Result<()> {
        let element = &block.element;
        let nodes: Vec<(usize, &Node)> = block.nodes_within(patch.entity).collect();
        let dofs: Vec<usize> = nodes
            .iter()
            .flat_map(|(_, node)| node.dofs.clone())
            .collect();
        let rules = SiteRule::all(element, dofs.iter().copied(), 0, &[])?;
        let has_moments = rules.iter().any(|rule| rule.site.cell.dimension() > 0);
        let resolution = Resolution {
            scope: self.scope,
            patch,
            data: &self.field.entries,
            degree: Degree {
                least: element
                    .polynomial_degree()
                    .min(4)
                    .max(2 * patch.geometry(Side::Only).map_or(0, Geometry::degree)),
                exact: match has_moments {
                    true if !patch.is_affine() => None,

                    true => patch.degree(self.scope, &self.field.entries).exact,
                    false => Some(0),
                },
            },
            tolerance: tolerance_for(element, TOLERANCE),
            kinds: 1,
        };
        let evaluate = |patch: &Patch, degree| self.local(block, &dofs, patch, degree);
        // The parts ascend in degree, so an entity that two of them share gets the better values.
        for part in resolution.split(evaluate)? {
            let local = evaluate(&part.patch, part.degree)?;
            for (member, values) in part.patch.members.iter().zip(local.chunks(element.dofs())) {
                for &(position, node) in &nodes {
                    let start = block.starts(member.cell())[position] as usize;
                    coefficients[start..][..node.dofs.len()]
                        .copy_from_slice(&values[node.dofs.clone()]);
                }
            }
        }
        Ok(())
    }

    /// The degrees of freedom of the cell of each member, of which only `dofs` are found.
    fn local(
        &self,
        block: &SpaceBlock,
        dofs: &[usize],
        patch: &Patch,
        degree: usize,
    ) -> Result<Vec<f64>> {
        let data = block.element.data();
        // Each site has a sampler of its own, so that no derivative is asked for where the functionals take none.
        let mut sites = Vec::new();
        let spaces = self.scope.macro_spaces(&self.field.entries);
        let splits: Vec<_> = spaces
            .iter()
            .map(|(side, space)| patch.subcells(space, *side))
            .collect();
        for rule in SiteRule::all(
            &block.element,
            dofs.iter().copied(),
            degree.min(MAX_DEGREE),
            &splits,
        )? {
            let pulled_back = |&jet| {
                patch.chart(&self.scope.graph, Side::Only).pull_back(
                    data.mapping,
                    &self.field.entries,
                    jet,
                )
            };
            let jets: Vec<Scalar> = rule.jets.iter().map(pulled_back).collect();
            sites.push(SampledSite {
                sampler: Sampler::new(
                    self.scope,
                    self.what,
                    &jets,
                    &patch.on_site(&rule.site),
                    &rule.points,
                )?,
                table: Table::new(
                    rule.pieces.len(),
                    jets.len() * rule.points.len(),
                    &rule.weights,
                ),
                pieces: rule.pieces,
            });
        }
        patch.map(block.element.dofs(), |scratch| {
            scratch.spare.clear();
            scratch.spare.resize(data.pieces.len(), Pack::ZERO);
            for site in &sites {
                site.sampler.run(patch, scratch)?;
                scratch.local.resize(site.pieces.len(), Pack::ZERO);
                apply_table(
                    scratch.workspace.isa,
                    &site.table,
                    &scratch.values,
                    &mut scratch.local,
                );
                for (&piece, value) in site.pieces.iter().zip(&scratch.local) {
                    scratch.spare[piece].add_product(value, &Pack::splat(1.0));
                }
            }
            combine_pieces(block, 1, scratch);
            Ok(())
        })
    }
}
