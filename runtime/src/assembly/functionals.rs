//! An element's functionals as tables, for batches of cells.
//!
//! Each functional is Σ g(J) · piece, and each piece is a weighted mean of reference jets over a site: an entity or a
//! point. With a quadrature rule on each site, the pieces are a constant table times the jets at its points.

use super::{rules::Rule, scratch::Scratch};
use crate::{
    Element,
    expr::Side,
    mesh::geometry::{Point, reference_volume},
    space::{Reorder, SpaceBlock},
};
use std::collections::{BTreeMap, BTreeSet};
use unisolve_compiler::{Jet, element::Site};
use unisolve_elements::{Pack, Side as Index, prelude::*};

/// The pieces of functionals that are taken on one site.
pub(super) struct SiteRule<'a> {
    pub site: &'a Site,
    pub pieces: Vec<usize>,
    /// Ascending.
    pub jets: Vec<Jet>,
    /// In the site's own coordinates.
    pub points: Vec<Point>,
    /// By piece, jet and point.
    pub weights: Vec<f64>,
}

impl<'a> SiteRule<'a> {
    /// The rules for the given degrees of freedom, exact for functions of the given degree.
    pub fn all(
        element: &'a Element,
        dofs: impl Iterator<Item = usize>,
        degree: usize,
    ) -> Vec<Self> {
        let data = element.data();
        let mut by_site: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
        for &(piece, _) in dofs.flat_map(|dof| &data.functionals.rows[dof]) {
            let (probe, _) = data.pieces[piece][0];
            by_site.entry(probe.site).or_default().insert(piece);
        }
        let rule =
            |(site, pieces)| Self::new(element, &data.sites[site], Vec::from_iter(pieces), degree);
        by_site.into_iter().map(rule).collect()
    }

    fn new(element: &Element, site: &'a Site, pieces: Vec<usize>, degree: usize) -> Self {
        let terms_of = |&piece: &usize| &element.data().pieces[piece];
        let probes = || pieces.iter().flat_map(terms_of).map(|(probe, _)| probe);
        let jets = Vec::from_iter(probes().map(|probe| probe.jet).collect::<BTreeSet<_>>());
        let extra = probes()
            .map(|probe| site.cell.rule_degree(probe.weight))
            .fold(0, usize::max);
        let rule = Rule::new(site.cell, degree + extra);
        let volume = reference_volume(site.cell);

        let count = rule.points.len();
        let mut weights = vec![0.0; pieces.len() * jets.len() * count];
        for (piece, weights) in pieces.iter().zip(weights.chunks_mut(jets.len() * count)) {
            for (probe, coefficient) in terms_of(piece) {
                let jet = jets.partition_point(|jet| *jet < probe.jet);
                for (q, &point) in rule.points.iter().enumerate() {
                    weights[jet * count + q] +=
                        coefficient * probe.weight.value_at(point) * rule.weights[q] / volume;
                }
            }
        }
        Self {
            site,
            pieces,
            jets,
            points: rule.points,
            weights,
        }
    }

    /// The weight of each point, for the piece and the jet at the given positions.
    pub fn weights_of(&self, piece: usize, jet: usize) -> &[f64] {
        let count = self.points.len();
        &self.weights[(piece * self.jets.len() + jet) * count..][..count]
    }
}

/// From `width` values of each piece in `Scratch::spare` to those of each global functional in `Scratch::local`.
pub(super) fn combine_pieces(block: &SpaceBlock, width: usize, scratch: &mut Scratch) {
    let Scratch {
        batch,
        workspace,
        values: factors,
        local,
        spare,
        ..
    } = scratch;
    let element = &block.element;
    let maps = batch.on(Side::First);
    let functionals = &element.data().functionals;
    factors.resize(
        element.data().programs[functionals.program].outputs.len(),
        Pack::ZERO,
    );
    element.run(functionals.program, maps.jacobians(), factors, workspace);
    local.clear();
    local.resize(element.dofs() * width, Pack::ZERO);
    for (row, sums) in functionals.rows.iter().zip(local.chunks_mut(width)) {
        for &(piece, factor) in row {
            let factor = factor.map_or(Pack::splat(1.0), |factor| factors[factor]);
            for (sum, value) in sums.iter_mut().zip(&spare[piece * width..]) {
                sum.add_product(&factor, value);
            }
        }
    }
    block.reorder(Reorder::Dofs, &maps.cells, Index::Rows, width, local);
}
