//! Joins the facets around a node into smooth sheets, each of which holds what one flat facet would.
//!
//! Facets on a bend hold nearly the same directions. Holding all of them would fix more than the true wall does: a
//! fluid could not slip, and a supported plate could not turn. So a sheet holds their mean.

use super::walls::Wall;
use crate::{
    algebra::symmetric_eigen,
    mesh::geometry::{Point, combination, length},
};
use nalgebra::{DMatrix, DVector};
use unisolve_compiler::Trace;

/// Directions whose overlap with the mean is below this, in squares, are too unlike it to be averaged.
const LEAST_OVERLAP: f64 = 0.01;

/// What one condition asks of one node, on one facet.
pub(super) struct Demand<'a> {
    /// The position of the condition in its list.
    pub condition: usize,
    pub traces: &'a [Trace],
    /// In radians.
    pub corner_angle: f64,
    pub wall: Wall,
    /// Orthonormal columns, in scaled coefficients.
    pub directions: DMatrix<f64>,
    /// The scaled coefficients of the condition's value.
    pub target: DVector<f64>,
}

/// How the facets of a sheet count in its mean.
#[derive(Clone, Copy)]
pub(super) enum Weighting {
    /// The mean normal is then ∫ φ n ds, so a velocity that slips carries no flow through the wall
    /// (Engelman, Sani and Gresho, Int. J. Numer. Methods Fluids 2, 1982).
    Area,
    /// The mean normal is then that of the circle through a vertex and its neighbours, which derivatives need.
    InverseSize,
}

/// Demands for the same traces, on facets that meet in no corner.
pub(super) struct Sheet<'a> {
    pub demands: Vec<&'a Demand<'a>>,
    weighting: Weighting,
}

impl Demand<'_> {
    fn continues(&self, other: &Self) -> bool {
        let corner_angle = self.corner_angle.min(other.corner_angle);
        let turn = self
            .wall
            .angle_to(other.wall.normal_towards(self.wall.normal));
        self.traces == other.traces
            && self.directions.ncols() == other.directions.ncols()
            && turn <= corner_angle + self.wall.wobble + other.wall.wobble
    }
}

impl<'a> Sheet<'a> {
    /// The sheets that the demands on one node form, each with the directions that it holds.
    pub fn all(demands: &'a [Demand<'a>], weighting: Weighting) -> Vec<(Self, DMatrix<f64>)> {
        let mut unplaced: Vec<&Demand> = demands.iter().collect();
        let mut sheets = Vec::new();
        while let Some(seed) = unplaced.pop() {
            let mut sheet = Self {
                demands: vec![seed],
                weighting,
            };
            let mut next = 0;
            while let Some(&member) = sheet.demands.get(next) {
                sheet
                    .demands
                    .extend(unplaced.extract_if(.., |other| member.continues(other)));
                next += 1;
            }
            match sheet.mean_directions().filter(|_| !sheet.is_tip()) {
                Some(directions) => sheets.push((sheet, directions)),
                None => sheets.extend(sheet.demands.iter().map(|&alone| {
                    (
                        Self {
                            demands: vec![alone],
                            weighting,
                        },
                        alone.directions.clone(),
                    )
                })),
            }
        }
        sheets
    }

    fn weight(&self, demand: &Demand) -> f64 {
        match self.weighting {
            Weighting::Area => demand.wall.area,
            Weighting::InverseSize if demand.wall.diameter > 0.0 => demand.wall.diameter.recip(),
            Weighting::InverseSize => 1.0,
        }
    }

    /// The mean normal, of length 1.
    pub fn normal(&self) -> Point {
        let side = self.demands[0].wall.normal;
        let sum = combination(
            self.demands
                .iter()
                .map(|demand| (self.weight(demand), demand.wall.normal_towards(side))),
        );
        sum.map(|x| x / length(sum))
    }

    /// Around the tip of a cone each facet continues the one before, yet no plane is close to them all.
    fn is_tip(&self) -> bool {
        let normal = self.normal();
        let is_close = |demand: &&Demand| {
            demand.wall.angle_to(normal) <= demand.corner_angle + 2.0 * demand.wall.wobble
        };
        !self.demands.iter().all(is_close)
    }

    /// Σ w Q R over the facets' directions Q, where the rotation R brings Q closest to the principal directions of
    /// them all. For one direction, R is just the sign that makes the normals agree.
    fn mean_directions(&self) -> Option<DMatrix<f64>> {
        let (size, rank) = self.demands[0].directions.shape();
        let total: f64 = self.demands.iter().map(|demand| self.weight(demand)).sum();
        let mut projections = DMatrix::zeros(size, size);
        for demand in &self.demands {
            projections +=
                &demand.directions * demand.directions.transpose() * (self.weight(demand) / total);
        }
        let principal = symmetric_eigen(&projections)
            .1
            .columns(size - rank, rank)
            .into_owned();

        let mut mean = DMatrix::zeros(size, rank);
        for demand in &self.demands {
            // R is the orthogonal factor S (Sᵀ S)^−½ of the overlap S.
            let overlap = demand.directions.tr_mul(&principal);
            let (squares, axes) = symmetric_eigen(&overlap.tr_mul(&overlap));
            if squares.min() < LEAST_OVERLAP {
                return None;
            }
            let inverse_root = &axes
                * DMatrix::from_diagonal(&squares.map(|x| x.sqrt().recip()))
                * axes.transpose();
            mean += &demand.directions * overlap * inverse_root * (self.weight(demand) / total);
        }
        Some(mean)
    }

    /// The demand of the latest condition, whose value holds.
    pub fn latest(&self) -> &'a Demand<'a> {
        self.demands
            .iter()
            .max_by_key(|demand| demand.condition)
            .expect("a sheet has a facet")
    }
}
