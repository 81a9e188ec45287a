//! The points that cut each edge of a reference cell into equal parts, and the functions that they determine.

use super::shape::{Cell, CellKind, CellTopology};
use crate::exact::Monomial;

/// The regular grid in a reference cell. Its points are ordered with x running fastest and z slowest, so with one
/// division they are the vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lattice {
    /// The cell.
    pub cell: Cell,
    /// The parts of each edge.
    pub divisions: usize,
}

impl Lattice {
    /// The grid that cuts each edge of `cell` into `divisions` parts.
    pub fn new(cell: Cell, divisions: usize) -> Self {
        Self { cell, divisions }
    }

    /// Each point, by its steps along the axes from vertex 0.
    pub fn indices(self) -> Vec<[usize; 3]> {
        let n = self.divisions;
        let is_inside = |&[i, j, l]: &[usize; 3]| match self.cell.kind() {
            CellKind::Simplex => i + j + l <= n,
            CellKind::Box => true,
            CellKind::Prism => i + j <= n,
            CellKind::Pyramid => i.max(j) <= l,
        };
        let count = n + 1;
        let in_box = 0..count.pow(self.cell.dimension() as u32);
        in_box
            .map(|at| [at % count, at / count % count, at / (count * count)])
            .filter(is_inside)
            .collect()
    }

    /// Whether one of the points is off the cell's boundary.
    pub fn is_inner(self, index: [usize; 3]) -> bool {
        let n = self.divisions;
        let [i, j, l] = index;
        index[..self.cell.dimension()]
            .iter()
            .all(|steps| (1..n).contains(steps))
            && match self.cell.kind() {
                CellKind::Simplex => self.cell.dimension() == 0 || i + j + l < n,
                CellKind::Box => true,
                CellKind::Prism => i + j < n,
                CellKind::Pyramid => i.max(j) < l,
            }
    }

    /// The coordinates of the point with these steps.
    pub fn point(self, index: [usize; 3]) -> [f64; 3] {
        let origin = self.cell.vertex(0);
        let along = |axis: usize| (index[axis] as u64 * self.cell.side()) as f64;
        [0, 1, 2].map(|axis| origin[axis] as f64 + along(axis) / self.divisions as f64)
    }

    /// The coordinates of all points.
    pub fn points(self) -> Vec<[f64; 3]> {
        self.indices()
            .into_iter()
            .map(|index| self.point(index))
            .collect()
    }

    /// The monomials of the space Q(k) that the points determine, in order.
    ///
    /// On the pyramid they are (x/z)ⁱ (y/z)ʲ zˡ with i, j ≤ l: polynomials would not fit both kinds of faces.
    pub fn monomials(self) -> Vec<Monomial> {
        let monomial = |index: [usize; 3]| match self.cell.kind() {
            CellKind::Simplex | CellKind::Box | CellKind::Prism => Monomial::new(index),
            CellKind::Pyramid => Monomial::new(index).over_z(index[0] + index[1]),
        };
        let mut monomials: Vec<Monomial> = self.indices().into_iter().map(monomial).collect();
        monomials.sort();
        monomials
    }
}
