//! The sparsity pattern of a block, and adding cell matrices into it without locks.
//!
//! The rows are cut into stripes, one task each. A task computes every cell that touches its stripe, so the few
//! cells on a border are computed twice, and each entry is summed in the order of the cells whatever the cut.

use super::Patch;
use crate::{Error, Matrix, Result, Space, algebra::from_parts};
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
    /// They are short because touching new memory is most of what a first assembly costs.
    offsets: Vec<u16>,
}

/// The rows of one test node.
struct NodeRows {
    count: usize,
    length: usize,
    /// The number of trial nodes in them.
    neighbours: usize,
}

/// The test nodes of a stripe, the first column of each of their trial nodes, and at that column the node's size.
struct Columns {
    nodes: Vec<NodeRows>,
    starts: Vec<u32>,
    sizes: Vec<u16>,
}

pub(super) struct Pattern {
    test: Space,
    trial: Space,
    plans: Vec<Plan>,
}

fn plan(test: &Space, trial: &Space, own_cells: Range<usize>) -> Result<(Plan, Columns)> {
    let rows = test.dofs_before(own_cells.start)..test.dofs_before(own_cells.end);
    let test_nodes = test.nodes();
    let trial_nodes = trial.nodes();
    let local_row = |start: u32| {
        Some((start as usize).wrapping_sub(rows.start)).filter(|&row| row < rows.len())
    };
    let touches = |&cell: &usize| {
        test.starts(cell)
            .iter()
            .any(|&start| local_row(start).is_some())
    };
    let cells: Vec<u32> = (own_cells.start..test.mesh().cell_count())
        .filter(touches)
        .map(|cell| cell as u32)
        .collect();

    // Sort the pairs (cell, test node) by row.
    let pairs = || {
        cells.iter().enumerate().flat_map(|(k, &cell)| {
            test.starts(cell as usize)
                .iter()
                .enumerate()
                .map(move |(a, &start)| (k, a, start))
        })
    };
    let mut ends = vec![0u32; rows.len() + 1];
    pairs()
        .filter_map(|pair| local_row(pair.2))
        .for_each(|row| ends[row + 1] += 1);
    (0..rows.len()).for_each(|row| ends[row + 1] += ends[row]);
    let mut sorted = vec![(0u32, 0u32); ends[rows.len()] as usize];
    pairs().for_each(|(k, a, start)| {
        if let Some(row) = local_row(start) {
            sorted[ends[row] as usize] = (k as u32, a as u32);
            ends[row] += 1;
        }
    });

    let mut sizes = vec![0; trial.dofs()];
    for (&start, node) in cells
        .iter()
        .flat_map(|&cell| trial.starts(cell as usize).iter().zip(trial_nodes))
    {
        sizes[start as usize] = node.dofs.len() as u16;
    }
    let mut offsets = vec![0; cells.len() * test_nodes.len() * trial_nodes.len()];
    let mut columns = Columns {
        nodes: Vec::new(),
        starts: Vec::with_capacity(sorted.len() * trial_nodes.len()),
        sizes,
    };
    // For each trial node, the last row that met it, counted from 1, and its place in that row.
    let mut neighbours = Vec::new();
    let mut met = vec![0; trial.dofs()];
    let mut places = vec![0; trial.dofs()];
    let mut row = 0;
    let mut first_pair = 0;
    while row < rows.len() {
        let incident = &sorted[first_pair..ends[row] as usize];
        let starts_of = |k: u32| trial.starts(cells[k as usize] as usize);
        neighbours.resize(neighbours.len().max(incident.len() * trial_nodes.len()), 0);
        let mut count = 0;
        let mut length = 0;
        let stamp = row as u32 + 1;
        for &(k, _) in incident {
            for &start in starts_of(k) {
                neighbours[count] = start;
                count += usize::from(std::mem::replace(&mut met[start as usize], stamp) != stamp);
            }
        }
        neighbours[..count].sort_unstable();
        for &start in &neighbours[..count] {
            places[start as usize] = length as u16;
            length += usize::from(columns.sizes[start as usize]);
        }
        if length > usize::from(u16::MAX) {
            let tag = test.mesh().tag(cells[incident[0].0 as usize] as usize);
            return Err(Error::new(format!(
                "a degree of freedom of cell {tag} is coupled to {length} others, above the limit of {}",
                u16::MAX
            )));
        }
        columns.starts.extend_from_slice(&neighbours[..count]);
        for &(k, a) in incident {
            let target =
                &mut offsets[(k as usize * test_nodes.len() + a as usize) * trial_nodes.len()..];
            target
                .iter_mut()
                .zip(starts_of(k))
                .for_each(|(offset, &start)| *offset = places[start as usize]);
        }
        let size = test_nodes[incident[0].1 as usize].dofs.len();
        columns.nodes.push(NodeRows {
            count: size,
            length,
            neighbours: count,
        });
        first_pair = ends[row] as usize;
        row = row + size;
    }
    Ok((
        Plan {
            rows,
            cells,
            offsets,
        },
        columns,
    ))
}

/// Cuts `items` into consecutive parts of the given lengths.
fn split<T>(mut items: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths
        .map(|length| items.split_off_mut(..length).expect("the lengths add up"))
        .collect()
}

impl Pattern {
    /// The pattern, and a matrix of zeros that has it.
    pub fn new(test: &Space, trial: &Space) -> Result<(Self, Matrix)> {
        let cells = test.mesh().cell_count();
        let entries = (cells * test.element().dofs() * trial.element().dofs()) as f64;
        crate::memory::ensure(
            9.0 * entries,
            &format!("a matrix with {} rows", test.dofs()),
        )?;
        let stripes = rayon::current_num_threads().min(cells.div_ceil(MIN_STRIPE_CELLS));
        // The cells on a border fall to the earlier stripe with their rows, so equal rows are equal work.
        let cut = |s: usize| {
            if s == stripes {
                cells
            } else {
                test.cells_reaching(s * test.dofs() / stripes)
            }
        };
        let stripe = |s: usize| plan(test, trial, cut(s)..cut(s + 1));
        let (plans, columns): (Vec<Plan>, Vec<Columns>) = (0..stripes)
            .into_par_iter()
            .map(stripe)
            .collect::<Result<_>>()?;
        let mut starts = Vec::with_capacity(test.dofs() + 1);
        starts.push(0);
        for node in columns.iter().flat_map(|columns| &columns.nodes) {
            (0..node.count).for_each(|_| starts.push(starts[starts.len() - 1] + node.length));
        }
        let mut indices = vec![0; starts[test.dofs()]];
        let parts = split(
            &mut indices,
            plans
                .iter()
                .map(|plan| starts[plan.rows.end] - starts[plan.rows.start]),
        );
        parts
            .into_par_iter()
            .zip(columns)
            .for_each(|(mut part, columns)| {
                let mut starts = &columns.starts[..];
                let sizes = columns.sizes;
                for NodeRows {
                    count,
                    length,
                    neighbours,
                } in columns.nodes
                {
                    let rows = part.split_off_mut(..count * length);
                    let own = starts.split_off(..neighbours);
                    let (rows, own) = rows.zip(own).expect("the lengths add up");
                    if length == neighbours {
                        rows[..length].copy_from_slice(own);
                    } else {
                        let all = own
                            .iter()
                            .flat_map(|&start| start..start + u32::from(sizes[start as usize]));
                        all.enumerate().for_each(|(at, column)| rows[at] = column);
                    }
                    (1..count).for_each(|row| rows.copy_within(..length, row * length));
                }
            });
        let values = vec![0.0; indices.len()];
        Ok((
            Self {
                test: test.clone(),
                trial: trial.clone(),
                plans,
            },
            from_parts(trial.dofs(), starts, indices, values),
        ))
    }

    /// Overwrites the values of a matrix that has this pattern with what `add` scatters.
    pub fn fill(
        &self,
        matrix: &mut Matrix,
        add: impl Fn(&mut Stripe) -> Result<()> + Sync,
    ) -> Result<()> {
        let columns = matrix.cols();
        let (starts, indices, mut values) =
            std::mem::replace(matrix, Matrix::zero((0, 0))).into_raw_storage();
        let parts = split(
            &mut values,
            self.plans
                .iter()
                .map(|plan| starts[plan.rows.end] - starts[plan.rows.start]),
        );
        let trial_nodes = self.trial.nodes().iter().enumerate();
        let trial_dofs: Vec<(u16, u16)> = trial_nodes
            .flat_map(|(b, node)| (0..node.dofs.len() as u16).map(move |j| (b as u16, j)))
            .collect();
        let outcomes = parts
            .into_par_iter()
            .zip(&self.plans)
            .map(|(values, plan)| {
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
    trial_dofs: &'a [(u16, u16)],
    columns: Vec<u16>,
}

impl Stripe<'_> {
    /// The members of `patch` that touch these rows, and the slot of each for [`Self::scatter`].
    pub fn among(&self, patch: &Patch) -> (Vec<[u32; 2]>, Vec<u32>) {
        let cells = &self.plan.cells;
        if !patch.is_facets() && patch.members.len() == patch.mesh.cell_count() {
            return (
                cells.iter().map(|&cell| [cell; 2]).collect(),
                (0..cells.len() as u32).collect(),
            );
        }
        patch
            .members
            .iter()
            .filter_map(|&member| Some((member, cells.binary_search(&member[0]).ok()? as u32)))
            .unzip()
    }

    /// Adds the matrices in the lanes of `local`, whose entries are at `positions`.
    pub fn scatter(&mut self, slots: &[u32], local: &[Pack], positions: &[u32]) {
        let Pattern { test, trial, .. } = self.pattern;
        let plan = self.plan;
        let test_nodes = test.nodes();
        let trial_nodes = trial.nodes().len();
        let width = self.trial_dofs.len();
        let last_cell = plan.cells[slots[slots.len() - 1] as usize] as usize;
        let reach = self.starts
            [test.dofs_before(last_cell + 1).min(plan.rows.end) - plan.rows.start]
            - self.starts[0];
        if self.cleared < reach {
            self.values[self.cleared..reach].fill(0.0);
            self.cleared = reach;
        }
        self.columns.resize(width, 0);
        for (lane, &slot) in slots.iter().enumerate().take(unisolve_elements::LANES) {
            let offsets = plan.offsets[slot as usize * test_nodes.len() * trial_nodes..]
                .chunks_exact(trial_nodes);
            for ((node, &start), offsets) in test_nodes
                .iter()
                .zip(test.starts(plan.cells[slot as usize] as usize))
                .zip(offsets)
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
                let columns = if width > trial_nodes {
                    &self.columns[..]
                } else {
                    offsets
                };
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
