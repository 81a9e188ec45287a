//! From the corners of eight cells to their Jacobians, and the verdict on whether they are affine and not flat.
//!
//! Column a of J is an edge along axis a, over that edge's length on the reference cell.

use crate::lanes::{LANES, Pack};
use unisolve_compiler::{Cell, CellKind, CellTopology, text::Error};

/// A cell is flat if its volume is below this share of the product of its edges at vertex 0.
const FLAT: f64 = 1e-13;

/// A corner may be off its place by this share of the cell's size, and by the rounding of its coordinates.
const SLACK: f64 = 1e-8;

/// What the kernels take for a batch: J by rows, and then a scale, which starts as |det J|.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Inputs([Pack; 10]);

/// Why a cell has no affine map.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    NotFinite,
    Flat,
    /// This corner is not where the affine map puts it.
    Misplaced(usize),
}

impl Inputs {
    /// Sets J for the one to eight cells in `D` dimensions that have these corners. Spare lanes repeat the first cell.
    #[inline(always)]
    pub fn gather<const D: usize>(&mut self, cell: Cell, corners: &[[f64; 3]]) {
        // With constant lengths and positions, a full batch of simplices is transposed in registers.
        if cell.kind() == CellKind::Simplex && corners.len() == LANES * (D + 1) {
            for i in 0..D {
                for a in 0..D {
                    let coordinate = |lane: usize, v: usize| corners[lane * (D + 1) + v][i];
                    self.0[i * D + a] = Pack::from_fn(
                        #[inline(always)]
                        |lane| coordinate(lane, a + 1) - coordinate(lane, 0),
                    );
                }
            }
            return;
        }
        let mut cells = corners.chunks_exact(cell.vertex_count());
        let scale = (cell.side() as f64).recip();
        for lane in 0..LANES {
            let own = cells.next().unwrap_or(corners);
            for a in 0..D {
                let [start, end] = cell.axis_edge(a);
                for i in 0..D {
                    self.0[i * D + a].0[lane] = (own[end][i] - own[start][i]) * scale;
                }
            }
        }
    }

    /// Sets the scale to |det J|, and returns a number that is positive in each lane whose cell is not flat.
    #[inline(always)]
    pub fn measure<const D: usize>(&mut self) -> Pack {
        let mut margin = Pack::ZERO;
        for lane in 0..LANES {
            let j = |i: usize, a: usize| self.0[i * D + a].0[lane];
            let determinant = match D {
                1 => j(0, 0),
                2 => j(0, 0) * j(1, 1) - j(0, 1) * j(1, 0),
                _ => {
                    let minor = |a: usize, b: usize| j(1, a) * j(2, b) - j(1, b) * j(2, a);
                    j(0, 0) * minor(1, 2) + j(0, 1) * minor(2, 0) + j(0, 2) * minor(0, 1)
                }
            };
            let mut least = FLAT;
            for a in 0..D {
                let mut length = j(0, a).abs();
                for i in 1..D {
                    length += j(i, a).abs();
                }
                least *= length;
            }
            self.0[D * D].0[lane] = determinant.abs();
            margin.0[lane] = determinant.abs() - least;
        }
        margin
    }

    /// The inputs in `d` dimensions.
    #[inline(always)]
    pub fn packs(&self, d: usize) -> &[Pack] {
        &self.0[..=d * d]
    }

    /// The scale in `d` dimensions.
    #[inline(always)]
    pub fn scale(&mut self, d: usize) -> &mut Pack {
        &mut self.0[d * d]
    }

    /// The inputs with one cell in every lane.
    pub fn of_one(cell: Cell, corners: &[[f64; 3]]) -> Result<Self, Fault> {
        fn measured<const D: usize>(inputs: &mut Inputs, cell: Cell, corners: &[[f64; 3]]) -> Pack {
            inputs.gather::<D>(cell, corners);
            inputs.measure::<D>()
        }
        if !corners.as_flattened().iter().all(|x| x.is_finite()) {
            return Err(Fault::NotFinite);
        }
        if let Some(corner) = misplaced_corner(cell, corners) {
            return Err(Fault::Misplaced(corner));
        }
        let mut inputs = Self::default();
        let margin = match cell.dimension() {
            1 => measured::<1>(&mut inputs, cell, corners),
            2 => measured::<2>(&mut inputs, cell, corners),
            _ => measured::<3>(&mut inputs, cell, corners),
        };
        if margin.0[0] > 0.0 {
            Ok(inputs)
        } else {
            Err(Fault::Flat)
        }
    }
}

/// Whether the corners of each cell are the image of the reference cell's under an affine map.
#[inline(always)]
pub(super) fn are_affine<const D: usize>(cell: Cell, corners: &[[f64; 3]]) -> bool {
    // Simplices that have all their spare coordinates in common need no closer look.
    let is_plain = match cell.kind() {
        CellKind::Simplex => {
            D == 3
                || corners
                    .iter()
                    .all(|corner| (D..3).all(|i| corner[i] == corners[0][i]))
        }
        CellKind::Box | CellKind::Prism | CellKind::Pyramid => false,
    };
    is_plain
        || corners
            .chunks(cell.vertex_count())
            .all(|own| misplaced_corner(cell, own).is_none())
}

/// The first corner that leaves the line or plane of the first axes, or that does not complete a parallelogram.
fn misplaced_corner(cell: Cell, corners: &[[f64; 3]]) -> Option<usize> {
    let origin = corners[0];
    let edges: [[f64; 3]; 3] = std::array::from_fn(|a| {
        let [start, end] = if a < cell.dimension() {
            cell.axis_edge(a)
        } else {
            [0, 0]
        };
        std::array::from_fn(|i| {
            if i < cell.dimension() {
                corners[end][i] - corners[start][i]
            } else {
                0.0
            }
        })
    });
    let size: f64 = edges.as_flattened().iter().map(|x| x.abs()).sum();
    let lowest = cell.vertex(0);
    let is_placed = |v: usize| {
        let vertex = cell.vertex(v);
        (0..3).all(|i| {
            let expected: f64 = (0..3)
                .filter(|&a| vertex[a] != lowest[a])
                .map(|a| edges[a][i])
                .sum();
            (corners[v][i] - origin[i] - expected).abs()
                <= SLACK * size + 8.0 * f64::EPSILON * origin[i].abs()
        })
    };
    (1..corners.len()).find(|&v| !is_placed(v))
}

impl Fault {
    pub fn error(self, cell: Cell, corners: &[[f64; 3]]) -> Error {
        let subject = format!("the {cell} with the corners {corners:?}");
        let corner = match self {
            Self::NotFinite => {
                return Error::new(format!("{subject} has a coordinate that is not finite"));
            }
            Self::Flat => return Error::new(format!("{subject} is flat")),
            Self::Misplaced(corner) => corner,
        };
        let mut error = Error::new(format!(
            "{subject} is not affine: corner {corner} is out of place"
        ));
        if cell.dimension() < 3 {
            error = error.help(format!(
                "the corners may differ only in {}",
                ["x", "x and y"][cell.dimension() - 1]
            ));
        }
        match cell.kind() {
            CellKind::Simplex => error,
            CellKind::Box | CellKind::Prism | CellKind::Pyramid => error
                .help("opposite edges must be parallel, and corners go in the order of `Cell::reference_vertices`, not round a face")
                .help("`curved` takes any corners, at degree 1"),
        }
    }
}
