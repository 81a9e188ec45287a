//! A rank's cells with their ghosts, and which other ranks have copies of which.

use crate::{
    Result,
    cluster::{Message, Ranks, World},
    mesh::Mesh,
};
use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

/// A mesh, with what it is a part of. All ranks must call its methods together, except for those that only tell of this rank's cells.
#[derive(Clone)]
pub(crate) struct Domain {
    mesh: Mesh,
    share: Option<Arc<Share>>,
    /// The cells that are no ghosts, once they have been asked for.
    own_mesh: Arc<OnceLock<Mesh>>,
}

/// The two ranks that have some cells list them in the same order.
pub(super) struct Share {
    pub world: World,
    /// By rank, the own cells that are ghosts there.
    pub lent: BTreeMap<usize, Vec<u32>>,
    /// By rank, the ghosts that are its own.
    pub borrowed: BTreeMap<usize, Vec<u32>>,
}

impl Domain {
    /// All of a mesh, for this process alone.
    pub fn entire(mesh: &Mesh) -> Self {
        Self {
            mesh: mesh.clone(),
            share: None,
            own_mesh: Arc::default(),
        }
    }

    pub(super) fn new(mesh: &Mesh, share: Share) -> Self {
        Self {
            share: Some(Arc::new(share)),
            ..Self::entire(mesh)
        }
    }

    /// The same cells, in the same order, with something else changed.
    pub(super) fn with_mesh(&self, mesh: &Mesh) -> Self {
        Self {
            share: self.share.clone(),
            ..Self::entire(mesh)
        }
    }

    /// The same cells with straight sides.
    pub fn straightened(&self) -> Result<Self> {
        let ranks = self.ranks();
        let mesh = self.mesh.straightened(|is_bent| ranks.any(is_bent));
        Ok(self.with_mesh(&ranks.agree(mesh)?))
    }

    /// The cells of this process, ghosts included. Spaces are on these, and integrals over its own.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The same without the ghosts.
    pub fn own_mesh(&self) -> &Mesh {
        match self.is_shared() {
            true => self
                .own_mesh
                .get_or_init(|| self.mesh.extract(&self.mesh.own_cell_list())),
            false => &self.mesh,
        }
    }

    pub fn is_shared(&self) -> bool {
        self.share.is_some()
    }

    pub fn ranks(&self) -> Ranks {
        let share = self.share.as_ref();
        share.map_or(Ranks::Alone, |share| Ranks::Shared(share.world))
    }

    /// The rank that owns each cell.
    pub fn cell_owners(&self) -> Vec<usize> {
        let mut owners = vec![self.ranks().own(); self.mesh.cell_count()];
        for (&rank, ghosts) in self.share.iter().flat_map(|share| &share.borrowed) {
            ghosts
                .iter()
                .for_each(|&ghost| owners[ghost as usize] = rank);
        }
        owners
    }

    /// Each ghost, with what its owner has to `say` of that cell.
    pub fn to_ghosts<T: Message>(&self, say: impl Fn(usize) -> T) -> Vec<(usize, T)> {
        let Some(share) = &self.share else {
            return Vec::new();
        };
        let about =
            |cells: &[u32]| -> Vec<T> { cells.iter().map(|&cell| say(cell as usize)).collect() };
        let arrived = self
            .ranks()
            .exchange(share.lent.iter().map(|(&rank, cells)| (rank, about(cells))));
        let ghosts = |rank: usize| share.borrowed[&rank].iter().map(|&cell| cell as usize);
        arrived
            .into_iter()
            .flat_map(|(rank, said)| ghosts(rank).zip(said))
            .collect()
    }
}

impl std::fmt::Debug for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.mesh.fmt(f)
    }
}
