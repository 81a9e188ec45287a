//! Makes a mesh of some cells of another.

use super::{
    data::{Mesh, MeshData},
    entities::{Facets, sorted_entities},
    group::Members,
};
use crate::cluster::Part;
use std::sync::{Arc, OnceLock};

impl Mesh {
    /// It has the regions of the whole, even empty ones. Vertices keep their order, and so functionals their signs.
    pub(crate) fn of_part(part: Part) -> Self {
        let whole = &part.whole;
        let cell = part.whole.cell();
        let mut vertices: Vec<u32> = part
            .cells
            .iter()
            .flat_map(|&c| whole.vertices(c as usize))
            .copied()
            .collect();
        let mut used = vertices.clone();
        used.sort_unstable();
        used.dedup();
        vertices
            .iter_mut()
            .for_each(|v| *v = used.partition_point(|other| other < v) as u32);
        let region = |Members { group, members }: &Members| Members {
            group: group.clone(),
            members: members
                .iter()
                .filter_map(|c| Some(part.cells.binary_search(c).ok()? as u32))
                .collect(),
        };
        Self(Arc::new(MeshData {
            cell,
            points: used.iter().map(|&v| whole.points()[v as usize]).collect(),
            rounding: whole.rounding(),
            tags: part.cells.iter().map(|&c| whole.tag(c as usize)).collect(),
            facets: Facets::new(&sorted_entities(cell, &vertices, cell.dimension() - 1)),
            vertices,
            edges: OnceLock::new(),
            groups: whole.groups_of(cell.dimension()).map(region).collect(),
            marks: Vec::new(),
            part: Some(part),
        }))
    }

    /// Where it lies, if it is a part.
    pub(crate) fn part(&self) -> Option<&Part> {
        self.0.part.as_ref()
    }

    /// The number of a cell in the whole mesh.
    pub(crate) fn in_whole(&self, cell: usize) -> usize {
        self.part().map_or(cell, |part| part.cells[cell] as usize)
    }
}
