//! Recognises a box with repeated corners as the triangle, tetrahedron, prism or pyramid that it stands for.

use crate::mesh::{geometry::Point, reordered_point};
use unisolve_compiler::{Cell, CellKind};
use unisolve_elements::{from_cube, prelude::*};

/// A box that is a cell of another shape.
pub(super) struct Collapsed {
    pub shape: Cell,
    pub vertices: Vec<u32>,
    box_shape: Cell,
    /// The order of the box's corners in which [`from_cube`] collapses it.
    order: &'static [usize],
}

impl Collapsed {
    /// That for a cell with the given vertices, if it is one.
    pub fn find(box_shape: Cell, vertices: &[u32]) -> Option<Self> {
        let distinct = (0..vertices.len())
            .filter(|&v| !vertices[..v].contains(&vertices[v]))
            .count();
        if box_shape.kind() != CellKind::Box || distinct == vertices.len() {
            return None;
        }
        let mut shapes = Cell::NAMES.into_iter().map(|(_, shape)| shape);
        let shape = shapes.find(|shape| {
            shape.dimension() == box_shape.dimension() && shape.vertex_count() == distinct
        })?;
        let corners = shape.reference_vertices();
        let landing = |corner: usize| {
            let image = from_cube(shape, [0, 1, 2].map(|axis| (corner >> axis & 1) as f64));
            corners
                .iter()
                .position(|&own| own == image)
                .expect("corners collapse onto corners")
        };
        box_shape.symmetries().iter().find_map(|order| {
            let mut own = vec![0; distinct];
            (0..vertices.len()).for_each(|corner| own[landing(corner)] = vertices[order[corner]]);
            let fits =
                (0..vertices.len()).all(|corner| own[landing(corner)] == vertices[order[corner]]);
            fits.then_some(Self {
                shape,
                vertices: own,
                box_shape,
                order,
            })
        })
    }

    /// A point of the reference box that lands on the given one of the cell.
    pub fn in_box(&self, [x, y, z]: Point) -> Point {
        let share = |part: f64, whole: f64| if whole > 1e-9 { part / whole } else { 0.0 };
        let on_cube = match self.shape.kind() {
            CellKind::Simplex => [x, share(y, 1.0 - x), share(z, 1.0 - x - y)],
            CellKind::Prism => [x, share(y, 1.0 - x), z],
            CellKind::Pyramid => [share(x, z), share(y, z), z],
            CellKind::Box => unreachable!("a box has no fewer corners than itself"),
        };
        reordered_point(
            self.box_shape,
            self.order.iter().copied(),
            from_cube(self.box_shape, on_cube),
        )
    }
}
