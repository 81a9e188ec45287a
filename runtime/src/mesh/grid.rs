//! The mesh of a built-in domain, from a grid of boxes: whole, or a slice of it.

use super::{
    data::Mesh,
    draft::{Draft, Listed, Surroundings, admit},
    entities::key,
    geometry::{Bounds, Point},
    group::Group,
    motion::{Motion, PeriodicSide},
    outline::VertexId,
    periodic::admit_axis,
    shapes::Shape,
    subdivision::box_pieces,
};
use std::ops::Range;
use unisolve_compiler::{
    Cell,
    text::{Error, Result, names},
};

impl Shape {
    /// Its grid of size 1, if this many processes together can make such a mesh.
    pub(crate) fn grid(self, cell: Cell, n: usize, sharers: usize) -> Result<Grid> {
        let name = names::of(&self, &Self::NAMES);
        let d = self.simplex().dimension();
        if cell.dimension() != d {
            return Err(Error::new(format!(
                "the shape `{name}` has {d} dimensions, and cannot be cut into {}",
                cell.plural()
            )));
        }
        let step = match self {
            Self::LShape | Self::LPrism => 2,
            Self::SquareWithHole => 4,
            _ => 1,
        };
        if n == 0 || !n.is_multiple_of(step) {
            return Err(Error::new(format!(
                "the shape `{name}` needs n to be a positive multiple of {step}, not {n}"
            )));
        }
        let boxes = if self == Self::LPrism {
            [n.saturating_mul(2), n.saturating_mul(2), n / 2]
        } else {
            [0, 1, 2].map(|axis| if axis < d { n } else { 1 })
        };
        let count: f64 = boxes.iter().map(|&count| count as f64).product();
        admit((count * box_pieces(cell).len() as f64 / sharers as f64).ceil())?;
        Ok(Grid {
            shape: self,
            cell,
            n,
            boxes,
            size: 1.0,
        })
    }

    /// A mesh with `n` boxes along a side of length 1. For cells of another shape, each box is split around its main diagonal.
    pub fn mesh(self, cell: Cell, n: usize) -> Result<Mesh> {
        self.grid(cell, n, 1)?.mesh(&[])
    }
}

/// The boxes around a built-in shape. They and their corners are numbered along x first.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    shape: Shape,
    cell: Cell,
    n: usize,
    /// Along each axis.
    boxes: [usize; 3],
    /// The factor by which the shape is magnified.
    pub size: f64,
}

/// One of some equal runs of consecutive items.
#[derive(Clone, Copy)]
pub(crate) struct Slice {
    pub number: usize,
    pub count: usize,
}

impl Slice {
    pub fn of(self, items: usize) -> Range<usize> {
        items * self.number / self.count..items * (self.number + 1) / self.count
    }
}

/// The position along each axis of the item with a number, in a grid with the given counts.
fn index_of(number: usize, [a, b, _]: [usize; 3]) -> [usize; 3] {
    [number % a, number / a % b, number / (a * b)]
}

impl Grid {
    /// The points along each axis.
    fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            if axis < self.cell.dimension() {
                self.boxes[axis] + 1
            } else {
                1
            }
        })
    }

    /// The number of a corner of the box with an index.
    fn vertex(&self, index: [usize; 3], corner: usize) -> usize {
        let counts = self.counts();
        (0..3).rev().fold(0, |v, axis| {
            v * counts[axis] + index[axis] + (corner >> axis & 1)
        })
    }

    fn point(&self, vertex: usize) -> Point {
        let index = index_of(vertex, self.counts());
        let shift = |axis: usize| {
            if self.shape == Shape::LPrism && axis < 2 {
                self.n as f64
            } else {
                0.0
            }
        };
        [0, 1, 2].map(|axis| (index[axis] as f64 - shift(axis)) / self.n as f64 * self.size)
    }

    /// The whole mesh, with its ends along some axes joined.
    pub fn mesh(&self, periodic: &[usize]) -> Result<Mesh> {
        let (draft, _) = self.draft(0..self.boxes.iter().product());
        let mesh = draft.build()?;
        if periodic.is_empty() {
            Ok(mesh)
        } else {
            mesh.periodic_along(periodic)
        }
    }

    /// The part of that mesh in a slice of the boxes, unless it has no cells.
    pub fn part(&self, periodic: &[usize], slice: Slice) -> Result<Option<Mesh>> {
        let boxes = slice.of(self.boxes.iter().product());
        let (mut draft, vertices) = self.draft(boxes.clone());
        let counts = self.counts();
        let bounds = Bounds::around(
            [0, counts.iter().product::<usize>() - 1].map(|vertex| self.point(vertex)),
        );
        let used = draft.used_points();
        for &axis in periodic {
            admit_axis(axis, self.cell.dimension())?;
            let is_low = |&v: &u32| index_of(vertices.start + v as usize, counts)[axis] == 0;
            draft.sides.push(PeriodicSide {
                motion: Motion::across(&bounds, axis),
                vertices: used.iter().copied().filter(is_low).collect(),
            });
        }
        let id = |vertex: usize| {
            let mut index = index_of(vertex, counts);
            periodic
                .iter()
                .for_each(|&axis| index[axis] %= self.boxes[axis]);
            VertexId {
                class: self.vertex(index, 0) as u64,
                number: vertex as u64,
            }
        };
        let vertex_ids: Vec<VertexId> = vertices.map(id).collect();
        let pieces = box_pieces(self.cell).len();
        let held = boxes.filter(|&number| self.shape.holds(self.n, index_of(number, self.boxes)));
        let cell_ids: Vec<u64> = held
            .flat_map(|number| number * pieces..(number + 1) * pieces)
            .map(|id| id as u64)
            .collect();
        draft.build_part(
            Surroundings {
                bounds,
                rounding: 0.0,
                is_orientable: true,
            },
            &vertex_ids,
            &cell_ids,
        )
    }

    /// The cells in some boxes, and the numbers in the grid of the draft's points.
    fn draft(&self, boxes: Range<usize>) -> (Draft, Range<usize>) {
        let Self { shape, cell, n, .. } = *self;
        let d = cell.dimension();
        let pieces = box_pieces(cell);
        let corner_of =
            |number: usize, corner: usize| self.vertex(index_of(number, self.boxes), corner);
        let vertices = match boxes.is_empty() {
            true => 0..0,
            false => corner_of(boxes.start, 0)..corner_of(boxes.end - 1, (1 << d) - 1) + 1,
        };
        let mut draft = Draft::new(vertices.clone().map(|vertex| self.point(vertex)).collect());

        let sides: &[&str] = if d == 3 {
            &["left", "right", "front", "back", "bottom", "top"]
        } else {
            &["left", "right", "bottom", "top"]
        };
        let group = |(i, name): (usize, &&str)| Listed {
            group: Group {
                dimension: d - 1,
                number: i as u64 + 1,
                name: Some(name.to_string()),
            },
            members: Vec::new(),
        };
        draft.facet_groups = sides[..2 * d]
            .iter()
            .chain(&["inner"])
            .enumerate()
            .map(group)
            .collect();

        let indices = boxes.map(|number| index_of(number, self.boxes));
        for index in indices.filter(|&index| shape.holds(n, index)) {
            // Pyramids fit together only if neighbouring boxes are mirror images.
            let mirror = (0..3)
                .filter(|&axis| cell == Cell::Pyramid && index[axis] % 2 == 1)
                .map(|axis| 1 << axis)
                .sum::<usize>();
            let vertex = |corner: usize| (self.vertex(index, corner) - vertices.start) as u32;
            for piece in &pieces {
                draft.push(cell, piece.iter().map(|&corner| vertex(corner ^ mirror)));
            }
            // A side of this box is on the boundary if there is no box beyond it.
            for (axis, end) in (0..d).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let mut beyond = index;
                beyond[axis] = (index[axis] + 2 * end).wrapping_sub(1);
                let outside = beyond[axis] >= self.boxes[axis];
                if outside || !shape.holds(n, beyond) {
                    let on_side = |piece: &Vec<usize>| {
                        piece
                            .iter()
                            .map(|corner| corner ^ mirror)
                            .filter(|corner| corner >> axis & 1 == end)
                            .collect::<Vec<_>>()
                    };
                    let facets = pieces
                        .iter()
                        .map(on_side)
                        .filter(|corners| corners.len() >= d);
                    let group = &mut draft.facet_groups
                        [if outside { 2 * axis + end } else { 2 * d }]
                    .members;
                    group.extend(facets.map(|corners| key(corners.into_iter().map(vertex))));
                }
            }
        }
        (draft, vertices)
    }
}
