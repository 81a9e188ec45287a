//! A sparse matrix that depends on the cell, cut into tiles for products in registers.

use super::runner::Runner;
use crate::lanes::{Lanes, Pack, at_least};
use pulp::Simd;
use unisolve_compiler::element::{ElementData, ProgramId, VaryingMatrix};

/// The rows of a tile, whose sums stay in registers.
pub(super) const TILE: usize = 4;

type Tile<S, const WIDTH: usize> = [[<S as Simd>::f64s; WIDTH]; TILE];

/// Rows of M that are applied together.
#[derive(Debug)]
pub(super) struct Panel {
    pub rows: [usize; TILE],
    /// For each row, a column where it has a 1, which costs no multiplication; or else one past the last column.
    pub units: [usize; TILE],
    /// The other columns that any of the rows uses.
    pub columns: Vec<usize>,
    /// Where the entries in those columns start in `Plan::entries`.
    first: usize,
}

/// The pattern of M = U + D, where U holds the units, arranged for speed.
#[derive(Debug)]
pub(super) struct Plan {
    pub(super) program: ProgramId,
    pub(super) panels: Vec<Panel>,
    /// For each column of each panel, the positions of its entries among the program's outputs, a 0 and a 1.
    entries: Vec<[usize; TILE]>,
    /// The columns that D uses, in groups.
    pub(super) mixed: Vec<[usize; TILE]>,
    pub(super) outputs: usize,
    pub(super) column_count: usize,
}

/// A short group repeats its last member.
fn padded(members: &[usize]) -> [usize; TILE] {
    std::array::from_fn(|r| members[r.min(members.len() - 1)])
}

fn distinct(columns: impl Iterator<Item = usize>) -> Vec<usize> {
    columns
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect()
}

impl Plan {
    /// For one of the element's matrices.
    pub fn new(data: &ElementData, matrix: &VaryingMatrix, column_count: usize) -> Self {
        let outputs = data.programs[matrix.program].outputs.len();
        let zero = outputs;
        let one = outputs + 1;
        let unit = |row: usize| {
            matrix.rows[row]
                .iter()
                .find(|(_, entry)| entry.is_none())
                .map_or(column_count, |(column, _)| *column)
        };
        let rest = |row: usize| {
            matrix.rows[row]
                .iter()
                .filter(move |(column, _)| *column != unit(row))
        };
        let mut order: Vec<usize> = (0..matrix.rows.len()).collect();
        let used =
            |rows: &[usize]| distinct(rows.iter().flat_map(|&row| rest(row).map(|entry| entry.0)));
        order.sort_by_key(|&row| rest(row).count());
        // Each panel starts with the shortest row that is left, and takes those that add the fewest columns.
        for at in (0..order.len()).filter(|at| at % TILE > 0) {
            let known = used(&order[at - at % TILE..at]);
            let added = |&k: &usize| {
                rest(order[k])
                    .filter(|entry| known.binary_search(&entry.0).is_err())
                    .count()
            };
            let best = (at..order.len()).min_by_key(added).unwrap_or(at);
            order[at..=best].rotate_right(1);
        }
        let mut panels = Vec::new();
        let mut entries = Vec::new();
        for members in order.chunks(TILE) {
            let rows = padded(members);
            let columns = used(members);
            let first = entries.len();
            let entry = |row, column| {
                rest(row)
                    .find(|entry| entry.0 == column)
                    .map_or(zero, |entry| entry.1.unwrap_or(one))
            };
            entries.extend(
                columns
                    .iter()
                    .map(|&column| rows.map(|row| entry(row, column))),
            );
            panels.push(Panel {
                rows,
                units: rows.map(unit),
                columns,
                first,
            });
        }
        let mixed = used(&order).chunks(TILE).map(padded).collect();
        Self {
            program: matrix.program,
            panels,
            entries,
            mixed,
            outputs,
            column_count,
        }
    }
}

/// A matrix with a [`Plan`], on one batch of cells.
#[derive(Clone, Debug, Default)]
pub(super) struct Values {
    /// The program's outputs, a 0 and a 1.
    pub outputs: Vec<Pack>,
    entries: Vec<Pack>,
}

impl Values {
    pub fn update(&mut self, runner: &mut Runner, plan: &Plan, inputs: &[Pack]) {
        let outputs = at_least(&mut self.outputs, plan.outputs + 2);
        runner.run(plan.program, inputs, outputs);
        outputs[plan.outputs..].copy_from_slice(&[Pack::ZERO, Pack::splat(1.0)]);
        let entries = at_least(&mut self.entries, TILE * plan.entries.len());
        runner.isa.vectorise(
            #[inline(always)]
            || {
                for (entry, &position) in entries.iter_mut().zip(plan.entries.as_flattened()) {
                    *entry = outputs[position];
                }
            },
        );
    }

    /// The entries of D, in the order in which the panels read them.
    pub fn entries(&self) -> &[[Pack; TILE]] {
        self.entries.as_chunks().0
    }
}

impl Panel {
    /// Its entries of D, by column, among those of all panels.
    #[inline(always)]
    pub fn entries<'a>(&self, all: &'a [[Pack; TILE]]) -> &'a [[Pack; TILE]] {
        &all[self.first..][..self.columns.len()]
    }
}

/// Whether a tile can be as wide as it is high. Otherwise the registers hold half of that.
#[inline(always)]
pub(super) const fn fits_square<S: Simd>() -> bool {
    Lanes::<S>::SUMS >= TILE * TILE
}

/// The tile with the given entry in each row and column.
#[inline(always)]
pub(super) fn load_tile<'a, const WIDTH: usize, S: Simd>(
    l: Lanes<S>,
    entry: impl Fn(usize, usize) -> &'a Pack,
) -> Tile<S, WIDTH> {
    let mut tile = [[l.splat(0.0); WIDTH]; TILE];
    for r in 0..TILE {
        for c in 0..WIDTH {
            tile[r][c] = l.load(entry(r, c));
        }
    }
    tile
}

/// Adds Σₖ left(k)[r] · right(k, c) to each entry of a tile, over `count` values of k.
#[inline(always)]
pub(super) fn add_products<'a, const WIDTH: usize, S: Simd>(
    l: Lanes<S>,
    sums: &mut Tile<S, WIDTH>,
    count: usize,
    left: impl Fn(usize) -> &'a [Pack; TILE],
    right: impl Fn(usize, usize) -> &'a Pack,
) {
    // `zip` is not always inlined into code for another instruction set, and a call would spill every sum.
    for k in 0..count {
        let factors = left(k);
        let mut values = [l.splat(0.0); WIDTH];
        for c in 0..WIDTH {
            values[c] = l.load(right(k, c));
        }
        for r in 0..TILE {
            let factor = l.load(&factors[r]);
            for c in 0..WIDTH {
                sums[r][c] = l.add_mul(sums[r][c], factor, values[c]);
            }
        }
    }
}
