//! The unknowns of one field on this process, and how the ranks share them.
//!
//! Constraints are found on the whole mesh, because a part may touch a boundary in just an edge or a point. Each rank
//! then keeps the rows of u₀ and P that its cells reach.

use super::{
    constraints::Constraints,
    domain::{Domain, Share},
    numbering::Space,
};
use crate::{
    Result,
    algebra::{build, row},
    cluster::{Layout, Ranks},
};
use std::rc::Rc;

/// The constraints of a field on the cells of this process.
#[derive(Clone)]
pub(crate) struct Unknowns {
    pub constraints: Constraints,
    /// `None` if this process is alone.
    pub layout: Option<Rc<Layout>>,
}

impl Unknowns {
    /// The share of `domain` in constraints on its whole mesh.
    pub fn new(whole: Constraints, domain: &Domain) -> Result<Self> {
        let Some(share) = domain.share() else {
            return Ok(Self {
                constraints: whole,
                layout: None,
            });
        };
        let space = Space::on(domain, whole.space.element())?;
        let mut in_whole = vec![0; space.dofs()];
        for (own, &cell) in share.cells.iter().enumerate() {
            for (own, dof) in space.dofs_of(own).zip(whole.space.dofs_of(cell as usize)) {
                in_whole[own] = dof;
            }
        }
        let whole_basis = &whole.basis;
        let entries = |dof: usize| row(whole_basis, in_whole[dof]);
        let mut touched: Vec<usize> = (0..space.dofs())
            .flat_map(entries)
            .map(|(unknown, _)| unknown)
            .collect();
        touched.sort_unstable();
        touched.dedup();
        let basis = build(space.dofs(), touched.len(), |dof, sum| {
            for (unknown, value) in entries(dof) {
                sum.add(touched.partition_point(|&other| other < unknown), value);
            }
        });

        let restrict = |values: &[f64]| in_whole.iter().map(|&dof| values[dof]).collect();
        if let Some(masses) = whole.space.known_masses().get().filter(|_| !whole.is_plain) {
            // The columns of the basis are orthogonal in these weights, and not in the part's own.
            space.known_masses().get_or_init(|| restrict(masses));
        }
        Ok(Self {
            layout: Some(lay_out(&whole, share, &touched)),
            constraints: Constraints {
                space,
                lift: restrict(&whole.lift),
                basis,
                ..whole
            },
        })
    }

    pub fn space(&self) -> &Space {
        &self.constraints.space
    }

    pub fn domain(&self) -> &Domain {
        self.space().domain()
    }

    pub fn ranks(&self) -> Ranks {
        self.domain().ranks()
    }

    /// Their number on this process.
    pub fn count(&self) -> usize {
        self.constraints.unknowns()
    }

    /// Their number on the whole mesh.
    pub fn total(&self) -> usize {
        self.layout
            .as_ref()
            .map_or(self.count(), |layout| layout.total())
    }

    /// The layout of unknowns that ranks share.
    pub fn shared(&self) -> &Rc<Layout> {
        self.layout.as_ref().expect("ranks share these unknowns")
    }

    /// The sum of the ranks' shares of a load, on every rank that has the unknown.
    pub fn summed(&self, shares: Vec<f64>) -> Vec<f64> {
        match &self.layout {
            Some(layout) => layout.spread(&layout.collect(&shares)),
            None => shares,
        }
    }
}

/// Numbers all unknowns rank by rank, and gives the numbers of the `touched` ones, which ascend.
fn lay_out(whole: &Constraints, share: &Share, touched: &[usize]) -> Rc<Layout> {
    // An unknown belongs to the rank of the first cell that has it, which spreads the shared ones about evenly.
    let mut owners = vec![0; whole.unknowns()];
    for (cell, &rank) in share.owners.iter().enumerate() {
        for dof in whole.space.dofs_before(cell)..whole.space.dofs_before(cell + 1) {
            for (unknown, _) in row(&whole.basis, dof) {
                owners[unknown] = rank as usize;
            }
        }
    }
    let mut offsets = vec![0; share.world.size() + 1];
    owners.iter().for_each(|&owner| offsets[owner + 1] += 1);
    for rank in 0..share.world.size() {
        offsets[rank + 1] += offsets[rank];
    }
    let mut next = offsets.clone();
    let mut numbers = Vec::with_capacity(touched.len());
    for (unknown, &owner) in owners.iter().enumerate() {
        if touched.get(numbers.len()) == Some(&unknown) {
            numbers.push(next[owner]);
        }
        next[owner] += 1;
    }
    Layout::new(share.world, numbers, offsets)
}
