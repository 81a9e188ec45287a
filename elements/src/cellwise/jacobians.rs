//! From the corners of eight cells to their Jacobians, and the verdict on whether they are affine and not flat.
//!
//! Column a of J is an edge along axis a, over that edge's length on the reference cell.

use crate::lanes::{Isa, LANES, Lanes, Pack, Task};
use pulp::Simd;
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

/// The work of [`Inputs::gather`].
struct Edges<'a, const D: usize> {
    cell: Cell,
    corners: &'a [[f64; 3]],
    inputs: &'a mut Inputs,
    margin: &'a mut Pack,
}

impl<const D: usize> Task for Edges<'_, D> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let Self { cell, corners, .. } = *self;
        // The columns of J, padded by the identity.
        let mut columns = [[l.splat(0.0); 3]; 3];
        for a in D..3 {
            columns[a][a] = l.splat(1.0);
        }
        if cell.kind() == CellKind::Simplex && corners.len() == LANES * (D + 1) {
            // The usual case has constant places.
            let own = l.share(corners, D + 1);
            for i in 0..D {
                let origin = l.gather(|lane| own[lane * (D + 1)][i]);
                for a in 0..D {
                    columns[a][i] = l.sub(l.gather(|lane| own[lane * (D + 1) + a + 1][i]), origin);
                }
            }
        } else {
            let mut cells = corners.chunks_exact(cell.vertex_count());
            let cells: [_; LANES] = std::array::from_fn(|_| cells.next().unwrap_or(corners));
            let own = l.share(&cells, 1);
            let scale = l.splat((cell.side() as f64).recip());
            for a in 0..D {
                let [start, end] = cell.axis_edge(a);
                for i in 0..D {
                    columns[a][i] = l.mul(
                        scale,
                        l.gather(|lane| own[lane][end][i] - own[lane][start][i]),
                    );
                }
            }
        }

        let mut least = l.splat(FLAT);
        for a in 0..D {
            let mut length = l.abs(columns[a][0]);
            for i in 1..D {
                length = l.add(length, l.abs(columns[a][i]));
            }
            least = l.mul(least, length);
            for i in 0..D {
                l.store(&mut self.inputs.0[i * D + a], columns[a][i]);
            }
        }
        let density = l.abs(l.dot(&columns[0], &l.cross(&columns[1], &columns[2])));
        l.store(self.inputs.scale(D), density);
        let [old, new] = [l.load(self.margin), l.sub(density, least)];
        // A minimum may drop a NaN, but this sum keeps it.
        l.store(
            self.margin,
            l.add_mul(l.min(old, new), l.sub(old, new), l.splat(0.0)),
        );
    }
}

impl Inputs {
    /// What a margin starts as.
    pub const FULL_MARGIN: Pack = Pack::splat(1.0);

    /// Sets J and |det J| for the one to eight cells in `D` dimensions that have these corners. Spare lanes repeat
    /// the first cell. The margin stays positive in each lane whose cell is not flat.
    #[inline(always)]
    pub fn gather<const D: usize>(
        &mut self,
        isa: Isa,
        cell: Cell,
        corners: &[[f64; 3]],
        margin: &mut Pack,
    ) {
        isa.run(Edges::<D> {
            cell,
            corners,
            inputs: self,
            margin,
        });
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
        if !corners.as_flattened().iter().all(|x| x.is_finite()) {
            return Err(Fault::NotFinite);
        }
        if let Some(corner) = misplaced_corner(cell, corners) {
            return Err(Fault::Misplaced(corner));
        }
        let mut inputs = Self::default();
        let mut margin = Self::FULL_MARGIN;
        let gather =
            [Self::gather::<1>, Self::gather::<2>, Self::gather::<3>][cell.dimension() - 1];
        gather(&mut inputs, Isa::best(), cell, corners, &mut margin);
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
