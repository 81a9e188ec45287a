//! Applies M(J), which takes the frame to the basis, to vectors and matrices of a batch of cells.

use crate::{Element, Isa, Lanes, Pack, Task, Workspace, element::at_least};
use pulp::Simd;
use unisolve_compiler::element::VaryingMatrix;

/// A tile of this many rows and columns stays in registers.
const TILE: usize = 4;

type Tile<S> = [[<S as Simd>::f64s; TILE]; TILE];

/// Rows of M that are applied together.
#[derive(Debug)]
struct Panel {
    rows: [usize; TILE],
    /// For each row, a column where it has a 1, which costs no multiplication; or else one past the last column.
    units: [usize; TILE],
    /// The other columns that any of the rows uses.
    columns: Vec<usize>,
    /// Where the entries in those columns start in `Plan::entries`.
    first: usize,
}

/// The pattern of M = U + D, where U holds the units, arranged for speed.
#[derive(Debug)]
pub(crate) struct Plan {
    panels: Vec<Panel>,
    /// For each column of each panel, the positions of its entries among the program's outputs, a 0 and a 1.
    entries: Vec<[usize; TILE]>,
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
        let used = |rows: &[usize]| distinct(rows.iter().flat_map(|&row| rest(row).map(|entry| entry.0)));
        order.sort_by_key(|&row| rest(row).count());
        // Each panel starts with the shortest row that is left, and takes those that add the fewest columns.
        for at in (0..order.len()).filter(|at| at % TILE > 0) {
            let known = used(&order[at - at % TILE..at]);
            let added = |&k: &usize| rest(order[k]).filter(|entry| known.binary_search(&entry.0).is_err()).count();
            let best = (at..order.len()).min_by_key(added).unwrap_or(at);
            order[at..=best].rotate_right(1);
        }
        let (mut panels, mut entries) = (Vec::new(), Vec::new());
        for members in order.chunks(TILE) {
            let (rows, columns, first) = (padded(members), used(members), entries.len());
            let entry =
                |row, column| rest(row).find(|entry| entry.0 == column).map_or(zero, |entry| entry.1.unwrap_or(one));
            entries.extend(columns.iter().map(|&column| rows.map(|row| entry(row, column))));
            panels.push(Panel { rows, units: rows.map(unit), columns, first });
        }
        let packed = crate::matrices::packed_positions(frame, 1);
        let position =
            |i: usize, j: usize| if i.max(j) < frame { packed[i * frame + j] } else { packed[packed.len() - 1] + 1 };
        let positions = (0..(frame + 1).pow(2)).map(|at| position(at / (frame + 1), at % (frame + 1))).collect();
        Self { panels, entries, mixed: used(&order).chunks(TILE).map(padded).collect(), outputs, frame, positions }
    }

    /// Four entries of row `k` of a symmetric matrix over the frame. A call here would spill every sum.
    #[inline(always)]
    fn row_of<'a>(&self, matrix: &'a [Pack], k: usize, columns: &[usize; TILE]) -> [&'a Pack; TILE] {
        let positions = &self.positions[k * (self.frame + 1)..];
        four(
            #[inline(always)]
            |c| &matrix[positions[columns[c]] as usize],
        )
    }

    /// The floating-point operations of M A Mᵀ.
    pub fn congruence_flops(&self) -> usize {
        self.panels
            .iter()
            .map(|panel| 2 * TILE * TILE * panel.columns.len() * (self.mixed.len() + self.panels.len()))
            .sum()
    }
}

/// Adds the panel's rows of D times the four columns whose row k `row` gives.
#[inline(always)]
fn add_panel<'a, S: Simd>(
    l: Lanes<S>,
    sums: &mut Tile<S>,
    panel: &Panel,
    entries: &[[Pack; TILE]],
    row: impl Fn(usize) -> [&'a Pack; TILE],
) {
    for (&k, own) in panel.columns.iter().zip(&entries[panel.first..]) {
        let [a, b, c, d] = row(k);
        let values = [l.load(a), l.load(b), l.load(c), l.load(d)];
        for r in 0..TILE {
            let entry = l.load(&own[r]);
            for c in 0..TILE {
                sums[r][c] = l.add_mul(sums[r][c], entry, values[c]);
            }
        }
    }
}

/// The panel's rows of U times four such columns, whose row past the last must be zero.
#[inline(always)]
fn units_times<'a, S: Simd>(l: Lanes<S>, panel: &Panel, row: impl Fn(usize) -> [&'a Pack; TILE]) -> Tile<S> {
    let mut sums = [[l.splat(0.0); TILE]; TILE];
    for r in 0..TILE {
        let [a, b, c, d] = row(panel.units[r]);
        sums[r] = [l.load(a), l.load(b), l.load(c), l.load(d)];
    }
    sums
}

#[inline(always)]
fn four<T>(each: impl Fn(usize) -> T) -> [T; TILE] {
    [each(0), each(1), each(2), each(3)]
}

#[inline(always)]
fn refs([a, b, c, d]: &[Pack; TILE]) -> [&Pack; TILE] {
    [a, b, c, d]
}

/// M times a matrix. Each matrix comes with its steps between rows and between columns.
struct Product<'a> {
    plan: &'a Plan,
    entries: &'a [[Pack; TILE]],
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
                let mut sums = units_times(
                    l,
                    panel,
                    #[inline(always)]
                    |k| {
                        four(
                            #[inline(always)]
                            |c| if k < frame { &source[k * from[0] + tile[c] * from[1]] } else { &Pack::ZERO },
                        )
                    },
                );
                add_panel(
                    l,
                    &mut sums,
                    panel,
                    self.entries,
                    #[inline(always)]
                    |k| {
                        four(
                            #[inline(always)]
                            |c| &source[k * from[0] + tile[c] * from[1]],
                        )
                    },
                );
                for r in 0..TILE {
                    for c in 0..TILE {
                        l.store(&mut self.target.0[panel.rows[r] * to[0] + tile[c] * to[1]], sums[r][c]);
                    }
                }
            }
        }
    }
}

/// One triangle of M A Mᵀ = U A Uᵀ + D H + (D H)ᵀ, for a symmetric A and H = A (U + D / 2)ᵀ. Only the few rows of H
/// that D meets are needed.
struct Congruence<'a> {
    plan: &'a Plan,
    entries: &'a [[Pack; TILE]],
    source: &'a [Pack],
    target: &'a mut [Pack],
    /// The position of each entry of the target.
    positions: &'a [u32],
    /// H, by panel and row.
    half: &'a mut [[Pack; TILE]],
}

impl Task for Congruence<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let (plan, source, size) = (self.plan, self.source, self.positions.len().isqrt());

        for (panel, half) in plan.panels.iter().zip(self.half.chunks_mut(plan.frame)) {
            for &group in &plan.mixed {
                let mut sums = [[l.splat(0.0); TILE]; TILE];
                add_panel(
                    l,
                    &mut sums,
                    panel,
                    self.entries,
                    #[inline(always)]
                    |k| plan.row_of(source, k, &group),
                );
                let units = units_times(
                    l,
                    panel,
                    #[inline(always)]
                    |k| plan.row_of(source, k, &group),
                );
                for c in 0..TILE {
                    for r in 0..TILE {
                        l.store(&mut half[group[c]][r], l.add_mul(units[r][c], l.splat(0.5), sums[r][c]));
                    }
                }
            }
        }
        let halves = || plan.panels.iter().zip(self.half.chunks(plan.frame));
        for (number, (panel, own_half)) in halves().enumerate() {
            for (other, other_half) in halves().skip(number) {
                let mut sums = units_times(
                    l,
                    other,
                    #[inline(always)]
                    |k| plan.row_of(source, k, &panel.units),
                );
                add_panel(
                    l,
                    &mut sums,
                    other,
                    self.entries,
                    #[inline(always)]
                    |k| refs(&own_half[k]),
                );
                let mut turned = sums;
                for r in 0..TILE {
                    for c in 0..TILE {
                        turned[r][c] = sums[c][r];
                    }
                }
                add_panel(
                    l,
                    &mut turned,
                    panel,
                    self.entries,
                    #[inline(always)]
                    |k| refs(&other_half[k]),
                );
                for r in 0..TILE {
                    let positions = &self.positions[panel.rows[r] * size..][..size];
                    for c in 0..TILE {
                        l.store(&mut self.target[positions[other.rows[c]] as usize], turned[r][c]);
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
    /// The program's outputs, a 0 and a 1.
    values: Vec<Pack>,
    /// The same, in the order in which the panels read them.
    entries: Vec<Pack>,
    half: Vec<Pack>,
}

impl Transformation {
    /// Evaluates M for the cells with the given Jacobians.
    pub fn update(&mut self, element: &Element, inputs: &[Pack], workspace: &mut Workspace) {
        let Some((matrix, plan)) = element.transformation() else { return };
        let values = at_least(&mut self.values, plan.outputs + 2);
        element.run(matrix.program, inputs, values, workspace);
        values[plan.outputs..].copy_from_slice(&[Pack::ZERO, Pack::splat(1.0)]);
        let entries = at_least(&mut self.entries, TILE * plan.entries.len());
        workspace.isa.vectorise(
            #[inline(always)]
            || {
                for (entry, &position) in entries.iter_mut().zip(plan.entries.as_flattened()) {
                    *entry = values[position];
                }
            },
        );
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
        let half = at_least(&mut self.half, TILE * plan.frame * plan.panels.len()).as_chunks_mut().0;
        isa.run(Congruence { plan, entries: self.entries.as_chunks().0, source, target, positions, half });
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
        workspace.isa.run(Product {
            plan,
            entries: self.entries.as_chunks().0,
            width,
            source: (matrix, steps(plan.frame)),
            target,
        });
        std::mem::swap(matrix, &mut workspace.product);
    }

    /// The coefficients in the frame, Mᵀ c, of the function with the given coefficients in the basis.
    pub fn to_frame(&self, element: &Element, coefficients: &[Pack], frame: &mut Vec<Pack>) {
        frame.clear();
        let Some((matrix, plan)) = element.transformation() else { return frame.extend_from_slice(coefficients) };
        frame.resize(plan.frame, Pack::ZERO);
        for (row, coefficient) in matrix.rows.iter().zip(coefficients) {
            for &(column, entry) in row {
                frame[column].add_product(&self.values[entry.unwrap_or(plan.outputs + 1)], coefficient);
            }
        }
    }
}
