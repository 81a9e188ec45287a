//! The vertices, edges and faces of a reference cell.
//!
//! An entity lists its vertices in ascending order, which makes it a reference cell of its own.

use super::shape::{Cell, CellTopology};

use super::shape::Entity;

impl Cell {
    /// The entities of one dimension.
    pub fn entities(self, dimension: usize) -> impl Iterator<Item = Entity> + Clone {
        (0..self.entity_vertices(dimension).len()).map(move |index| Entity { dimension, index })
    }

    /// All entities, from the vertices to the cell. Degrees of freedom are in this order.
    pub fn all_entities(self) -> impl Iterator<Item = Entity> + Clone {
        (0..=self.dimension()).flat_map(move |dimension| self.entities(dimension))
    }

    /// The entities of codimension 1.
    pub fn facets(self) -> impl Iterator<Item = Entity> + Clone {
        // A point has no entities of the dimension that this wraps to.
        self.entities(self.dimension().wrapping_sub(1))
    }

    /// The cell as an entity of itself.
    pub fn interior(self) -> Entity {
        Entity {
            dimension: self.dimension(),
            index: 0,
        }
    }

    /// The vertices of `entity` in ascending order; none if the cell has no such entity.
    pub fn vertices_of(self, entity: Entity) -> &'static [usize] {
        self.entity_vertices(entity.dimension)
            .get(entity.index)
            .map_or(&[], Vec::as_slice)
    }

    /// Whether `inner` lies in the closure of `outer`.
    pub fn contains(self, outer: Entity, inner: Entity) -> bool {
        let vertices = self.vertices_of(inner);
        !vertices.is_empty() && vertices.iter().all(|v| self.vertices_of(outer).contains(v))
    }

    /// What the entities of a dimension are called: `vertex`, `edge`, `face` or `cell`.
    pub fn entity_kind(self, dimension: usize) -> &'static str {
        if dimension < self.dimension() {
            ["vertex", "edge", "face"][dimension]
        } else {
            "cell"
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::names::Named;

    #[test]
    fn cells_have_their_known_entities_and_symmetries() {
        let counts = |cell: Cell| {
            (0..=cell.dimension())
                .map(|d| cell.entities(d).count())
                .collect::<Vec<_>>()
        };
        assert_eq!(counts(Cell::Tetrahedron), [4, 6, 4, 1]);
        assert_eq!(counts(Cell::Hexahedron), [8, 12, 6, 1]);
        assert_eq!(
            Cell::NAMES.map(|(_, cell)| cell.symmetries().len()),
            [2, 6, 8, 24, 48, 12, 8]
        );
        assert_eq!(counts(Cell::Prism), [6, 9, 5, 1]);
        assert_eq!(counts(Cell::Pyramid), [5, 8, 5, 1]);
    }
}
