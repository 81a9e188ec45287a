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

/// The rows of one test node.
pub(super) struct NodeRows {
    pub count: usize,
    /// The entries in each.
    pub length: usize,
    /// The trial nodes in each.
    pub neighbours: usize,
}

/// The columns of one stripe, by nodes.
pub(super) struct Columns {
    /// The test nodes, in the order of their rows.
    pub nodes: Vec<NodeRows>,
    /// For one test node after another, the first column of each of its trial nodes, ascending.
    starts: Vec<u32>,
    /// At the first column of each trial node, its size.
    sizes: Vec<u16>,
}

/// A test node as one coupling has it.
#[derive(Clone, Copy, Default)]
struct Incidence {
    slot: u32,
    /// Among the nodes of the test cell.
    node: u32,
}

/// The incidences of a stripe, sorted by the first row of their node.
struct ByRow {
    incidences: Vec<Incidence>,
    /// Where those of each row end.
    ends: Vec<u32>,
}

/// The first degree of freedom of each node of a cell.
#[inline]
fn starts_of(space: &Space, cell: u32) -> &[u32] {
    space.block_of(cell as usize).starts(cell as usize)
}

impl Plan {
    /// For the rows that `own_cells` are the first to reach. `across` lists the couplings of different cells.
    pub fn new(
        test: &Space,
        trial: &Space,
        across: &[Coupling],
        own_cells: Range<usize>,
    ) -> Result<(Self, Columns)> {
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
        let columns = plan.place_nodes(test, trial)?;
        Ok((plan, columns))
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
    fn by_row(&self, test: &Space) -> ByRow {
        let mut ends = vec![0u32; self.rows.len() + 1];
        for coupling in &self.couplings {
            for &start in starts_of(test, coupling.test) {
                if let Some(row) = self.local_row(start) {
                    ends[row + 1] += 1;
                }
            }
        }
        for row in 0..self.rows.len() {
            ends[row + 1] += ends[row];
        }
        // Each entry now says where its row begins, and moves on to its end as the row is filled.
        let mut incidences = crate::memory::zeros(ends[self.rows.len()] as usize);
        for (slot, coupling) in (0..).zip(&self.couplings) {
            for (node, &start) in (0..).zip(starts_of(test, coupling.test)) {
                if let Some(row) = self.local_row(start) {
                    incidences[ends[row] as usize] = Incidence { slot, node };
                    ends[row] += 1;
                }
            }
        }
        ByRow { incidences, ends }
    }

    /// Finds the trial nodes in the rows of each test node, and fills in the offsets.
    fn place_nodes(&mut self, test: &Space, trial: &Space) -> Result<Columns> {
        let by_row = self.by_row(test);
        let mut columns = Columns {
            nodes: Vec::new(),
            starts: crate::memory::with_capacity(self.offsets.len()),
            sizes: vec![0; trial.dofs()],
        };
        for coupling in &self.couplings {
            let block = trial.block_of(coupling.trial as usize);
            for (&start, node) in block
                .starts(coupling.trial as usize)
                .iter()
                .zip(&block.nodes)
            {
                columns.sizes[start as usize] = node.dofs.len() as u16;
            }
        }
        let most_nodes = trial
            .blocks()
            .iter()
            .map(|block| block.nodes.len())
            .fold(0, usize::max);
        // For each trial node of the row at hand: first which candidate stands for it, and then its place in the row.
        let mut places = vec![0u32; trial.dofs()];
        let mut neighbours = Vec::new();
        let mut trial_starts = Vec::new();
        let mut row = 0;
        let mut done = 0;
        while row < self.rows.len() {
            let incident = &by_row.incidences[done..by_row.ends[row] as usize];
            trial_starts.clear();
            trial_starts.extend(
                incident
                    .iter()
                    .map(|at| starts_of(trial, self.couplings[at.slot as usize].trial)),
            );

            // Of equal candidates, the last wins. Keeping it takes no branch, and since a cell's marks are all read before
            // its nodes are written, no read waits to learn where the last write went.
            neighbours.resize(neighbours.len().max(incident.len() * most_nodes), 0);
            let mut candidate = 0;
            for &starts in &trial_starts {
                for &start in starts {
                    places[start as usize] = candidate;
                    candidate += 1;
                }
            }
            let mut count = 0;
            candidate = 0;
            for &starts in &trial_starts {
                // One bit for each node, of which a hexahedron has 27.
                let mut winners = 0u32;
                for (node, &start) in starts.iter().enumerate() {
                    winners |= u32::from(places[start as usize] == candidate) << node;
                    candidate += 1;
                }
                while winners != 0 {
                    neighbours[count] = starts[winners.trailing_zeros() as usize];
                    count += 1;
                    winners &= winners - 1;
                }
            }
            neighbours[..count].sort_unstable();
            let mut length = 0;
            for &start in &neighbours[..count] {
                places[start as usize] = length as u32;
                length += usize::from(columns.sizes[start as usize]);
            }
            let cell = self.couplings[incident[0].slot as usize].test as usize;
            if length > usize::from(u16::MAX) {
                return Err(Error::new(format!(
                    "a degree of freedom of cell {} is coupled to {length} others, above the limit of {}",
                    test.mesh().tag(cell),
                    u16::MAX
                )));
            }
            for (at, &starts) in incident.iter().zip(&trial_starts) {
                let first = self.firsts[at.slot as usize] + at.node as usize * starts.len();
                for (offset, &start) in self.offsets[first..].iter_mut().zip(starts) {
                    *offset = places[start as usize] as u16;
                }
            }

            let size = test.block_of(cell).nodes[incident[0].node as usize]
                .dofs
                .len();
            columns.starts.extend_from_slice(&neighbours[..count]);
            columns.nodes.push(NodeRows {
                count: size,
                length,
                neighbours: count,
            });
            done += incident.len();
            row += size;
        }
        Ok(columns)
    }
}

impl Columns {
    /// Writes the column of each entry of the stripe.
    pub fn write(&self, mut indices: &mut [u32]) {
        let mut starts = &self.starts[..];
        for node in &self.nodes {
            let rows = indices
                .split_off_mut(..node.count * node.length)
                .expect("the lengths add up");
            let own = starts
                .split_off(..node.neighbours)
                .expect("the lengths add up");
            if node.length == node.neighbours {
                rows[..node.length].copy_from_slice(own);
            } else {
                let mut rest = &mut rows[..];
                for &start in own {
                    let size = usize::from(self.sizes[start as usize]);
                    let of_node = rest.split_off_mut(..size).expect("the lengths add up");
                    for (column, index) in (start..).zip(of_node) {
                        *index = column;
                    }
                }
            }
            for row in 1..node.count {
                rows.copy_within(..node.length, row * node.length);
            }
        }
    }
}
