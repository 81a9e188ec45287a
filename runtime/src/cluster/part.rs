//! The cells of one rank.

use super::World;
use crate::Mesh;

/// Partitioners are not made for fewer cells on a rank than this.
const FEW_CELLS: usize = 8;

/// Where a mesh lies within a larger one.
pub(crate) struct Part {
    pub world: World,
    pub whole: Mesh,
    /// The rank of each cell of the whole.
    pub ranks: Vec<u32>,
    /// The number in the whole of each cell, ascending.
    pub cells: Vec<u32>,
}

impl Mesh {
    /// This rank's share of the cells.
    pub(crate) fn share(&self, world: World) -> Mesh {
        let neighbours = |cell: usize| {
            let sides = self
                .facets_of(cell)
                .iter()
                .flat_map(|&facet| self.sides(facet));
            sides
                .map(|side| side.cell)
                .filter(|&other| other != cell)
                .collect()
        };
        let count = self.cell_count();
        let ranks = match world.size() > 1 && count >= FEW_CELLS * world.size() {
            true => world.partition(count, neighbours),
            false => (0..count)
                .map(|cell| (cell * world.size() / count) as u32)
                .collect(),
        };
        let cells = (0..count as u32)
            .filter(|&cell| ranks[cell as usize] as usize == world.rank())
            .collect();
        Self::of_part(Part {
            world,
            whole: self.clone(),
            ranks,
            cells,
        })
    }

    /// The mesh that this is a part of, or itself.
    pub(crate) fn whole(&self) -> &Mesh {
        self.part().map_or(self, |part| &part.whole)
    }

    /// The sum of a value over the parts of the whole mesh.
    pub(crate) fn sum(&self, value: f64) -> f64 {
        self.part().map_or(value, |part| part.world.sum(value))
    }

    /// The largest of a value over the parts of the whole mesh.
    pub(crate) fn max(&self, value: f64) -> f64 {
        self.part().map_or(value, |part| part.world.max(value))
    }
}
