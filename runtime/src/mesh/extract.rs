//! Makes a mesh of some cells of another.

use super::{
    block::CellBlock,
    data::{Mesh, MeshData},
    entities::{Facets, sorted_entities},
    group::Members,
    motion::Seams,
};
use std::sync::{Arc, OnceLock};

impl Mesh {
    /// The mesh of the given cells, which must ascend.
    ///
    /// It has the blocks and regions of the whole, even empty ones. Vertices keep their order, and so functionals their signs.
    pub(crate) fn extract(&self, cells: &[u32]) -> Self {
        let listed = cells.iter().flat_map(|&cell| self.vertices(cell as usize));
        let mut used: Vec<u32> = listed.copied().collect();
        used.sort_unstable();
        used.dedup();
        let own_vertex = |vertex: &u32| used.partition_point(|other| other < vertex) as u32;
        let mut blocks = Vec::new();
        for whole in self.blocks() {
            let [first, end] = [whole.cells.start, whole.cells.end]
                .map(|limit| cells.partition_point(|&cell| (cell as usize) < limit));
            let mut block = CellBlock::new(whole.shape, whole.geometry, first);
            for cell in cells[first..end].iter().map(|&cell| cell as usize) {
                block.push(
                    whole.vertices(cell).iter().map(own_vertex),
                    whole.nodes(cell).iter().copied(),
                );
            }
            blocks.push(block);
        }
        let facets = Facets::new(&sorted_entities(&blocks, self.dimension() - 1));

        // A cut has one cell here, and two in the whole.
        let in_whole = cells.iter().flat_map(|&cell| self.facets_of(cell as usize));
        let mut cuts = Vec::new();
        for (&own, &whole) in facets.entities.of_cells.iter().zip(in_whole) {
            let [first, last] = facets.positions(own);
            if first == last && !self.is_on_boundary(whole) {
                cuts.push(own);
            }
        }
        cuts.sort_unstable();

        let own_number = |cell: &u32| Some(cells.binary_search(cell).ok()? as u32);
        let region = |whole: &Members| Members {
            group: whole.group.clone(),
            members: whole.members.iter().filter_map(own_number).collect(),
        };
        Self(Arc::new(MeshData {
            blocks,
            space_dimension: self.space_dimension(),
            points: used.iter().map(|&v| self.points()[v as usize]).collect(),
            rounding: self.rounding(),
            tags: cells.iter().map(|&cell| self.tag(cell as usize)).collect(),
            mirrored: cells
                .iter()
                .map(|&cell| self.0.mirrored[cell as usize])
                .collect(),
            is_orientable: self.is_orientable(),
            fold: self.fold().cloned(),
            facets,
            edges: OnceLock::new(),
            groups: self.groups_of(self.dimension()).map(region).collect(),
            marks: Vec::new(),
            cuts,
            seams: Seams::default(),
            straightened: OnceLock::new(),
            part: None,
        }))
    }
}
