//! The sparsity pattern of a block, and filling its matrix on several threads without locks.
//!
//! The rows are cut into stripes, one task each. A task computes every local matrix that touches its stripe, so the
//! few on a border are computed twice, and each entry is summed in the order of the cells whatever the cut.

use super::{
    plan::{Coupling, Plan},
    stripe::Stripe,
};
use crate::{
    Result,
    algebra::{Matrix, from_parts, pieces},
    memory,
    space::Space,
};
use rayon::prelude::*;
use std::ops::Range;

/// With fewer cells in a stripe, its border would cost more than the parallelism gains.
const MIN_STRIPE_CELLS: usize = 2000;
/// A cell counts once more for each this many entries of its matrix.
const ENTRIES_PER_CELL: usize = 1000;
/// What the matrix and the plan take for each entry of a local matrix, as far as cells share none.
const BYTES_PER_LOCAL_ENTRY: f64 = 9.0;

/// For each task, the cells that are the first to reach its rows.
pub(super) fn stripes_of_cells(test: &Space, trial: &Space) -> Vec<Range<usize>> {
    let cells = test.mesh().cell_count();
    let work = cells + test.local_entries(trial) / ENTRIES_PER_CELL;
    let stripes = rayon::current_num_threads()
        .min(work.div_ceil(MIN_STRIPE_CELLS))
        .min(cells);
    // The cells on a border fall to the earlier stripe with their rows, so equal rows are equal work.
    let cut = |stripe: usize| match stripe == stripes {
        true => cells,
        false => test.cells_reaching(stripe * test.dofs() / stripes),
    };
    (0..stripes)
        .map(|stripe| cut(stripe)..cut(stripe + 1))
        .collect()
}

/// The entries of a matrix in which each cell couples with itself, and some with others.
pub(super) struct Pattern {
    test: Space,
    trial: Space,
    /// The couplings of different cells, ascending.
    across: Vec<Coupling>,
    plans: Vec<Plan>,
}

impl Pattern {
    /// The pattern, and a matrix of zeros that has it.
    pub fn new(test: &Space, trial: &Space, across: Vec<Coupling>) -> Result<(Self, Matrix)> {
        let cells = test.mesh().cell_count();
        let entries = test.local_entries(trial);
        let widening = 1.0 + across.len() as f64 / cells.max(1) as f64;
        let purpose = format!("a matrix with {} rows", test.dofs());
        memory::ensure(BYTES_PER_LOCAL_ENTRY * entries as f64 * widening, &purpose)?;

        let plan = |cells| Plan::new(test, trial, &across, cells);
        let (plans, lengths): (Vec<Plan>, Vec<Vec<u16>>) = stripes_of_cells(test, trial)
            .into_par_iter()
            .map(plan)
            .collect::<Result<_>>()?;
        let pattern = Self {
            test: test.clone(),
            trial: trial.clone(),
            across,
            plans,
        };

        let mut starts = Vec::with_capacity(test.dofs() + 1);
        let mut end = 0;
        starts.push(end);
        let mut of_node = 0;
        for &length in lengths.iter().flatten() {
            if length > 0 {
                of_node = usize::from(length);
            }
            end += of_node;
            starts.push(end);
        }
        let mut indices = memory::zeros(end);
        let parts = pattern.by_stripe(&starts, &mut indices).into_par_iter();
        parts
            .zip(&pattern.plans)
            .zip(&lengths)
            .for_each(|((part, plan), lengths)| {
                plan.write_columns([test, trial], lengths, &starts[plan.rows.clone()], part)
            });
        Ok((
            pattern,
            from_parts(trial.dofs(), starts, indices, memory::zeros(end)),
        ))
    }

    /// Whether it has the given couplings of different cells.
    pub fn covers(&self, across: &[Coupling]) -> bool {
        across
            .iter()
            .all(|coupling| self.across.binary_search(coupling).is_ok())
    }

    /// Cuts an array over the entries of the matrix into those of each stripe.
    fn by_stripe<'a, T>(&self, starts: &[usize], entries: &'a mut [T]) -> Vec<&'a mut [T]> {
        let lengths = self
            .plans
            .iter()
            .map(|plan| starts[plan.rows.end] - starts[plan.rows.start]);
        pieces(entries, lengths)
    }

    /// Overwrites the values of a matrix that has this pattern with what `add` scatters.
    pub fn fill(
        &self,
        matrix: &mut Matrix,
        add: impl Fn(&mut Stripe) -> Result<()> + Sync,
    ) -> Result<()> {
        let (starts, indices, mut values) =
            std::mem::replace(matrix, Matrix::zero((0, 0))).into_raw_storage();
        let fill_stripe = |(values, plan): (&mut [f64], &Plan)| {
            let starts = &starts[plan.rows.start..=plan.rows.end];
            let mut stripe = Stripe::new([&self.test, &self.trial], plan, starts, values);
            add(&mut stripe).map(|()| stripe.finish())
        };
        let stripes = self
            .by_stripe(&starts, &mut values)
            .into_par_iter()
            .zip(&self.plans);
        let fault = stripes.map(fill_stripe).find_first(Result::is_err);
        *matrix = from_parts(self.trial.dofs(), starts, indices, values);
        fault.unwrap_or(Ok(()))
    }
}
