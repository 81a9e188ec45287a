//! Takes a symmetric matrix A over the frame to M A Mᵀ, as L (R A Rᵀ) Lᵀ. If M has no such factors, L is M.

use super::{
    packed::{packed_positions, triangle_length},
    plan::{Plan, TILE, Values, add_panel, four, units_times},
    runner::Runner,
};
use crate::lanes::{Lanes, Pack, Task, at_least};
use pulp::Simd;
use unisolve_compiler::element::{ElementData, ProgramId, VaryingMatrix};

/// How one element's matrices are transformed. They are stored as A's upper triangle, a zero, and the sums of R.
pub(super) struct Congruence {
    left: Plan,
    right: Option<Mixing>,
    /// The position of each entry of R A Rᵀ. A last row and column point to the zero.
    positions: Vec<u32>,
    /// The position of the zero.
    zero: usize,
    /// The position of each entry of M A Mᵀ.
    target_positions: Vec<u32>,
}

/// Most rows of R pick one frame function, so most of R A Rᵀ is in A. The rest are these sums.
struct Mixing {
    program: ProgramId,
    outputs: usize,
    /// An output of the program, or the 1 that follows them, times an earlier entry.
    terms: Vec<[u32; 2]>,
    /// The number of terms in each sum.
    lengths: Vec<u32>,
}

impl Mixing {
    /// Also gives the position of each entry of R A Rᵀ, from those of A.
    fn new(
        data: &ElementData,
        right: &VaryingMatrix,
        packed: &[u32],
        zero: usize,
    ) -> (Self, Vec<u32>) {
        let outputs = data.programs[right.program].outputs.len();
        let frame = data.frame.functions.len();
        let size = right.rows.len();
        let mut mixing = Self {
            program: right.program,
            outputs,
            terms: Vec::new(),
            lengths: Vec::new(),
        };
        let mut times = |row: &[(usize, Option<usize>)], vector: &[u32]| {
            if let [(column, None)] = row {
                return vector[*column];
            }
            mixing.terms.extend(
                row.iter()
                    .map(|&(column, entry)| [entry.unwrap_or(outputs) as u32, vector[column]]),
            );
            mixing.lengths.push(row.len() as u32);
            (zero + mixing.lengths.len()) as u32
        };
        let half: Vec<Vec<u32>> = right
            .rows
            .iter()
            .map(|row| {
                packed
                    .chunks(frame)
                    .map(|column| times(row, column))
                    .collect()
            })
            .collect();
        let mut positions = vec![0; size * size];
        for (i, j) in (0..size).flat_map(|i| (i..size).map(move |j| (i, j))) {
            // The shorter row goes last, where a single 1 costs nothing.
            let (first, last) = if right.rows[i].len() < right.rows[j].len() {
                (j, i)
            } else {
                (i, j)
            };
            positions[i * size + j] = times(&right.rows[last], &half[first]);
            positions[j * size + i] = positions[i * size + j];
        }
        (mixing, positions)
    }
}

/// Scratch space for [`Congruence::apply`].
#[derive(Clone, Debug, Default)]
pub(super) struct Buffers {
    stored: Vec<Pack>,
    right: Vec<Pack>,
    left: Values,
    half: Vec<Pack>,
}

impl Congruence {
    /// There is none if M is the identity.
    pub fn new(data: &ElementData) -> Option<Self> {
        let m = data.transformation.as_ref()?;
        let packed = packed_positions(data.frame.functions.len(), 1);
        let zero = triangle_length(data.frame.functions.len());
        let (left, right, square) = match &data.factors {
            Some([left, right]) => {
                let (mixing, positions) = Mixing::new(data, right, &packed, zero);
                (left, Some(mixing), positions)
            }
            None => (m, None, packed),
        };
        let size = square.len().isqrt();
        let mut positions: Vec<u32> = square
            .chunks(size)
            .flat_map(|row| [row, &[zero as u32]].concat())
            .collect();
        positions.resize((size + 1).pow(2), zero as u32);
        Some(Self {
            left: Plan::new(data, left, size),
            right,
            positions,
            zero,
            target_positions: packed_positions(m.rows.len(), 1),
        })
    }

    /// Transforms the upper triangle that `on_frame` writes, on the cells with the given Jacobians.
    pub fn apply(
        &self,
        runner: &mut Runner,
        inputs: &[Pack],
        on_frame: impl FnOnce(&mut [Pack]),
        target: &mut [Pack],
        buffers: &mut Buffers,
    ) {
        let sums = self.right.as_ref().map_or(0, |mixing| mixing.lengths.len());
        let stored = at_least(&mut buffers.stored, self.zero + 1 + sums);
        on_frame(stored);
        stored[self.zero] = Pack::ZERO;
        if let Some(mixing) = &self.right {
            let factors = at_least(&mut buffers.right, mixing.outputs + 1);
            runner.run(mixing.program, inputs, factors);
            factors[mixing.outputs] = Pack::splat(1.0);
            runner.isa.run(Sums {
                mixing,
                factors,
                stored,
            });
        }
        buffers.left.update(runner, &self.left, inputs);
        runner.isa.run(Tiled {
            congruence: self,
            entries: buffers.left.entries(),
            source: stored,
            target,
            positions: &self.target_positions,
            half: at_least(
                &mut buffers.half,
                TILE * self.left.column_count * self.left.panels.len(),
            )
            .as_chunks_mut()
            .0,
        });
    }

    /// The floating-point operations of [`Self::apply`].
    pub fn flops(&self, data: &ElementData) -> usize {
        let Plan {
            program,
            panels,
            mixed,
            ..
        } = &self.left;
        let columns: usize = panels.iter().map(|panel| panel.columns.len()).sum();
        data.programs[*program].flops()
            + 2 * TILE * TILE * columns * (mixed.len() + panels.len())
            + self.right.as_ref().map_or(0, |mixing| {
                data.programs[mixing.program].flops() + 2 * mixing.terms.len()
            })
    }

    /// Four entries of row `k` of R A Rᵀ. A call here would spill every sum.
    #[inline(always)]
    fn row_of<'a>(
        &self,
        stored: &'a [Pack],
        k: usize,
        columns: &[usize; TILE],
    ) -> [&'a Pack; TILE] {
        let positions = &self.positions[k * (self.left.column_count + 1)..];
        four(
            #[inline(always)]
            |c| &stored[positions[columns[c]] as usize],
        )
    }
}

/// Fills the end of `stored` with the sums.
struct Sums<'a> {
    mixing: &'a Mixing,
    factors: &'a [Pack],
    stored: &'a mut [Pack],
}

impl Task for Sums<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let factors = self.factors;
        let stored = &mut *self.stored;
        let mut rest = &self.mixing.terms[..];
        for (at, &length) in (stored.len() - self.mixing.lengths.len()..).zip(&self.mixing.lengths)
        {
            let (terms, later) = rest.split_at(length as usize);
            let mut sum = l.splat(0.0);
            for &[factor, entry] in terms {
                sum = l.add_mul(
                    sum,
                    l.load(&factors[factor as usize]),
                    l.load(&stored[entry as usize]),
                );
            }
            l.store(&mut stored[at], sum);
            rest = later;
        }
    }
}

/// One triangle of L A Lᵀ = U A Uᵀ + D H + (D H)ᵀ, for a symmetric A and H = A (U + D / 2)ᵀ. Only the few rows of H
/// that D meets are needed.
struct Tiled<'a> {
    congruence: &'a Congruence,
    entries: &'a [[Pack; TILE]],
    source: &'a [Pack],
    target: &'a mut [Pack],
    /// The position of each entry of the target.
    positions: &'a [u32],
    /// H, by panel and row.
    half: &'a mut [[Pack; TILE]],
}

impl Task for Tiled<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let congruence = self.congruence;
        let source = self.source;
        let size = self.positions.len().isqrt();
        let plan = &congruence.left;
        for (panel, half) in plan
            .panels
            .iter()
            .zip(self.half.chunks_mut(plan.column_count))
        {
            for &group in &plan.mixed {
                let mut sums = [[l.splat(0.0); TILE]; TILE];
                add_panel(
                    l,
                    &mut sums,
                    panel,
                    self.entries,
                    #[inline(always)]
                    |k| congruence.row_of(source, k, &group),
                );
                let units = units_times(
                    l,
                    panel,
                    #[inline(always)]
                    |k| congruence.row_of(source, k, &group),
                );
                for c in 0..TILE {
                    for r in 0..TILE {
                        l.store(
                            &mut half[group[c]][r],
                            l.add_mul(units[r][c], l.splat(0.5), sums[r][c]),
                        );
                    }
                }
            }
        }
        let half = |panel: usize| &self.half[panel * plan.column_count..][..plan.column_count];
        // Indices, because iterator adapters here are calls that spill, as in `add_panel`.
        for p in 0..plan.panels.len() {
            for q in p..plan.panels.len() {
                let panel = &plan.panels[p];
                let own_half = half(p);
                let other = &plan.panels[q];
                let other_half = half(q);
                let mut sums = units_times(
                    l,
                    other,
                    #[inline(always)]
                    |k| congruence.row_of(source, k, &panel.units),
                );
                add_panel(
                    l,
                    &mut sums,
                    other,
                    self.entries,
                    #[inline(always)]
                    |k| own_half[k].each_ref(),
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
                    |k| other_half[k].each_ref(),
                );
                for r in 0..TILE {
                    let positions = &self.positions[panel.rows[r] * size..][..size];
                    for c in 0..TILE {
                        l.store(
                            &mut self.target[positions[other.rows[c]] as usize],
                            turned[r][c],
                        );
                    }
                }
            }
        }
    }
}
