//! The built-in domains.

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
    pub(super) fn holds(self, n: usize, [i, j, _]: [usize; 3]) -> bool {
        match self {
            Self::LShape => i < n / 2 || j >= n / 2,
            Self::SquareWithHole => [i, j]
                .iter()
                .any(|index| !(n / 4..3 * n / 4).contains(index)),
            Self::LPrism => i < n || j >= n,
            _ => true,
        }
    }
}

/// From the name that problem files use, such as `l-shape`.
impl std::str::FromStr for Shape {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::choose("shape", name, &Self::NAMES)
    }
}
