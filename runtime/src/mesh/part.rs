//! A mesh as a part of a larger one: the identifiers of its cells and vertices, and its ghosts.

use super::{
    data::Mesh,
    draft::{Draft, Surroundings, admit},
    geometry::{Bounds, Point, centroid},
    morton::morton_code,
    outline::{BlockKind, Outline, Part, VertexId},
};
use crate::Result;
use std::collections::BTreeSet;

impl Draft {
    /// Builds some cells of a larger mesh, with an identifier for each point and each cell. There may be none.
    pub fn build_part(
        mut self,
        surroundings: Surroundings,
        vertex_ids: &[VertexId],
        cell_ids: &[u64],
    ) -> Result<Option<Mesh>> {
        if self.cells.is_empty() {
            return Ok(None);
        }
        let kept = self.order_points(|point| vertex_ids[point]);
        self.rounding = surroundings.rounding;
        self.surroundings = Some(surroundings);
        if self.tags.is_empty() {
            self.tags = cell_ids.iter().map(|id| id + 1).collect();
        }
        let (mut mesh, order) = self.build_in_order()?;
        let mut outline = mesh.outline();
        outline.is_orientable &= surroundings.is_orientable;
        mesh.edit().part = Some(Part {
            outline,
            vertex_ids: kept
                .iter()
                .map(|&vertex| vertex_ids[vertex as usize])
                .collect(),
            cell_ids: order.iter().map(|&at| cell_ids[at]).collect(),
            is_own: vec![true; order.len()],
        });
        Ok(Some(mesh))
    }
}

impl Mesh {
    /// That of the whole, as far as this mesh knows it.
    pub(crate) fn outline(&self) -> Outline {
        if let Some(part) = &self.0.part {
            return part.outline.clone();
        }
        let nodes = self.blocks().iter().flat_map(|block| &block.nodes);
        Outline {
            cells: self.cell_count(),
            bounds: Bounds::around(self.points().iter().chain(nodes).copied()),
            space_dimension: self.space_dimension(),
            rounding: self.rounding(),
            is_orientable: self.is_orientable(),
            kinds: self.kinds(),
            groups: self.groups().map(|group| group.key()).collect(),
            motions: self.seams().sides.iter().map(|side| side.motion).collect(),
        }
    }

    /// The outline under which one process can gather all parts as they are now, with no seams, if it has the room.
    pub(crate) fn gathered_outline(&self) -> Result<Outline> {
        admit(self.cells_in_whole() as f64)?;
        Ok(Outline {
            kinds: self.kinds(),
            motions: Vec::new(),
            ..self.outline()
        })
    }

    fn kinds(&self) -> BTreeSet<BlockKind> {
        self.blocks().iter().map(|block| block.kind()).collect()
    }

    /// What the finer cells that this part is cut into need to know of the whole.
    pub(crate) fn surroundings(&self) -> Surroundings {
        let Outline {
            bounds,
            rounding,
            is_orientable,
            ..
        } = self.outline();
        Surroundings {
            bounds,
            rounding,
            is_orientable,
        }
    }

    /// The cells of the whole.
    pub(crate) fn cells_in_whole(&self) -> usize {
        self.0
            .part
            .as_ref()
            .map_or(self.cell_count(), |part| part.outline.cells)
    }

    /// Whether a cell is no ghost.
    #[inline]
    pub(crate) fn owns(&self, cell: usize) -> bool {
        self.0.part.as_ref().is_none_or(|part| part.is_own[cell])
    }

    /// The cells that are no ghosts.
    pub(crate) fn own_cells(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.cell_count()).filter(|&cell| self.owns(cell))
    }

    /// The same as a list.
    pub(crate) fn own_cell_list(&self) -> Vec<u32> {
        self.own_cells().map(|cell| cell as u32).collect()
    }

    /// What all parts know a cell by.
    pub(crate) fn cell_id(&self, cell: usize) -> u64 {
        self.0
            .part
            .as_ref()
            .map_or(cell as u64, |part| part.cell_ids[cell])
    }

    /// What all parts know a vertex by.
    pub(crate) fn vertex_id(&self, vertex: u32) -> VertexId {
        if let Some(part) = &self.0.part {
            return part.vertex_ids[vertex as usize];
        }
        let copy = self.seams().copies[0].get(vertex as usize);
        VertexId {
            class: copy.map_or(vertex, |copy| copy.original).into(),
            number: vertex.into(),
        }
    }

    /// The place of a cell on the curve along which the cells of each block of the whole are ordered.
    pub(super) fn place_on_curve(&self, cell: usize, bounds: &Bounds) -> u64 {
        morton_code(centroid(self.corners(cell)), bounds)
    }

    /// What orders the cells that a point was found in by different parts: the first is the one that the whole gives.
    pub(crate) fn precedence(&self, cell: usize, point: Point) -> [u64; 4] {
        [
            self.miss(cell, point)
                .map_or(0, |distance| distance.max(0.0).to_bits() + 1),
            self.block_of(cell) as u64,
            self.place_on_curve(cell, &self.outline().bounds),
            self.cell_id(cell),
        ]
    }
}
