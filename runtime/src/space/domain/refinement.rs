//! Refines a domain. Each rank cuts its own cells, and all then agree on the new vertices.

use super::share::Domain;
use crate::{
    Result,
    cluster::{Ranks, World},
    mesh::{Cuts, Lineage, Offspring, Point, VertexId},
};

impl Domain {
    /// With every edge halved `levels` times.
    pub fn refined(&self, levels: usize) -> Result<Self> {
        match self.ranks() {
            _ if levels == 0 => Ok(self.clone()),
            Ranks::Alone => Ok(Self::entire(&self.mesh().refine_uniformly(levels)?)),
            Ranks::Shared(world) => {
                self.admit_refinement(levels)?;
                self.adopt(self.mesh().subdivided(levels), world)
            }
        }
    }

    /// Refuses a refinement that would be too large for some rank.
    pub fn admit_refinement(&self, levels: usize) -> Result<()> {
        self.ranks().agree(self.mesh().admit_refinement(levels))
    }

    /// With the marked cells bisected, and as many others as keep the whole mesh conforming.
    pub fn bisected(&self, marked: &[usize]) -> Result<Self> {
        let ranks @ Ranks::Shared(world) = self.ranks() else {
            return Ok(Self::entire(&self.mesh().bisect(marked)?));
        };
        // Each round carries the closure at least one rank further. No rank makes a cut that the whole would not need.
        let mut demanded = Cuts::default();
        loop {
            let bisection = ranks.agree(self.mesh().bisection(marked, &demanded))?;
            let made = |cell: usize| bisection.cuts.get(&cell).map_or(&[][..], Vec::as_slice);
            let mut is_complete = true;
            for (ghost, cuts) in self.to_ghosts(|cell| made(cell).to_vec()) {
                is_complete &= cuts.iter().all(|cut| made(ghost).contains(cut));
                demanded.insert(ghost, cuts);
            }
            if ranks.all(is_complete) {
                let number = |position: usize| (position * ranks.count() + ranks.own()) as u64;
                return self.adopt(bisection.offspring(number), world);
            }
        }
    }

    /// The domain of the finer cells that all ranks have made.
    fn adopt(&self, offspring: Offspring, world: World) -> Result<Self> {
        let (mesh, ranks) = (self.mesh(), self.ranks());
        let Offspring {
            mut draft,
            lineages,
            proposals,
            cell_ids,
        } = offspring;
        let keys = |name: fn(VertexId) -> u64| {
            lineages.iter().map(move |lineage: &Lineage| {
                let terms = lineage
                    .iter()
                    .map(|&(vertex, weight)| (name(mesh.vertex_id(vertex)), weight));
                let mut key: Vec<(u64, usize)> = terms.collect();
                key.sort_unstable();
                key
            })
        };
        // The place goes with the number, since cells round it differently and bisection compares lengths exactly.
        let proposals = proposals.into_iter().zip(draft.points.iter().copied());
        let keep_lowest = |known: &mut (u64, Point), other: (u64, Point)| {
            if other.0 < known.0 {
                *known = other;
            }
        };
        let numbers: Vec<u64>;
        (numbers, draft.points) = ranks
            .merged(keys(|id| id.number).zip(proposals), keep_lowest)
            .into_iter()
            .unzip();
        let classes = match mesh.is_periodic() {
            true => ranks.lowest(keys(|id| id.class).zip(numbers.iter().copied())),
            false => numbers.clone(),
        };
        drop(lineages);
        let id = |(class, number)| VertexId { class, number };
        let vertex_ids: Vec<VertexId> = classes.into_iter().zip(numbers).map(id).collect();
        let part = draft.build_part(mesh.surroundings(), &vertex_ids, &cell_ids);
        Self::rebalance(ranks.agree(part)?, world)
    }
}
