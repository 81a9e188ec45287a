//! The sparsity pattern of a block, and adding cell matrices into it without locks.
//!
//! The rows are cut into stripes, one task each. A task computes every cell that touches its stripe, so the few
//! cells on a border are computed twice, and each entry is summed in the order of the cells whatever the cut.

use super::Patch;
use crate::{Matrix, Result, Space, algebra::from_parts, memory::in_huge_pages};
use rayon::prelude::*;
use std::ops::Range;
use unisolve_elements::Pack;

/// With fewer cells in a stripe, its border would cost more than the parallelism gains.
const MIN_STRIPE_CELLS: usize = 2000;

struct Plan {
    rows: Range<usize>,
    /// The cells that touch the rows, ascending.
    cells: Vec<u32>,
    /// For each of those cells, test node and trial node: where the trial node starts within the test node's rows.
    offsets: Vec<u32>,
}

/// For each test node of a stripe, its first row and number of rows, and its columns.
struct Columns {
    nodes: Vec<(usize, usize, Range<usize>)>,
    indices: Vec<u32>,
}

pub(super) struct Pattern {
    test: Space,
    trial: Space,
    plans: Vec<Plan>,
}

fn plan(test: &Space, trial: &Space, own_cells: Range<usize>) -> (Plan, Columns) {
    let rows = test.dofs_before(own_cells.start)..test.dofs_before(own_cells.end);
    let (test_nodes, trial_nodes) = (test.nodes(), trial.nodes());
    let local_row = |start: u32| Some((start as usize).wrapping_sub(rows.start)).filter(|&row| row < rows.len());
    let touches = |&cell: &usize| test.starts(cell).iter().any(|&start| local_row(start).is_some());
    let cells: Vec<u32> = (own_cells.start..test.mesh().cell_count()).filter(touches).map(|cell| cell as u32).collect();

    // Sort the pairs (cell, test node) by row.
    let pairs = || {
        cells
            .iter()
            .enumerate()
            .flat_map(|(k, &cell)| test.starts(cell as usize).iter().enumerate().map(move |(a, &start)| (k, a, start)))
    };
    let mut ends = vec![0u32; rows.len() + 1];
    pairs().filter_map(|pair| local_row(pair.2)).for_each(|row| ends[row + 1] += 1);
    (0..rows.len()).for_each(|row| ends[row + 1] += ends[row]);
    let mut sorted = in_huge_pages(vec![(0u32, 0u32); ends[rows.len()] as usize]);
    pairs().for_each(|(k, a, start)| {
        if let Some(row) = local_row(start) {
            sorted[ends[row] as usize] = (k as u32, a as u32);
            ends[row] += 1;
        }
    });

    let mut offsets = in_huge_pages(vec![0; cells.len() * test_nodes.len() * trial_nodes.len()]);
    let indices = in_huge_pages(Vec::with_capacity(sorted.len() * trial.element().dofs()));
    let mut columns = Columns { nodes: Vec::new(), indices };
    let (mut neighbours, mut marks) = (Vec::<u64>::new(), vec![[0u32; 2]; trial.dofs()]);
    let (mut row, mut first_pair) = (0, 0);
    while row < rows.len() {
        let incident = &sorted[first_pair..ends[row] as usize];
        neighbours.resize(incident.len() * trial_nodes.len(), 0);
        let mut count = 0;
        for &(k, _) in incident {
            for (&start, node) in trial.starts(cells[k as usize] as usize).iter().zip(trial_nodes) {
                neighbours[count] = u64::from(start) << 32 | node.dofs.len() as u64;
                count +=
                    usize::from(std::mem::replace(&mut marks[start as usize][0], row as u32 + 1) != row as u32 + 1);
            }
        }
        neighbours[..count].sort_unstable();
        let first = columns.indices.len();
        for (start, size) in neighbours[..count].iter().map(|&packed| ((packed >> 32) as u32, packed as u32)) {
            marks[start as usize][1] = (columns.indices.len() - first) as u32;
            columns.indices.extend(start..start + size);
        }
        for &(k, a) in incident {
            let target = &mut offsets[(k as usize * test_nodes.len() + a as usize) * trial_nodes.len()..];
            target
                .iter_mut()
                .zip(trial.starts(cells[k as usize] as usize))
                .for_each(|(offset, &start)| *offset = marks[start as usize][1]);
        }
        let size = test_nodes[incident[0].1 as usize].dofs.len();
        columns.nodes.push((rows.start + row, size, first..columns.indices.len()));
        (first_pair, row) = (ends[row] as usize, row + size);
    }
    (Plan { rows, cells, offsets }, columns)
}

/// Cuts `items` into consecutive parts of the given lengths.
fn split<T>(mut items: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.map(|length| items.split_off_mut(..length).expect("the lengths add up")).collect()
}

impl Pattern {
    /// The pattern, and a matrix of zeros that has it.
    pub fn new(test: &Space, trial: &Space) -> Result<(Self, Matrix)> {
        let cells = test.mesh().cell_count();
        let entries = (cells * test.element().dofs() * trial.element().dofs()) as f64;
        crate::memory::ensure(9.0 * entries, &format!("a matrix with {} rows", test.dofs()))?;
        let stripes = rayon::current_num_threads().min(cells.div_ceil(MIN_STRIPE_CELLS));
        let (plans, columns): (Vec<Plan>, Vec<Columns>) = (0..stripes)
            .into_par_iter()
            .map(|s| plan(test, trial, s * cells / stripes..(s + 1) * cells / stripes))
            .unzip();
        let mut starts = Vec::with_capacity(test.dofs() + 1);
        starts.push(0);
        for (_, size, range) in columns.iter().flat_map(|columns| &columns.nodes) {
            (0..*size).for_each(|_| starts.push(starts[starts.len() - 1] + range.len()));
        }
        let mut indices = in_huge_pages(vec![0; starts[test.dofs()]]);
        let parts = split(&mut indices, plans.iter().map(|plan| starts[plan.rows.end] - starts[plan.rows.start]));
        parts.into_par_iter().zip(columns).for_each(|(mut part, columns)| {
            for (_, size, range) in columns.nodes {
                let rows = part.split_off_mut(..size * range.len()).expect("the lengths add up");
                rows.chunks_mut(range.len()).for_each(|row| row.copy_from_slice(&columns.indices[range.clone()]));
            }
        });
        let values = in_huge_pages(vec![0.0; indices.len()]);
        Ok((
            Self { test: test.clone(), trial: trial.clone(), plans },
            from_parts(trial.dofs(), starts, indices, values),
        ))
    }

    /// Overwrites the values of a matrix that has this pattern with what `add` scatters.
    pub fn fill(&self, matrix: &mut Matrix, add: impl Fn(&mut Stripe) -> Result<()> + Sync) -> Result<()> {
        let columns = matrix.cols();
        let (starts, indices, mut values) = std::mem::replace(matrix, Matrix::zero((0, 0))).into_raw_storage();
        let parts = split(&mut values, self.plans.iter().map(|plan| starts[plan.rows.end] - starts[plan.rows.start]));
        let trial_nodes = self.trial.nodes().iter().enumerate();
        let trial_dofs: Vec<(u32, u32)> =
            trial_nodes.flat_map(|(b, node)| (0..node.dofs.len() as u32).map(move |j| (b as u32, j))).collect();
        let outcomes = parts.into_par_iter().zip(&self.plans).map(|(values, plan)| {
            let starts = &starts[plan.rows.start..=plan.rows.end];
            let mut stripe = Stripe {
                pattern: self,
                plan,
                starts,
                values,
                cleared: 0,
                trial_dofs: &trial_dofs,
                columns: Vec::new(),
            };
            add(&mut stripe).map(|()| stripe.values[stripe.cleared..].fill(0.0))
        });
        let outcome = outcomes.find_first(Result::is_err).unwrap_or(Ok(()));
        *matrix = from_parts(columns, starts, indices, values);
        outcome
    }
}

/// The rows that one task fills.
pub(super) struct Stripe<'a> {
    pattern: &'a Pattern,
    plan: &'a Plan,
    starts: &'a [usize],
    values: &'a mut [f64],
    /// The values up to here have been set to zero. Clearing just ahead of the sums saves a pass through memory.
    cleared: usize,
    /// The node of each trial function, and its position in that node.
    trial_dofs: &'a [(u32, u32)],
    columns: Vec<u32>,
}

impl Stripe<'_> {
    /// The members of `patch` that touch these rows, and the slot of each for [`Self::scatter`].
    pub fn among(&self, patch: &Patch) -> (Vec<[u32; 2]>, Vec<u32>) {
        let cells = &self.plan.cells;
        if !patch.is_facets() && patch.members.len() == patch.mesh.cell_count() {
            return (cells.iter().map(|&cell| [cell; 2]).collect(), (0..cells.len() as u32).collect());
        }
        patch.members.iter().filter_map(|&member| Some((member, cells.binary_search(&member[0]).ok()? as u32))).unzip()
    }

    /// Adds the matrices in the lanes of `local`, whose entries are at `positions`.
    pub fn scatter(&mut self, slots: &[u32], local: &[Pack], positions: &[u32]) {
        let (Pattern { test, trial, .. }, plan) = (self.pattern, self.plan);
        let (test_nodes, trial_nodes, width) = (test.nodes(), trial.nodes().len(), self.trial_dofs.len());
        let last_cell = plan.cells[slots[slots.len() - 1] as usize] as usize;
        let reach = self.starts[test.dofs_before(last_cell + 1).min(plan.rows.end) - plan.rows.start] - self.starts[0];
        if self.cleared < reach {
            self.values[self.cleared..reach].fill(0.0);
            self.cleared = reach;
        }
        self.columns.resize(width, 0);
        for (lane, &slot) in slots.iter().enumerate().take(unisolve_elements::LANES) {
            let offsets = plan.offsets[slot as usize * test_nodes.len() * trial_nodes..].chunks_exact(trial_nodes);
            for ((node, &start), offsets) in
                test_nodes.iter().zip(test.starts(plan.cells[slot as usize] as usize)).zip(offsets)
            {
                let first_row = (start as usize).wrapping_sub(plan.rows.start);
                if first_row >= plan.rows.len() {
                    continue;
                }
                if width > trial_nodes {
                    self.columns
                        .iter_mut()
                        .zip(self.trial_dofs)
                        .for_each(|(column, &(b, j))| *column = offsets[b as usize] + j);
                }
                let columns = if width > trial_nodes { &self.columns[..] } else { offsets };
                for (row, i) in (first_row..).zip(node.dofs.clone()) {
                    let values = &mut self.values[self.starts[row] - self.starts[0]..];
                    for (&column, &at) in columns.iter().zip(&positions[i * width..][..width]) {
                        values[column as usize] += local[at as usize].0[lane];
                    }
                }
            }
        }
    }
}
