//! An element's functionals as weights at points.
//!
//! Each functional is Σ g(J) · piece, and each piece is a sum of weighted means of reference jets over *sites*: entities,
//! their parts in subcells, or points. With a rule on each site, the pieces are constant tables times the jets there.

use super::quadrature::{Quadrature, on_parts};
use crate::{element::Element, engine::Batched};
use std::collections::{BTreeMap, BTreeSet};
use unisolve_compiler::{
    CellGeometry, Jet,
    element::{InSplit, Probe, Site, common_parts},
    text::Result,
};

/// What one site adds to the pieces.
#[derive(Clone, Debug)]
pub struct SiteRule {
    /// The site.
    pub site: Site,
    /// The pieces that it adds to, ascending.
    pub pieces: Vec<usize>,
    /// The jets that it takes, ascending.
    pub jets: Vec<Jet>,
    /// In the site's own coordinates.
    pub points: Vec<[f64; 3]>,
    /// By piece, jet and point.
    pub weights: Vec<f64>,
}

/// A multiple of a probe, in one piece.
struct Term {
    piece: usize,
    probe: Probe,
    factor: f64,
}

impl SiteRule {
    /// The rules for some degrees of freedom. They are exact for functions that have the given degree on each subcell
    /// of some splits.
    pub fn all(
        element: &Element,
        dofs: impl Iterator<Item = usize>,
        degree: usize,
        splits: &[&[Site]],
    ) -> Result<Vec<Self>> {
        let data = element.data();
        let pieces: BTreeSet<usize> = dofs
            .flat_map(|dof| &data.functionals.rows[dof])
            .map(|&(piece, _)| piece)
            .collect();
        let mut by_site: BTreeMap<usize, Vec<Term>> = BTreeMap::new();
        for piece in pieces {
            for &(probe, factor) in &data.pieces[piece] {
                by_site.entry(probe.site).or_default().push(Term {
                    piece,
                    probe,
                    factor,
                });
            }
        }
        by_site
            .into_iter()
            .map(|(site, terms)| Self::new(element, &data.sites[site], &terms, degree, splits))
            .collect()
    }

    fn new(
        element: &Element,
        site: &Site,
        terms: &[Term],
        degree: usize,
        splits: &[&[Site]],
    ) -> Result<Self> {
        fn distinct<T: Ord>(terms: &[Term], key: impl Fn(&Term) -> T) -> Vec<T> {
            Vec::from_iter(terms.iter().map(key).collect::<BTreeSet<T>>())
        }
        let pieces = distinct(terms, |term| term.piece);
        let jets = distinct(terms, |term| term.probe.jet);
        let monomials = distinct(terms, |term| term.probe.weight);
        let extra = monomials
            .iter()
            .map(|&weight| site.cell.rule_degree(weight))
            .fold(0, usize::max);
        let parts = common_parts(
            site.cell,
            splits
                .iter()
                .map(|subcells| InSplit { site, subcells })
                .collect(),
        );
        let rule = on_parts(
            &Quadrature::new(site.cell, degree.saturating_add(extra))?,
            &parts,
        );
        let volume: f64 = rule.weights().iter().sum();
        let values = element
            .data()
            .weights_at(site.cell, &monomials, rule.points());

        let count = rule.points().len();
        let mut weights = vec![0.0; pieces.len() * jets.len() * count];
        for Term {
            piece,
            probe,
            factor,
        } in terms
        {
            let row = pieces.partition_point(|other| other < piece) * jets.len()
                + jets.partition_point(|&jet| jet < probe.jet);
            let values = &values[monomials.partition_point(|&weight| weight < probe.weight)];
            for ((sum, value), weight) in weights[row * count..]
                .iter_mut()
                .zip(values)
                .zip(rule.weights())
            {
                *sum += factor * value * weight / volume;
            }
        }
        Ok(Self {
            site: site.clone(),
            pieces,
            jets,
            points: rule.points().to_vec(),
            weights,
        })
    }

    /// The weight of each point, for the piece and the jet at the given positions.
    pub fn weights_of(&self, piece: usize, jet: usize) -> &[f64] {
        let count = self.points.len();
        &self.weights[(piece * self.jets.len() + jet) * count..][..count]
    }
}
