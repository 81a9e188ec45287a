//! Adds local matrices into the rows that one task owns.

use super::{
    patch::{Member, Patch},
    plan::{Coupling, Plan},
};
use crate::space::{Space, SpaceBlock};
use unisolve_elements::{LANES, Pack};

/// The rows of a matrix that one task fills.
pub(super) struct Stripe<'a> {
    test: &'a Space,
    trial: &'a Space,
    plan: &'a Plan,
    /// Where each row starts among all entries of the matrix, and where the last ends.
    starts: &'a [usize],
    values: &'a mut [f64],
    /// The values up to here have been set to zero. Clearing just ahead of the sums saves a pass through memory.
    cleared: usize,
}

/// The members of a patch that touch a stripe, each with its slot in the plan.
pub(super) struct Selection {
    pub members: Vec<Member>,
    pub slots: Vec<u32>,
}

/// A trial function of a cell.
struct Column {
    node: u16,
    within_node: u16,
}

/// Adds the local matrices between two blocks of cells into a stripe.
pub(super) struct Scatter<'s, 'a> {
    stripe: &'s mut Stripe<'a>,
    test: &'a SpaceBlock,
    trial_nodes: usize,
    columns: Vec<Column>,
    /// The place of each column in the current rows.
    places: Vec<u16>,
}

impl<'a> Stripe<'a> {
    pub fn new(
        [test, trial]: [&'a Space; 2],
        plan: &'a Plan,
        starts: &'a [usize],
        values: &'a mut [f64],
    ) -> Self {
        Self {
            test,
            trial,
            plan,
            starts,
            values,
            cleared: 0,
        }
    }

    /// The members whose local matrices touch these rows.
    pub fn select(&self, patch: &Patch, coupling: impl Fn(Member) -> Coupling) -> Selection {
        let couplings = &self.plan.couplings;
        let block = &patch.mesh.blocks()[patch.sides[0].block].cells;
        let (members, slots) = if !patch.is_facets() && patch.members.len() == block.len() {
            // All cells of a block need no search.
            let own = |(slot, coupling): (u32, &Coupling)| {
                let cell = coupling.test as usize;
                (coupling.test == coupling.trial && block.contains(&cell))
                    .then(|| (Member::in_cell(cell), slot))
            };
            (0..).zip(couplings).filter_map(own).unzip()
        } else {
            let with_slot = |&member: &Member| {
                Some((
                    member,
                    couplings.binary_search(&coupling(member)).ok()? as u32,
                ))
            };
            patch.members.iter().filter_map(with_slot).unzip()
        };
        Selection { members, slots }
    }

    /// For test functions and trial functions on the given blocks of the mesh.
    pub fn scatter(&mut self, test_block: usize, trial_block: usize) -> Scatter<'_, 'a> {
        let trial = &self.trial.blocks()[trial_block];
        let mut columns = Vec::new();
        for (node, own) in (0..).zip(&trial.nodes) {
            columns
                .extend((0..own.dofs.len() as u16).map(|within_node| Column { node, within_node }));
        }
        Scatter {
            test: &self.test.blocks()[test_block],
            trial_nodes: trial.nodes.len(),
            places: vec![0; columns.len()],
            columns,
            stripe: self,
        }
    }

    /// Clears the rows that the test cell of a slot may reach.
    #[inline]
    fn clear_for(&mut self, slot: u32) {
        let cell = self.plan.couplings[slot as usize].test as usize;
        let rows = self.test.dofs_before(cell + 1).min(self.plan.rows.end) - self.plan.rows.start;
        let reach = self.starts[rows] - self.starts[0];
        if self.cleared < reach {
            self.values[self.cleared..reach].fill(0.0);
            self.cleared = reach;
        }
    }

    /// Clears the rows that nothing has reached.
    pub fn finish(self) {
        self.values[self.cleared..].fill(0.0);
    }
}

impl Scatter<'_, '_> {
    /// Adds the matrices in the lanes of `local`, whose entries are at `positions`, by rows.
    pub fn add_lanes(&mut self, slots: &[u32], local: &[Pack], positions: &[u32]) {
        self.stripe
            .clear_for(slots.iter().copied().fold(0, u32::max));
        for (lane, &slot) in slots.iter().enumerate().take(LANES) {
            self.add_entries(slot, positions, |at| local[at as usize].0[lane]);
        }
    }

    /// The same for one matrix.
    pub fn add(&mut self, slot: u32, local: &[f64], positions: &[u32]) {
        self.stripe.clear_for(slot);
        self.add_entries(slot, positions, |at| local[at as usize]);
    }

    #[inline(always)]
    fn add_entries(&mut self, slot: u32, positions: &[u32], value: impl Fn(u32) -> f64) {
        let Stripe { plan, starts, .. } = *self.stripe;
        let width = self.columns.len();
        let nodes = self.test.nodes.iter().zip(
            self.test
                .starts(plan.couplings[slot as usize].test as usize),
        );
        for ((node, &start), offsets) in
            nodes.zip(plan.offsets(slot as usize).chunks_exact(self.trial_nodes))
        {
            let Some(first_row) = plan.local_row(start) else {
                continue;
            };
            let places = if width == self.trial_nodes {
                offsets
            } else {
                for (place, column) in self.places.iter_mut().zip(&self.columns) {
                    *place = offsets[column.node as usize] + column.within_node;
                }
                &self.places
            };
            for (row, i) in (first_row..).zip(node.dofs.clone()) {
                let values = &mut self.stripe.values[starts[row] - starts[0]..];
                for (&place, &at) in places.iter().zip(&positions[i * width..][..width]) {
                    values[place as usize] += value(at);
                }
            }
        }
    }
}
