//! Applies M(J), which takes the frame to the basis, to vectors and matrices of a batch of cells.

use crate::{Element, Isa, Lanes, Pack, Task, Workspace, element::at_least};
use pulp::Simd;
use unisolve_compiler::element::VaryingMatrix;

/// A tile of this many rows and columns stays in registers.
const TILE: usize = 4;

type Tile<S> = [[<S as Simd>::f64s; TILE]; TILE];

/// Rows of M that are applied together. Entries are positions in the list that `Transformation::update` fills.
#[derive(Debug)]
struct Panel {
    rows: [usize; TILE],
    /// For each row, a column where it has a 1, which costs no multiplication; or else one past the last column.
    units: [usize; TILE],
    /// The other columns, each with its entry in each row.
    columns: Vec<(usize, [usize; TILE])>,
}

/// The pattern of M = U + D, where U holds the units, arranged for speed.
#[derive(Debug)]
pub(crate) struct Plan {
    panels: Vec<Panel>,
    /// The columns that D uses, in groups.
    mixed: Vec<[usize; TILE]>,
    outputs: usize,
    frame: usize,
    /// The position of each entry of a symmetric matrix over the frame. A last row and column point past its end.
    positions: Vec<u32>,
}

/// A short group repeats its last member.
fn padded(members: &[usize]) -> [usize; TILE] {
    std::array::from_fn(|r| members[r.min(members.len() - 1)])
}

fn distinct(columns: impl Iterator<Item = usize>) -> Vec<usize> {
    columns.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

impl Plan {
    pub fn new(matrix: &VaryingMatrix, outputs: usize, frame: usize) -> Self {
        let (zero, one) = (outputs, outputs + 1);
        let unit = |row: usize| {
            matrix.rows[row].iter().find(|(_, entry)| entry.is_none()).map_or(frame, |(column, _)| *column)
        };
        let rest = |row: usize| matrix.rows[row].iter().filter(move |(column, _)| *column != unit(row));
        let mut order: Vec<usize> = (0..matrix.rows.len()).collect();
        order.sort_by_cached_key(|&row| (rest(row).count(), rest(row).map(|entry| entry.0).collect::<Vec<_>>()));
        let used = |rows: &[usize]| distinct(rows.iter().flat_map(|&row| rest(row).map(|entry| entry.0)));
        let panel = |members: &[usize]| {
            let rows = padded(members);
            let entry =
                |row, column| rest(row).find(|entry| entry.0 == column).map_or(zero, |entry| entry.1.unwrap_or(one));
            Panel {
                rows,
                units: rows.map(unit),
                columns: used(members).into_iter().map(|c| (c, rows.map(|row| entry(row, c)))).collect(),
            }
        };
        let packed = crate::matrices::packed_positions(frame, 1);
        let position =
            |i: usize, j: usize| if i.max(j) < frame { packed[i * frame + j] } else { packed[packed.len() - 1] + 1 };
        let positions = (0..(frame + 1).pow(2)).map(|at| position(at / (frame + 1), at % (frame + 1))).collect();
        Self {
            panels: order.chunks(TILE).map(panel).collect(),
            mixed: used(&order).chunks(TILE).map(padded).collect(),
            outputs,
            frame,
            positions,
        }
    }

    /// The floating-point operations of M A Mᵀ.
    pub fn congruence_flops(&self) -> usize {
        self.panels
            .iter()
            .map(|panel| 2 * TILE * TILE * panel.columns.len() * (self.mixed.len() + self.panels.len()))
            .sum()
    }
}

/// Adds the panel's rows of D times the four columns that `column(k, c)` gives.
#[inline(always)]
fn add_panel<'a, S: Simd>(
    l: Lanes<S>,
    sums: &mut Tile<S>,
    panel: &Panel,
    entries: &[Pack],
    column: impl Fn(usize, usize) -> &'a Pack,
) {
    for (k, own) in &panel.columns {
        let mut values = [l.splat(0.0); TILE];
        for c in 0..TILE {
            values[c] = l.load(column(*k, c));
        }
        for r in 0..TILE {
            let entry = l.load(&entries[own[r]]);
            for c in 0..TILE {
                sums[r][c] = l.add_mul(sums[r][c], entry, values[c]);
            }
        }
    }
}

/// The panel's rows of M times four columns. Row `frame` of those must be zero.
#[inline(always)]
fn times_panel<'a, S: Simd>(
    l: Lanes<S>,
    panel: &Panel,
    entries: &[Pack],
    column: impl Fn(usize, usize) -> &'a Pack,
) -> Tile<S> {
    let mut sums = [[l.splat(0.0); TILE]; TILE];
    for r in 0..TILE {
        for c in 0..TILE {
            sums[r][c] = l.load(column(panel.units[r], c));
        }
    }
    add_panel(l, &mut sums, panel, entries, column);
    sums
}

/// M times a matrix. Each matrix comes with its steps between rows and between columns.
struct Product<'a> {
    plan: &'a Plan,
    entries: &'a [Pack],
    width: usize,
    source: (&'a [Pack], [usize; 2]),
    target: (&'a mut [Pack], [usize; 2]),
}

impl Task for Product<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let ((source, from), to, frame) = (self.source, self.target.1, self.plan.frame);
        for start in (0..self.width).step_by(TILE) {
            let tile: [usize; TILE] = std::array::from_fn(|c| (start + c).min(self.width - 1));
            for panel in &self.plan.panels {
                let sums = times_panel(l, panel, self.entries, |k, c| {
                    if k < frame { &source[k * from[0] + tile[c] * from[1]] } else { &Pack::ZERO }
                });
                for r in 0..TILE {
                    for c in 0..TILE {
                        l.store(&mut self.target.0[panel.rows[r] * to[0] + tile[c] * to[1]], sums[r][c]);
                    }
                }
            }
        }
    }
}

/// M A Mᵀ = (M A) Uᵀ + (M A) Dᵀ for a symmetric A, one triangle of it. Of M A, only the few columns that D uses
/// are kept, for one panel at a time.
struct Congruence<'a> {
    plan: &'a Plan,
    entries: &'a [Pack],
    source: &'a [Pack],
    target: &'a mut [Pack],
    /// The position of each entry of the target.
    positions: &'a [u32],
    strip: &'a mut [[Pack; TILE]],
}

impl Task for Congruence<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let (plan, source, size) = (self.plan, self.source, self.positions.len().isqrt());
        let row_of = |k: usize| &plan.positions[k * (plan.frame + 1)..][..plan.frame + 1];
        for (number, panel) in plan.panels.iter().enumerate() {
            for group in &plan.mixed {
                let sums = times_panel(l, panel, self.entries, |k, c| &source[row_of(k)[group[c]] as usize]);
                for c in 0..TILE {
                    for r in 0..TILE {
                        l.store(&mut self.strip[group[c]][r], sums[r][c]);
                    }
                }
            }
            for other in &plan.panels[number..] {
                let sums = times_panel(l, panel, self.entries, |k, c| &source[row_of(k)[other.units[c]] as usize]);
                let mut turned = sums;
                for r in 0..TILE {
                    for c in 0..TILE {
                        turned[r][c] = sums[c][r];
                    }
                }
                add_panel(l, &mut turned, other, self.entries, |k, c| &self.strip[k][c]);
                for r in 0..TILE {
                    let positions = &self.positions[other.rows[r] * size..][..size];
                    for c in 0..TILE {
                        l.store(&mut self.target[positions[panel.rows[c]] as usize], turned[r][c]);
                    }
                }
            }
        }
    }
}

/// The index of a matrix that M acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// M · A.
    Rows,
    /// A · Mᵀ.
    Columns,
}

/// M(J) for one batch of cells.
#[derive(Clone, Debug, Default)]
pub struct Transformation {
    entries: Vec<Pack>,
    strip: Vec<Pack>,
}

impl Transformation {
    /// Evaluates M for the cells with the given Jacobians.
    pub fn update(&mut self, element: &Element, inputs: &[Pack], workspace: &mut Workspace) {
        let Some((matrix, plan)) = element.transformation() else { return };
        let entries = at_least(&mut self.entries, plan.outputs + 2);
        element.run(matrix.program, inputs, entries, workspace);
        entries[plan.outputs..].copy_from_slice(&[Pack::ZERO, Pack::splat(1.0)]);
    }

    /// M A Mᵀ, for the upper triangle of A followed by a zero.
    pub(crate) fn congruence(
        &mut self,
        isa: Isa,
        plan: &Plan,
        source: &[Pack],
        target: &mut [Pack],
        positions: &[u32],
    ) {
        let strip = at_least(&mut self.strip, TILE * plan.frame).as_chunks_mut().0;
        isa.run(Congruence { plan, entries: &self.entries, source, target, positions, strip });
    }

    /// Turns one index of a matrix, stored by rows, from frame functions to basis functions. The other has `width` values.
    pub fn apply(
        &self,
        element: &Element,
        side: Side,
        width: usize,
        matrix: &mut Vec<Pack>,
        workspace: &mut Workspace,
    ) {
        let Some((_, plan)) = element.transformation() else { return };
        let steps = |count| if side == Side::Rows { [width, 1] } else { [1, count] };
        let target = (at_least(&mut workspace.product, element.dofs() * width), steps(element.dofs()));
        workspace.isa.run(Product { plan, entries: &self.entries, width, source: (matrix, steps(plan.frame)), target });
        std::mem::swap(matrix, &mut workspace.product);
    }

    /// The coefficients in the frame, Mᵀ c, of the function with the given coefficients in the basis.
    pub fn to_frame(&self, element: &Element, coefficients: &[Pack], frame: &mut Vec<Pack>) {
        frame.clear();
        let Some((matrix, plan)) = element.transformation() else { return frame.extend_from_slice(coefficients) };
        frame.resize(plan.frame, Pack::ZERO);
        for (row, coefficient) in matrix.rows.iter().zip(coefficients) {
            for &(column, entry) in row {
                frame[column].add_product(&self.entries[entry.unwrap_or(plan.outputs + 1)], coefficient);
            }
        }
    }
}
