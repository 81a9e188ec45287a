//! The sparsity pattern of one stripe of rows, and where each local matrix goes in it.
//!
//! A local matrix couples the test functions of one cell with the trial functions of one cell, which is the same one
//! except in an integral over inner facets. All rows of a node have the same columns, so the work is done by nodes.

use crate::{Error, Result, space::Space};
use std::ops::Range;

/// The cell of a local matrix's rows, and the cell of its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Coupling {
    pub test: u32,
    pub trial: u32,
}

impl Coupling {
    /// That of a cell with itself.
    pub fn within(cell: usize) -> Self {
        Self {
            test: cell as u32,
            trial: cell as u32,
        }
    }
}

/// Where the local matrices go in one stripe.
pub(super) struct Plan {
    pub rows: Range<usize>,
    /// Those that touch the rows, ascending. A *slot* is a position in this list.
    pub couplings: Vec<Coupling>,
    /// Where the offsets of each slot begin.
    firsts: Vec<usize>,
    /// By slot, test node and trial node: where the trial node starts within the test node's rows.
    /// They are short because touching new memory is most of what a first assembly costs.
    offsets: Vec<u16>,
}

/// A trial node as one coupling has it.
#[derive(Clone, Copy, Default)]
struct Incidence {
    slot: u32,
    /// Among the nodes of the trial cell.
    node: u32,
}

/// The incidences of a stripe, sorted by the first column of their node.
struct ByColumn {
    incidences: Vec<Incidence>,
    /// Where those of each column end.
    ends: Vec<u32>,
}

/// The first row of a test node, while the trial nodes are added to it.
#[derive(Clone, Copy)]
struct GrowingRow {
    /// The first column of the latest.
    latest: u32,
    length: u32,
}

/// The first degree of freedom of each node of a cell.
#[inline]
fn starts_of(space: &Space, cell: u32) -> &[u32] {
    space.block_of(cell as usize).starts(cell as usize)
}

impl Plan {
    /// For the rows that `own_cells` are the first to reach. `across` lists the couplings of different cells.
    ///
    /// It comes with the length of the first row of each node, and a zero for each of its other rows.
    pub fn new(
        test: &Space,
        trial: &Space,
        across: &[Coupling],
        own_cells: Range<usize>,
    ) -> Result<(Self, Vec<u16>)> {
        let mut plan = Self {
            rows: test.dofs_before(own_cells.start)..test.dofs_before(own_cells.end),
            couplings: Vec::new(),
            firsts: Vec::new(),
            offsets: Vec::new(),
        };
        // No earlier cell reaches these rows.
        let within = (own_cells.start..test.mesh().cell_count()).map(Coupling::within);
        let touches = |coupling: &Coupling| {
            let mut starts = starts_of(test, coupling.test).iter();
            starts.any(|&start| plan.local_row(start).is_some())
        };
        plan.couplings = within
            .chain(across.iter().copied())
            .filter(touches)
            .collect();
        if !across.is_empty() {
            plan.couplings.sort_unstable();
        }
        let mut total = 0;
        plan.firsts.reserve_exact(plan.couplings.len());
        for coupling in &plan.couplings {
            plan.firsts.push(total);
            total += starts_of(test, coupling.test).len() * starts_of(trial, coupling.trial).len();
        }
        plan.offsets = crate::memory::zeros(total);
        let lengths = plan.place_nodes(test, trial)?;
        Ok((plan, lengths))
    }

    /// The place within the stripe of a global row, if it has one.
    #[inline]
    pub fn local_row(&self, row: u32) -> Option<usize> {
        Some((row as usize).wrapping_sub(self.rows.start)).filter(|&local| local < self.rows.len())
    }

    /// The offsets from those of one slot on, by test node and then trial node.
    #[inline]
    pub fn offsets(&self, slot: usize) -> &[u16] {
        &self.offsets[self.firsts[slot]..]
    }

    /// A counting sort.
    fn by_column(&self, trial: &Space) -> ByColumn {
        let mut ends = vec![0u32; trial.dofs() + 1];
        for coupling in &self.couplings {
            for &start in starts_of(trial, coupling.trial) {
                ends[start as usize + 1] += 1;
            }
        }
        for column in 0..trial.dofs() {
            ends[column + 1] += ends[column];
        }
        // Each entry now says where its column begins, and moves on to its end as the column is filled.
        let mut incidences = crate::memory::zeros(ends[trial.dofs()] as usize);
        for (slot, coupling) in (0..).zip(&self.couplings) {
            for (node, &start) in (0..).zip(starts_of(trial, coupling.trial)) {
                let end = &mut ends[start as usize];
                incidences[*end as usize] = Incidence { slot, node };
                *end += 1;
            }
        }
        ByColumn { incidences, ends }
    }

    /// Fills in the offsets, and gives those lengths.
    ///
    /// The trial nodes are taken in ascending order, and each is appended to the rows that it meets. So the rows need
    /// no sorting, and a row that meets a node again has it last.
    fn place_nodes(&mut self, test: &Space, trial: &Space) -> Result<Vec<u16>> {
        let ByColumn { incidences, ends } = self.by_column(trial);
        // One more stands for all rows of other stripes, which saves a branch.
        let elsewhere = self.rows.len();
        let mut rows = vec![
            GrowingRow {
                latest: u32::MAX,
                length: 0
            };
            elsewhere + 1
        ];
        let first_row = self.rows.start;
        let mut done = 0;
        for (column, &end) in (0..).zip(&ends) {
            for &Incidence { slot, node } in &incidences[done..end as usize] {
                let coupling = self.couplings[slot as usize];
                let nodes = &trial.block_of(coupling.trial as usize).nodes;
                let size = nodes[node as usize].dofs.len() as u32;
                let mut at = self.firsts[slot as usize] + node as usize;
                for &start in starts_of(test, coupling.test) {
                    let row = &mut rows[(start as usize).wrapping_sub(first_row).min(elsewhere)];
                    let length = row.length + size * u32::from(row.latest != column);
                    *row = GrowingRow {
                        latest: column,
                        length,
                    };
                    self.offsets[at] = (length - size) as u16;
                    at += nodes.len();
                }
            }
            done = end as usize;
        }

        let length = |(row, own): (usize, &GrowingRow)| {
            u16::try_from(own.length).map_err(|_| too_long(test, row, own.length))
        };
        (first_row..).zip(&rows[..elsewhere]).map(length).collect()
    }

    /// Writes the column of each entry of the stripe. `lengths` came with the plan, and `starts` are those of its rows.
    pub fn write_columns(
        &self,
        [test, trial]: [&Space; 2],
        lengths: &[u16],
        starts: &[usize],
        indices: &mut [u32],
    ) {
        for (slot, coupling) in self.couplings.iter().enumerate() {
            let tests = test.block_of(coupling.test as usize);
            let trials = trial.block_of(coupling.trial as usize);
            let columns = trials.starts(coupling.trial as usize);
            let has_single_columns = columns.len() == trials.element.dofs();
            let offsets = self.offsets(slot).chunks_exact(columns.len());
            for (&row, offsets) in tests.starts(coupling.test as usize).iter().zip(offsets) {
                let Some(row) = self.local_row(row) else {
                    continue;
                };
                let own = &mut indices[starts[row] - starts[0]..];
                if has_single_columns {
                    for (&offset, &column) in offsets.iter().zip(columns) {
                        own[offset as usize] = column;
                    }
                    continue;
                }
                for ((&offset, &first), node) in offsets.iter().zip(columns).zip(&trials.nodes) {
                    for (index, column) in own[offset as usize..][..node.dofs.len()]
                        .iter_mut()
                        .zip(first..)
                    {
                        *index = column;
                    }
                }
            }
        }
        // The other rows of a node repeat the first.
        for row in (0..lengths.len()).filter(|&row| lengths[row] == 0) {
            let [before, own] = [row - 1, row].map(|row| starts[row] - starts[0]);
            indices.copy_within(before..own, own);
        }
    }
}

#[cold]
fn too_long(test: &Space, row: usize, length: u32) -> Error {
    let mut cells = 0..test.mesh().cell_count();
    let cell = cells
        .find(|&cell| test.dofs_before(cell + 1) > row)
        .unwrap_or(0);
    Error::new(format!(
        "a degree of freedom of cell {} is coupled to {length} others, above the limit of {}",
        test.mesh().tag(cell),
        u16::MAX
    ))
}
