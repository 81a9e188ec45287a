//! Which rank owns each degree of freedom of a space, and where that rank has it.
//!
//! A node belongs to the owner of the cell around it that has the strongest claim. A rank sees all cells around the
//! nodes of its own cells. It learns the rest through its ghosts, whose nodes their owners list in the same order.

use super::{block::SpaceBlock, domain::Domain};
use crate::cluster::{Message, Ranks};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeMap;
use std::hash::BuildHasher;

/// A rank, and the number there of a node's first degree of freedom.
type Address = (usize, u32);

/// The claim of a cell to its nodes. It is random for each run of a rank's cells, so that a cut falls to its two ranks in
/// patches: evenly, yet not so finely that their matrices have many more entries for each other.
fn claim(cell_id: u64, rank: usize) -> u64 {
    const RUN: u64 = 512;
    FxBuildHasher.hash_one((cell_id / RUN, rank))
}

/// All ranks must call its methods together, except for [`Self::owns`].
pub(crate) struct Owners {
    ranks: Ranks,
    /// The degrees of freedom on all ranks together.
    pub total: usize,
    /// By degree of freedom. It is empty for one process alone.
    is_foreign: Vec<bool>,
    /// By rank, the degrees of freedom here that it owns.
    borrowed: BTreeMap<usize, Vec<u32>>,
    /// By rank, the own ones that it has too, in its order.
    lent: BTreeMap<usize, Vec<u32>>,
}

impl Owners {
    /// For the numbered blocks of a space with this many degrees of freedom here.
    pub(super) fn new(domain: &Domain, blocks: &[SpaceBlock], dofs: usize) -> Self {
        let (mesh, ranks) = (domain.mesh(), domain.ranks());
        let mut owners = Self {
            ranks,
            total: dofs,
            is_foreign: Vec::new(),
            borrowed: BTreeMap::new(),
            lent: BTreeMap::new(),
        };
        if !domain.is_shared() {
            return owners;
        }
        let block_of = |cell: usize| &blocks[mesh.block_of(cell)];
        let mut strongest = vec![(0, 0); dofs];
        for (cell, rank) in domain.cell_owners().into_iter().enumerate() {
            let claim = (claim(mesh.cell_id(cell), rank), rank);
            block_of(cell)
                .dofs_of(cell)
                .for_each(|dof| strongest[dof] = claim.max(strongest[dof]));
        }
        owners.is_foreign = strongest
            .into_iter()
            .map(|(_, rank)| rank != ranks.own())
            .collect();

        // The first round settles the nodes of own cells, and the second passes those on.
        let mut addresses: FxHashMap<u32, (Address, usize)> = FxHashMap::default();
        for _ in 0..2 {
            let address = |&start: &u32| match owners.owns(start as usize) {
                true => Some((ranks.own(), start)),
                false => addresses.get(&start).map(|&(address, _)| address),
            };
            let of_cell = |cell: usize| -> Vec<_> {
                block_of(cell).starts(cell).iter().map(address).collect()
            };
            for (ghost, told) in domain.to_ghosts(of_cell) {
                let block = block_of(ghost);
                for ((&start, node), address) in
                    block.starts(ghost).iter().zip(&block.nodes).zip(told)
                {
                    if let Some(address) = address.filter(|_| !owners.owns(start as usize)) {
                        addresses.insert(start, (address, node.dofs.len()));
                    }
                }
            }
        }
        let mut wanted: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for (start, ((rank, there), size)) in addresses {
            owners
                .borrowed
                .entry(rank)
                .or_default()
                .extend((start..).take(size));
            wanted.entry(rank).or_default().extend((there..).take(size));
        }
        owners.lent = ranks.exchange(wanted);
        owners.total = ranks.total((0..dofs).filter(|&dof| owners.owns(dof)).count());
        owners
    }

    pub fn owns(&self, dof: usize) -> bool {
        self.is_foreign.get(dof) != Some(&true)
    }

    /// Sends something for each degree of freedom of one list by rank, and pairs what arrives with those of the other.
    fn pass<T: Message>(
        &self,
        [from, to]: [&BTreeMap<usize, Vec<u32>>; 2],
        say: impl Fn(usize) -> T,
    ) -> Vec<(usize, T)> {
        let about =
            |dofs: &[u32]| -> Vec<T> { dofs.iter().map(|&dof| say(dof as usize)).collect() };
        let arrived = self
            .ranks
            .exchange(from.iter().map(|(&rank, dofs)| (rank, about(dofs))));
        let dofs = |rank: usize| to[&rank].iter().map(|&dof| dof as usize);
        arrived
            .into_iter()
            .flat_map(|(rank, said)| dofs(rank).zip(said))
            .collect()
    }

    /// Each degree of freedom that another rank owns, with what that rank has to `say` of it.
    pub fn ask<T: Message>(&self, say: impl Fn(usize) -> T) -> Vec<(usize, T)> {
        self.pass([&self.lent, &self.borrowed], say)
    }

    /// A value for each degree of freedom, with the owner's in the place of each other rank's.
    pub fn agreed(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (dof, value) in self.ask(|dof| values[dof]) {
            values[dof] = value;
        }
        values
    }

    /// The same with the sum of all ranks' values.
    pub fn summed(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (dof, value) in self.pass([&self.borrowed, &self.lent], |dof| values[dof]) {
            values[dof] += value;
        }
        self.agreed(values)
    }
}
