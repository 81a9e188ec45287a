//! Applies an element's own functionals to data.

use super::{Patch, Rule, Sampler, Scratch, resolution::Resolution};
use crate::{
    Element, Point, Result,
    expr::{Degree, Field, Scope},
    mesh::geometry::reference_volume,
    space::{Reorder, Space},
};
use std::collections::BTreeMap;
use unisolve_compiler::{Jet, element::Site, ir::Table};
use unisolve_elements::{Pack, Side, apply_table, prelude::*};

/// The pieces of functionals that are taken on one site, as weights for the reference jets at its points.
pub(crate) struct SiteRule<'a> {
    pub site: &'a Site,
    pub pieces: Vec<usize>,
    pub jets: Vec<Jet>,
    /// In the site's own coordinates.
    pub points: Vec<Point>,
    /// By piece, jet and point.
    pub weights: Vec<f64>,
}

/// The rules for the given degrees of freedom, exact for functions of the given degree.
pub(crate) fn site_rules(
    element: &Element,
    dofs: impl Iterator<Item = usize>,
    degree: usize,
) -> Vec<SiteRule<'_>> {
    let data = element.data();
    let mut by_site: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    dofs.flat_map(|dof| &data.functionals.rows[dof])
        .for_each(|&(piece, _)| {
            by_site
                .entry(data.pieces[piece][0].0.site)
                .or_default()
                .push(piece)
        });
    let rule = |(site, mut pieces): (usize, Vec<usize>)| {
        pieces.sort_unstable();
        pieces.dedup();
        let site = &data.sites[site];
        let probes = || {
            pieces
                .iter()
                .flat_map(|&piece| &data.pieces[piece])
                .map(|term| term.0)
        };
        let mut jets: Vec<Jet> = probes().map(|probe| probe.jet).collect();
        jets.sort();
        jets.dedup();
        let Rule {
            points,
            weights: quadrature,
        } = Rule::new(
            site.cell,
            degree
                + probes()
                    .map(|probe| probe.weight.degree())
                    .max()
                    .unwrap_or(0),
        );
        let mut weights = vec![0.0; pieces.len() * jets.len() * points.len()];
        for (k, &piece) in pieces.iter().enumerate() {
            for (probe, coefficient) in &data.pieces[piece] {
                let row = &mut weights[(k * jets.len()
                    + jets.partition_point(|jet| *jet < probe.jet))
                    * points.len()..];
                for ((entry, point), weight) in row.iter_mut().zip(&points).zip(&quadrature) {
                    let power: f64 = point
                        .iter()
                        .zip(probe.weight.powers())
                        .map(|(s, power)| s.powi(power as i32))
                        .product();
                    *entry += coefficient * power * weight / reference_volume(site.cell);
                }
            }
        }
        SiteRule {
            site,
            pieces,
            jets,
            points,
            weights,
        }
    };
    by_site.into_iter().map(rule).collect()
}

impl Space {
    /// From `width` values of each piece in `Scratch::spare` to those of each degree of freedom in `Scratch::local`.
    pub(crate) fn combine_pieces(&self, width: usize, scratch: &mut Scratch) {
        let Scratch {
            batch,
            workspace,
            values,
            local,
            spare,
            ..
        } = scratch;
        let element = self.element();
        let maps = &batch.sides[0];
        let functionals = &element.data().functionals;
        values.resize(
            element.data().programs[functionals.program].outputs.len(),
            Pack::ZERO,
        );
        element.run(functionals.program, &maps.inputs, values, workspace);
        local.clear();
        local.resize(element.dofs() * width, Pack::ZERO);
        for (row, sums) in functionals.rows.iter().zip(local.chunks_mut(width)) {
            for &(piece, entry) in row {
                let factor = entry.map_or(Pack::splat(1.0), |entry| values[entry]);
                sums.iter_mut()
                    .zip(&spare[piece * width..])
                    .for_each(|(sum, value)| sum.add_product(&factor, value));
            }
        }
        self.reorder(Reorder::Dofs, &maps.cells, Side::Rows, width, local);
    }

    /// Sets the degrees of freedom on the closure of each member of `patch` to those of `field`.
    pub(crate) fn interpolate(
        &self,
        scope: &Scope,
        what: &str,
        field: &Field,
        patch: &Patch,
        coefficients: &mut [f64],
    ) -> Result<()> {
        let element = self.element();
        let graph = &scope.graph;
        let dofs: Vec<usize> = self
            .nodes_within(patch.entity)
            .flat_map(|(_, node)| node.dofs.clone())
            .collect();
        let evaluate = |patch: &Patch, degree| {
            // Each site has a sampler of its own, so that no derivative is asked for where the functionals take none.
            let prepare = |rule: SiteRule| {
                let outputs: Vec<_> = rule
                    .jets
                    .iter()
                    .map(|&jet| graph.pull_back(element.data().mapping, &field.entries, jet))
                    .collect();
                let sampler = Sampler::new(
                    scope,
                    what,
                    &outputs,
                    &patch.on_site(rule.site),
                    &rule.points,
                )?;
                Ok((
                    sampler,
                    Table::new(
                        rule.pieces.len(),
                        rule.jets.len() * rule.points.len(),
                        &rule.weights,
                    ),
                    rule.pieces,
                ))
            };
            let sites = site_rules(element, dofs.iter().copied(), degree)
                .into_iter()
                .map(prepare)
                .collect::<Result<Vec<_>>>()?;
            patch.map(element.dofs(), |scratch| {
                scratch.spare.clear();
                scratch
                    .spare
                    .resize(element.data().pieces.len(), Pack::ZERO);
                for (sampler, table, pieces) in &sites {
                    sampler.run(patch, scratch)?;
                    scratch.local.resize(pieces.len(), Pack::ZERO);
                    apply_table(
                        scratch.workspace.isa,
                        table,
                        &scratch.values,
                        &mut scratch.local,
                    );
                    pieces
                        .iter()
                        .zip(&scratch.local)
                        .for_each(|(&piece, value)| scratch.spare[piece] = *value);
                }
                self.combine_pieces(1, scratch);
                Ok(())
            })
        };
        let has_moments = site_rules(element, dofs.iter().copied(), 0)
            .iter()
            .any(|rule| rule.site.cell.dimension() > 0);
        let exact = if has_moments {
            scope.degree(&field.entries).exact
        } else {
            Some(0)
        };
        let degree = Degree {
            least: element.polynomial_degree().min(4),
            exact,
        };
        let resolution = Resolution {
            scope,
            patch,
            data: &field.entries,
            degree,
            tolerance: 1e-10,
            kinds: 1,
        };
        // The parts ascend in degree, so an entity that two of them share gets the better values.
        for part in resolution.split(evaluate)? {
            let local = evaluate(&part.patch, part.degree)?;
            for (member, values) in part.patch.members.iter().zip(local.chunks(element.dofs())) {
                for (position, node) in self.nodes_within(patch.entity) {
                    let start = self.starts(member[0] as usize)[position] as usize;
                    coefficients[start..start + node.dofs.len()]
                        .copy_from_slice(&values[node.dofs.clone()]);
                }
            }
        }
        Ok(())
    }
}
