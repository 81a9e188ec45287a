//! The cells that this process works on: a whole mesh, or one rank's share of it.
//!
//! Every rank has the whole mesh, and assembles on its own part.

use crate::{
    Result,
    cluster::{Ranks, World},
    mesh::Mesh,
};
use std::sync::Arc;

/// Partitioners are not made for fewer cells on a rank than this.
const FEW_CELLS: usize = 8;

/// A mesh, with what it is a part of.
#[derive(Clone)]
pub(crate) struct Domain {
    mesh: Mesh,
    share: Option<Arc<Share>>,
}

/// Where the cells of one rank lie in the whole mesh.
pub(super) struct Share {
    pub world: World,
    whole: Mesh,
    /// The rank of each cell of the whole.
    pub owners: Vec<u32>,
    /// The number in the whole of each of this rank's cells, ascending.
    pub cells: Vec<u32>,
}

impl Domain {
    /// All of a mesh, for this process alone.
    pub fn entire(mesh: &Mesh) -> Self {
        Self {
            mesh: mesh.clone(),
            share: None,
        }
    }

    /// This rank's share of the cells.
    pub fn shared(whole: &Mesh, world: World) -> Self {
        let neighbours = |cell: usize| {
            let sides = whole
                .facets_of(cell)
                .iter()
                .flat_map(|&facet| whole.sides(facet));
            sides
                .map(|side| side.cell)
                .filter(|&other| other != cell)
                .collect()
        };
        let count = whole.cell_count();
        let owners: Vec<u32> = if world.size() > 1 && count >= FEW_CELLS * world.size() {
            world.partition(count, neighbours)
        } else {
            (0..count)
                .map(|cell| (cell * world.size() / count) as u32)
                .collect()
        };
        let is_own = |&cell: &u32| owners[cell as usize] as usize == world.rank();
        let cells: Vec<u32> = (0..count as u32).filter(is_own).collect();
        Self {
            mesh: whole.extract(&cells),
            share: Some(Arc::new(Share {
                world,
                whole: whole.clone(),
                owners,
                cells,
            })),
        }
    }

    /// The same cells with straight sides.
    pub fn straightened(&self) -> Result<Self> {
        let whole = self.whole().straightened()?;
        let Some(Share {
            world,
            owners,
            cells,
            ..
        }) = self.share()
        else {
            return Ok(Self::entire(&whole));
        };
        Ok(Self {
            mesh: whole.extract(cells),
            share: Some(Arc::new(Share {
                world: *world,
                whole,
                owners: owners.clone(),
                cells: cells.clone(),
            })),
        })
    }

    /// The cells of this process.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The cells of all ranks.
    pub fn whole(&self) -> &Mesh {
        self.share().map_or(&self.mesh, |share| &share.whole)
    }

    pub fn ranks(&self) -> Ranks {
        self.share()
            .map_or(Ranks::Alone, |share| Ranks::Shared(share.world))
    }

    /// The number in the whole mesh of a cell of this process.
    pub fn in_whole(&self, cell: usize) -> usize {
        self.share()
            .map_or(cell, |share| share.cells[cell] as usize)
    }

    /// The number here of a cell of the whole mesh, if this process has it.
    pub fn own(&self, cell: usize) -> Option<usize> {
        match self.share() {
            None => Some(cell),
            Some(share) => share.cells.binary_search(&(cell as u32)).ok(),
        }
    }

    pub(super) fn share(&self) -> Option<&Share> {
        self.share.as_deref()
    }
}
