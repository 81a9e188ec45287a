//! Makes a mesh of some cells of another.

use super::{
    block::CellBlock,
    data::{Mesh, MeshData},
    entities::{Facets, sorted_entities},
    group::Members,
};
use std::sync::{Arc, OnceLock};

impl Mesh {
    /// The mesh of the given cells, which must ascend.
    ///
    /// It has the regions of the whole, even empty ones. Vertices keep their order, and so functionals their signs.
    pub(crate) fn extract(&self, cells: &[u32]) -> Self {
        let shape = self.cell();
        let listed = cells.iter().flat_map(|&cell| self.vertices(cell as usize));
        let mut used: Vec<u32> = listed.clone().copied().collect();
        used.sort_unstable();
        used.dedup();
        let vertices: Vec<u32> = listed
            .map(|vertex| used.partition_point(|other| other < vertex) as u32)
            .collect();
        let facets = Facets::new(&sorted_entities(shape, &vertices, shape.dimension() - 1));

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
            blocks: vec![CellBlock {
                shape,
                cells: 0..cells.len(),
            }],
            points: used.iter().map(|&v| self.points()[v as usize]).collect(),
            rounding: self.rounding(),
            tags: cells.iter().map(|&cell| self.tag(cell as usize)).collect(),
            facets,
            vertices,
            edges: OnceLock::new(),
            groups: self.groups_of(self.dimension()).map(region).collect(),
            marks: Vec::new(),
            cuts,
        }))
    }
}
