//! The unknowns of one rank.

use super::Layout;
use crate::{
    Mesh, Result, Space,
    algebra::{build, row},
    space::Constraints,
};
use std::rc::Rc;

impl Constraints {
    /// The same constraints on `mesh`, which is theirs or a part of it.
    ///
    /// They are found on the whole mesh, because a part may touch a boundary in just an edge or a point.
    pub fn on(self, mesh: &Mesh) -> Result<Self> {
        let Some(part) = mesh.part().filter(|_| self.layout.is_none()) else {
            return Ok(self);
        };
        let whole = &self.space;
        let space = Space::new(mesh, self.space.element())?;
        let mut dofs = vec![0; space.dofs()];
        for (own, &cell) in part.cells.iter().enumerate() {
            space
                .cell_dofs(own)
                .zip(whole.cell_dofs(cell as usize))
                .for_each(|(own, dof)| dofs[own] = dof);
        }
        let unknowns_of = |dof: usize| row(&self.basis, dof).map(|entry| entry.0);
        let mut touched: Vec<usize> = dofs.iter().flat_map(|&dof| unknowns_of(dof)).collect();
        touched.sort_unstable();
        touched.dedup();

        // An unknown belongs to the rank of the first cell that has it, which spreads the shared ones about evenly.
        let mut owners = vec![0; self.unknowns()];
        for (cell, &rank) in part.ranks.iter().enumerate() {
            let new = whole.dofs_before(cell)..whole.dofs_before(cell + 1);
            new.flat_map(unknowns_of)
                .for_each(|unknown| owners[unknown] = rank);
        }
        let mut counts = vec![0; part.world.size()];
        let mut places = Vec::with_capacity(touched.len());
        for (unknown, &owner) in owners.iter().enumerate() {
            places.extend(
                (touched.get(places.len()) == Some(&unknown))
                    .then_some((owner, counts[owner as usize])),
            );
            counts[owner as usize] += 1;
        }
        let mut offsets = vec![0];
        counts
            .iter()
            .for_each(|count| offsets.push(offsets[offsets.len() - 1] + count));
        let numbers = places
            .iter()
            .map(|&(owner, place)| offsets[owner as usize] + place)
            .collect();

        let whole_basis = &self.basis;
        let basis = build(dofs.len(), touched.len(), |dof, sum| {
            row(whole_basis, dofs[dof])
                .for_each(|(j, value)| sum.add(touched.partition_point(|&k| k < j), value))
        });
        let restrict = |values: &[f64]| dofs.iter().map(|&dof| values[dof]).collect();
        if !self.is_plain {
            // The columns of the basis are orthogonal in these weights, and not in the part's own.
            space.set_mass_diagonal(restrict(whole.mass_diagonal()?));
        }
        let lift = restrict(&self.lift);
        let layout = Some(Layout::new(part.world, numbers, offsets));
        Ok(Self {
            space,
            lift,
            basis,
            layout,
            ..self
        })
    }

    /// The layout of constraints that are on a part.
    pub fn shared(&self) -> &Rc<Layout> {
        self.layout.as_ref().expect("the constraints are on a part")
    }

    /// The unknowns on the whole mesh.
    pub fn all_unknowns(&self) -> usize {
        self.layout
            .as_ref()
            .map_or(self.unknowns(), |layout| layout.total())
    }

    /// The sum of the ranks' shares of a load, on every rank that has the unknown.
    pub fn summed(&self, shares: Vec<f64>) -> Vec<f64> {
        match &self.layout {
            Some(layout) => layout.spread(&layout.collect(&shares)),
            None => shares,
        }
    }
}
