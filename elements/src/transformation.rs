//! Applies M(J), which takes the frame to the basis, to vectors and matrices of a batch of cells.

use crate::{Element, Isa, Lanes, Pack, Task, Workspace, element::at_least};
use pulp::Simd;
use unisolve_compiler::element::VaryingMatrix;

/// A tile of this many rows and columns stays in registers.
const TILE: usize = 4;

/// Rows of M that are applied together. Entries are positions in the list that `Transformation::update` fills.
#[derive(Debug)]
struct Panel {
    rows: [usize; TILE],
    /// For each row, a column where it has a 1, which costs no multiplication.
    units: [Option<usize>; TILE],
    columns: Vec<(usize, [usize; TILE])>,
}

/// The pattern of M, arranged for speed.
#[derive(Debug)]
pub(crate) struct Plan {
    panels: Vec<Panel>,
    outputs: usize,
}

impl Plan {
    pub fn new(matrix: &VaryingMatrix, outputs: usize) -> Self {
        let (zero, one) = (outputs, outputs + 1);
        let unit = |row: usize| matrix.rows[row].iter().find(|(_, entry)| entry.is_none()).map(|(column, _)| *column);
        let rest = |row: usize| matrix.rows[row].iter().filter(move |(column, _)| Some(*column) != unit(row));
        let mut order: Vec<usize> = (0..matrix.rows.len()).collect();
        order.sort_by_cached_key(|&row| (rest(row).count(), rest(row).map(|entry| entry.0).collect::<Vec<_>>()));
        let panel = |members: &[usize]| {
            let rows: [usize; TILE] = std::array::from_fn(|r| members[r.min(members.len() - 1)]);
            let mut columns: Vec<usize> = members.iter().flat_map(|&row| rest(row).map(|entry| entry.0)).collect();
            columns.sort();
            columns.dedup();
            let entry =
                |row, column| rest(row).find(|entry| entry.0 == column).map_or(zero, |entry| entry.1.unwrap_or(one));
            Panel {
                rows,
                units: rows.map(unit),
                columns: columns.into_iter().map(|c| (c, rows.map(|row| entry(row, c)))).collect(),
            }
        };
        Self { panels: order.chunks(TILE).map(panel).collect(), outputs }
    }

    /// The multiplications for each column that M is applied to.
    pub fn cost(&self) -> usize {
        self.panels.iter().map(|panel| TILE * panel.columns.len()).sum()
    }
}

/// Where the entries of a matrix are.
pub(crate) trait Layout: Copy {
    fn at(self, row: usize, column: usize) -> usize;
    /// How many of the `width` columns of this row are wanted.
    fn wanted(self, _row: usize, width: usize) -> usize {
        width
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Strided(pub usize, pub usize);

impl Layout for Strided {
    #[inline(always)]
    fn at(self, row: usize, column: usize) -> usize {
        row * self.0 + column * self.1
    }
}

/// A symmetric matrix of the given size, stored once, with the position of each entry.
#[derive(Clone, Copy)]
pub(crate) struct Symmetric<'a>(pub usize, pub &'a [u32]);

impl Layout for Symmetric<'_> {
    #[inline(always)]
    fn at(self, row: usize, column: usize) -> usize {
        self.1[row * self.0 + column] as usize
    }
    #[inline(always)]
    fn wanted(self, row: usize, _: usize) -> usize {
        row + 1
    }
}

struct Multiplication<'a, A, B> {
    plan: &'a Plan,
    entries: &'a [Pack],
    width: usize,
    source: (&'a [Pack], A),
    target: (&'a mut [Pack], B),
}

impl<A: Layout, B: Layout> Task for Multiplication<'_, A, B> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let ((source, from), to) = (self.source, self.target.1);
        for start in (0..self.width).step_by(TILE) {
            let tile: [usize; TILE] = std::array::from_fn(|c| (start + c).min(self.width - 1));
            for panel in &self.plan.panels {
                if panel.rows.iter().all(|&row| to.wanted(row, self.width) <= start) {
                    continue;
                }
                let mut sums = [[l.splat(0.0); TILE]; TILE];
                for r in 0..TILE {
                    if let Some(k) = panel.units[r] {
                        for c in 0..TILE {
                            sums[r][c] = l.load(&source[from.at(k, tile[c])]);
                        }
                    }
                }
                for (k, entries) in &panel.columns {
                    let mut values = [l.splat(0.0); TILE];
                    for c in 0..TILE {
                        values[c] = l.load(&source[from.at(*k, tile[c])]);
                    }
                    for r in 0..TILE {
                        let entry = l.load(&self.entries[entries[r]]);
                        for c in 0..TILE {
                            sums[r][c] = l.add_mul(sums[r][c], entry, values[c]);
                        }
                    }
                }
                for r in 0..TILE {
                    for c in 0..TILE {
                        l.store(&mut self.target.0[to.at(panel.rows[r], tile[c])], sums[r][c]);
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
}

impl Transformation {
    /// Evaluates M for the cells with the given Jacobians.
    pub fn update(&mut self, element: &Element, inputs: &[Pack], workspace: &mut Workspace) {
        let Some((matrix, plan)) = element.transformation() else { return };
        let entries = at_least(&mut self.entries, plan.outputs + 2);
        element.run(matrix.program, inputs, entries, workspace);
        entries[plan.outputs..].copy_from_slice(&[Pack::ZERO, Pack::splat(1.0)]);
    }

    pub(crate) fn multiply(
        &self,
        isa: Isa,
        plan: &Plan,
        width: usize,
        source: (&[Pack], impl Layout),
        target: (&mut [Pack], impl Layout),
    ) {
        isa.run(Multiplication { plan, entries: &self.entries, width, source, target });
    }

    /// Turns one index of a matrix, stored by rows, from frame functions to basis functions. The other has `width` values.
    pub fn to_basis(
        &self,
        element: &Element,
        side: Side,
        width: usize,
        matrix: &mut Vec<Pack>,
        workspace: &mut Workspace,
    ) {
        let Some((_, plan)) = element.transformation() else { return };
        let layout = |count| if side == Side::Rows { Strided(width, 1) } else { Strided(1, count) };
        let target = at_least(&mut workspace.half, element.dofs() * width);
        self.multiply(
            workspace.isa,
            plan,
            width,
            (matrix, layout(element.frame_size())),
            (target, layout(element.dofs())),
        );
        std::mem::swap(matrix, &mut workspace.half);
    }

    /// The coefficients in the frame, Mᵀ c, of the function with the given coefficients in the basis.
    pub fn to_frame(&self, element: &Element, coefficients: &[Pack], frame: &mut Vec<Pack>) {
        frame.clear();
        let Some((matrix, plan)) = element.transformation() else { return frame.extend_from_slice(coefficients) };
        frame.resize(element.frame_size(), Pack::ZERO);
        for (row, coefficient) in matrix.rows.iter().zip(coefficients) {
            for &(column, entry) in row {
                frame[column].add_product(&self.entries[entry.unwrap_or(plan.outputs + 1)], coefficient);
            }
        }
    }
}
