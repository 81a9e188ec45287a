//! Takes a symmetric matrix A over the frame to M A Mᵀ, as L (R A Rᵀ) Lᵀ. If M has no such factors, L is M.

use super::{
    packed::{packed_positions, triangle_length},
    plan::{Plan, TILE, Values, add_products, fits_square, load_tile},
    runner::Runner,
};
use crate::lanes::{LANES, Lanes, Pack, Task, at_least};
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
    /// Those of the upper triangle of M A Mᵀ.
    tiles: Vec<TilePlaces>,
}

/// Where a square of M A Mᵀ comes from and goes to.
struct TilePlaces {
    /// The panels of its rows and of its columns.
    panels: [usize; 2],
    /// By column and row, the position of the entry of U A Uᵀ.
    sources: [[u32; TILE]; TILE],
    /// The same in the target.
    targets: [[u32; TILE]; TILE],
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
        let left = Plan::new(data, left, size);
        let in_target = packed_positions(m.rows.len(), 1);
        let tile = |panels: [usize; 2]| {
            let [own, other] = panels.map(|panel| &left.panels[panel]);
            TilePlaces {
                panels,
                sources: other
                    .units
                    .map(|j| own.units.map(|i| positions[i * (size + 1) + j])),
                targets: other
                    .rows
                    .map(|j| own.rows.map(|i| in_target[i * m.rows.len() + j])),
            }
        };
        let count = left.panels.len();
        let upper = (0..count).flat_map(|p| (p..count).map(move |q| [p, q]));
        Some(Self {
            tiles: upper.map(tile).collect(),
            left,
            right,
            positions,
            zero,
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
            runner.isa.run_once(Sums {
                mixing,
                factors,
                stored,
            });
        }
        buffers.left.update(runner, &self.left, inputs);
        runner.isa.run_once(Tiled {
            congruence: self,
            entries: buffers.left.entries(),
            source: stored,
            target,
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

    /// An entry of R A Rᵀ. A call here would spill every sum.
    #[inline(always)]
    fn entry<'a>(&self, stored: &'a [Pack], row: usize, column: usize) -> &'a Pack {
        &stored[self.positions[row * (self.left.column_count + 1) + column] as usize]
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
            let mut sums = [l.splat(0.0); LANES];
            for &[factor, entry] in terms {
                let [factor, entry] = [&factors[factor as usize], &stored[entry as usize]];
                for part in 0..Lanes::<S>::PARTS {
                    let l = l.with_part(part);
                    sums[part] = l.add_mul(sums[part], l.load(factor), l.load(entry));
                }
            }
            for part in 0..Lanes::<S>::PARTS {
                l.with_part(part).store(&mut stored[at], sums[part]);
            }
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
    /// H, by panel and row.
    half: &'a mut [[Pack; TILE]],
}

impl Tiled<'_> {
    /// The part of H with the given rows and the columns of panel `p`.
    #[inline(always)]
    fn half_tile<const WIDTH: usize, S: Simd>(
        &mut self,
        l: Lanes<S>,
        p: usize,
        rows: &[usize; WIDTH],
    ) {
        let Self {
            congruence, source, ..
        } = *self;
        let plan = &congruence.left;
        let panel = &plan.panels[p];
        let entries = panel.entries(self.entries);
        let mut sums = [[l.splat(0.0); WIDTH]; TILE];
        add_products(
            l,
            &mut sums,
            entries.len(),
            #[inline(always)]
            |k| &entries[k],
            #[inline(always)]
            |k, c| congruence.entry(source, rows[c], panel.columns[k]),
        );
        for c in 0..WIDTH {
            let half = &mut self.half[p * plan.column_count + rows[c]];
            for r in 0..TILE {
                let unit = l.load(congruence.entry(source, rows[c], panel.units[r]));
                l.store(&mut half[r], l.add_mul(unit, l.splat(0.5), sums[r][c]));
            }
        }
    }

    /// A square of the target.
    #[inline(always)]
    fn square<const WIDTH: usize, S: Simd>(&mut self, l: Lanes<S>, places: &TilePlaces) {
        let source = self.source;
        let plan = &self.congruence.left;
        let [p, q] = places.panels;
        let [own, other] = [&plan.panels[p], &plan.panels[q]];
        let [own_entries, other_entries] = [own.entries(self.entries), other.entries(self.entries)];
        let own_half = &self.half[p * plan.column_count..][..plan.column_count];
        let other_half = &self.half[q * plan.column_count..][..plan.column_count];
        for tile in 0..Lanes::<S>::PARTS * TILE / WIDTH {
            let l = l.with_part(tile);
            let first = tile / Lanes::<S>::PARTS * WIDTH;
            let mut sums = load_tile::<WIDTH, S>(
                l,
                #[inline(always)]
                |r, c| &source[places.sources[first + c][r] as usize],
            );
            add_products(
                l,
                &mut sums,
                own_entries.len(),
                #[inline(always)]
                |k| &own_entries[k],
                #[inline(always)]
                |k, c| &other_half[own.columns[k]][first + c],
            );
            add_products(
                l,
                &mut sums,
                other_entries.len(),
                #[inline(always)]
                |k| &own_half[other.columns[k]],
                #[inline(always)]
                |k, c| &other_entries[k][first + c],
            );
            for c in 0..WIDTH {
                for r in 0..TILE {
                    l.store(
                        &mut self.target[places.targets[first + c][r] as usize],
                        sums[r][c],
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn by_tiles<const WIDTH: usize, S: Simd>(&mut self, l: Lanes<S>) {
        let plan = &self.congruence.left;
        for p in 0..plan.panels.len() {
            for rows in plan.mixed.as_flattened().as_chunks::<WIDTH>().0 {
                for part in 0..Lanes::<S>::PARTS {
                    self.half_tile(l.with_part(part), p, rows);
                }
            }
        }
        for places in &self.congruence.tiles {
            self.square::<WIDTH, S>(l, places);
        }
    }
}

impl Task for Tiled<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        match fits_square::<S>() {
            true => self.by_tiles::<TILE, S>(l),
            false => self.by_tiles::<{ TILE / 2 }, S>(l),
        }
    }
}
