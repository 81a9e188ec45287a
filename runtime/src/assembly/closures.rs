//! The values of closures, and their derivatives by central differences.
//!
//! A call may cost far more than a point does, as one into Python's NumPy does, so each serves many batches.

use super::patch::Member;
use crate::{Result, expr::CHUNK, forms::Closure, mesh::geometry::Point};
use std::{ops::Range, sync::Arc};
use unisolve_compiler::exact::Monomial;
use unisolve_elements::{LANES, Pack};

/// The step, as a share of the cell's diameter.
const STEP: f64 = 2e-3;

/// The difference of fourth order: each shift in steps, with its weight in twelfths.
const DIFFERENCE: [(f64, f64); 4] = [(1.0, 8.0), (-1.0, -8.0), (2.0, -1.0), (-2.0, 1.0)];

/// A call is given about this many points, unless one batch has more.
const POINTS_IN_A_CALL: usize = 1 << 14;

/// One derivative of all components of a closure.
pub(super) struct ClosureJet {
    /// The number of the closure.
    pub number: usize,
    pub derivative: Monomial,
    closure: Closure,
    /// Each shift in steps, with its weight.
    stencil: Vec<(Point, f64)>,
}

/// A point in each cell of a batch.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub coordinates: [Pack; 3],
    /// The diameter of each cell.
    pub diameters: Pack,
}

/// The batches that a thread is working through, and what closures have given for them.
#[derive(Default)]
pub(super) struct Ahead {
    pub members: Vec<Member>,
    /// The batch at hand.
    pub batch: usize,
    known: Vec<Tabulated>,
}

/// The closures of one sampler on some batches.
struct Tabulated {
    closures: Arc<[ClosureJet]>,
    batches: Range<usize>,
    /// For each closure, by component, batch and point.
    jets: Vec<Vec<Pack>>,
}

/// The closures of one sampler on the batch at hand.
pub(super) struct OnBatch<'a> {
    tabulated: &'a Tabulated,
    /// Among the tabulated ones.
    batch: usize,
    points: usize,
}

impl Ahead {
    /// Starts on other members.
    pub fn reset(&mut self, members: &[Member]) {
        self.members.clear();
        self.members.extend_from_slice(members);
        self.known.clear();
    }

    /// Some closures at a number of points of the batch at hand. `locate` adds the places of those points in a batch.
    pub fn tabulate(
        &mut self,
        closures: &Arc<[ClosureJet]>,
        points: usize,
        mut locate: impl FnMut(&[Member], &mut Vec<Place>),
    ) -> Result<OnBatch<'_>> {
        let batch = self.batch;
        self.known.retain(|known| known.batches.contains(&batch));
        let is_own = |known: &Tabulated| Arc::ptr_eq(&known.closures, closures);
        let position = self
            .known
            .iter()
            .position(is_own)
            .unwrap_or(self.known.len());
        if position == self.known.len() {
            let widest = closures
                .iter()
                .map(|own| own.stencil.len())
                .fold(1, usize::max);
            let wanted = (POINTS_IN_A_CALL / (LANES * points * widest)).max(1);
            let batches = batch..(batch + wanted).min(self.members.len().div_ceil(LANES));
            let mut places = Vec::new();
            for members in self.members.chunks(LANES).skip(batch).take(wanted) {
                locate(members, &mut places);
            }
            self.known.push(Tabulated {
                jets: closures
                    .iter()
                    .map(|own| own.at(&places))
                    .collect::<Result<_>>()?,
                closures: closures.clone(),
                batches,
            });
        }
        let tabulated = &self.known[position];
        Ok(OnBatch {
            tabulated,
            batch: batch - tabulated.batches.start,
            points,
        })
    }
}

impl OnBatch<'_> {
    /// One component of one of the closures, from the first point on.
    #[inline]
    pub fn values(&self, closure: usize, component: usize) -> &[Pack] {
        let Tabulated { batches, jets, .. } = self.tabulated;
        &jets[closure][(component * batches.len() + self.batch) * self.points..]
    }
}

/// The product of one difference for each order along each axis.
fn stencil(derivative: Monomial) -> Vec<(Point, f64)> {
    let Some((axis, rest)) = derivative.split() else {
        return vec![([0.0; 3], 1.0)];
    };
    let widened = |(shift, weight): (Point, f64)| {
        DIFFERENCE.map(|(steps, factor)| {
            let mut shift = shift;
            shift[axis] += steps;
            (shift, weight * factor)
        })
    };
    stencil(rest).into_iter().flat_map(widened).collect()
}

impl ClosureJet {
    pub fn new(number: usize, closure: Closure, derivative: Monomial) -> Self {
        Self {
            number,
            derivative,
            closure,
            stencil: stencil(derivative),
        }
    }

    /// Its values by component and then place, with one call.
    fn at(&self, places: &[Place]) -> Result<Vec<Pack>> {
        let mut points = Vec::with_capacity(places.len() * self.stencil.len() * LANES);
        for Place {
            coordinates,
            diameters,
        } in places
        {
            for (shift, _) in &self.stencil {
                let shifted = |lane: usize| {
                    [0, 1, 2].map(|axis| {
                        coordinates[axis].0[lane] + shift[axis] * STEP * diameters.0[lane]
                    })
                };
                points.extend((0..LANES).map(shifted));
            }
        }
        let values = self.closure.at(&points)?;

        let order = self.derivative.degree() as i32;
        let difference = |(samples, place): (&[[f64; LANES]], &Place)| {
            Pack::from_fn(|lane| {
                let terms = samples.iter().zip(&self.stencil);
                let sum: f64 = terms
                    .map(|(sample, (_, weight))| weight * sample[lane])
                    .sum();
                sum / (12.0 * STEP * place.diameters.0[lane]).powi(order)
            })
        };
        let samples = values.as_chunks().0.chunks(self.stencil.len());
        let jets = samples.zip(places.iter().cycle()).map(difference);
        // A chunk may read past the last point.
        Ok(jets.chain([Pack::ZERO; CHUNK]).collect())
    }
}
