//! The built-in domains.

use super::{
    data::Mesh,
    draft::{Draft, Listed, admit},
    entities::key,
    group::Group,
    subdivision::box_pieces,
};
use unisolve_compiler::{
    Cell,
    text::{Error, Result, names},
};

/// A built-in domain.
///
/// Its boundary groups are `left` and `right` (x), `bottom` and `top` (the last axis), `front` and `back` (y, in
/// 3D), and `inner` for the faces of a hole or a re-entrant corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// (0, 1).
    Interval,
    /// (0, 1)².
    Square,
    /// (0, 1)³.
    Cube,
    /// The square without its lower right quarter.
    LShape,
    /// The square without [¼, ¾]².
    SquareWithHole,
    /// (−1, 1)² × (0, ½) without [0, 1] × [−1, 0] × [0, ½].
    LPrism,
}

impl Shape {
    pub(crate) const NAMES: [(&'static str, Self); 6] = [
        ("interval", Self::Interval),
        ("square", Self::Square),
        ("cube", Self::Cube),
        ("l-shape", Self::LShape),
        ("square-with-hole", Self::SquareWithHole),
        ("l-prism", Self::LPrism),
    ];

    /// The simplex of its dimension.
    pub(crate) fn simplex(self) -> Cell {
        match self {
            Self::Interval => Cell::Interval,
            Self::Square | Self::LShape | Self::SquareWithHole => Cell::Triangle,
            Self::Cube | Self::LPrism => Cell::Tetrahedron,
        }
    }

    /// Whether the box with the given index is part of the shape.
    fn holds(self, n: usize, [i, j, _]: [usize; 3]) -> bool {
        match self {
            Self::LShape => i < n / 2 || j >= n / 2,
            Self::SquareWithHole => [i, j]
                .iter()
                .any(|index| !(n / 4..3 * n / 4).contains(index)),
            Self::LPrism => i < n || j >= n,
            _ => true,
        }
    }

    /// The boxes along each axis, if such a mesh can be made.
    pub(crate) fn grid(self, cell: Cell, n: usize) -> Result<[usize; 3]> {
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
        admit(
            boxes.iter().map(|&count| count as f64).product::<f64>()
                * box_pieces(cell).len() as f64,
        )?;
        Ok(boxes)
    }

    /// A mesh with `n` boxes along a side of length 1. For cells of another shape, each box is split around its main diagonal.
    pub fn mesh(self, cell: Cell, n: usize) -> Result<Mesh> {
        self.scaled(cell, n, 1.0)
    }

    /// The mesh, magnified by `size`.
    pub(crate) fn scaled(self, cell: Cell, n: usize, size: f64) -> Result<Mesh> {
        let boxes = self.grid(cell, n)?;
        let d = cell.dimension();
        let pieces = box_pieces(cell);
        // The points along each axis.
        let counts = [0, 1, 2].map(|axis| if axis < d { boxes[axis] + 1 } else { 1 });
        let indices = |[a, b, c]: [usize; 3]| {
            (0..a * b * c).map(move |at| [at % a, at / a % b, at / (a * b)])
        };
        let shift = |axis: usize| {
            if self == Self::LPrism && axis < 2 {
                n as f64
            } else {
                0.0
            }
        };
        let points = indices(counts).map(|index| {
            [0, 1, 2].map(|axis| (index[axis] as f64 - shift(axis)) / n as f64 * size)
        });
        let mut draft = Draft::new(points.collect());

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
        for index in indices(boxes).filter(|&index| self.holds(n, index)) {
            // Pyramids fit together only if neighbouring boxes are mirror images.
            let mirror = (0..3)
                .filter(|&axis| cell == Cell::Pyramid && index[axis] % 2 == 1)
                .map(|axis| 1 << axis)
                .sum::<usize>();
            let vertex = |corner: usize| {
                (0..3).rev().fold(0, |v, axis| {
                    v * counts[axis] + index[axis] + (corner >> axis & 1)
                }) as u32
            };
            for piece in &pieces {
                draft.push(cell, piece.iter().map(|&corner| vertex(corner ^ mirror)));
            }
            // A side of this box is on the boundary if there is no box beyond it.
            for (axis, end) in (0..d).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let mut beyond = index;
                beyond[axis] = (index[axis] + 2 * end).wrapping_sub(1);
                let outside = beyond[axis] >= boxes[axis];
                if outside || !self.holds(n, beyond) {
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
        draft.build()
    }
}

/// From the name that problem files use, such as `l-shape`.
impl std::str::FromStr for Shape {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::choose("shape", name, &Self::NAMES)
    }
}
