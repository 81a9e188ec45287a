//! One step of sum factorisation: a small dense matrix along one axis of a grid of numbers.

use crate::lanes::{Isa, Lanes, Pack, Task};
use pulp::Simd;

/// With two registers for each, the sums of this many rows leave AVX2 enough for their factors.
const BAND_ROWS: usize = 6;

/// Some consecutive rows, whose sums stay in registers.
#[derive(Debug)]
struct Band {
    first: usize,
    rows: usize,
    /// By column and then row.
    entries: Vec<f64>,
}

/// What becomes of the numbers that the target held.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Write {
    Over,
    Onto,
}

/// A matrix that acts on one index of an array.
#[derive(Debug)]
pub(super) struct AxisMatrix {
    rows: usize,
    columns: usize,
    bands: Vec<Band>,
}

impl AxisMatrix {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let height = rows.div_ceil(rows.div_ceil(BAND_ROWS));
        let band = |first: usize| {
            let rows = height.min(rows - first);
            let entries = (0..rows * columns).map(|at| entry(first + at % rows, at / rows));
            Band {
                first,
                rows,
                entries: entries.collect(),
            }
        };
        Self {
            rows,
            columns,
            bands: (0..rows).step_by(height).map(band).collect(),
        }
    }

    /// The matrix that takes the values of a polynomial at some nodes to those of its derivative, and its transpose.
    pub fn differentiation(nodes: &[f64]) -> [Self; 2] {
        let count = nodes.len();
        let others = |i: usize| {
            (0..count)
                .filter(move |&j| j != i)
                .map(move |j| nodes[i] - nodes[j])
        };
        let slope = |i: usize, j: usize| match i == j {
            true => others(i).map(f64::recip).sum(),
            false => {
                others(i).product::<f64>() / others(j).product::<f64>() / (nodes[i] - nodes[j])
            }
        };
        [
            Self::new(count, count, slope),
            Self::new(count, count, |i, j| slope(j, i)),
        ]
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The length of the image of an array.
    pub fn image_length(&self, length: usize) -> usize {
        length / self.columns * self.rows
    }

    /// y[a, i, b] = Σⱼ entry(i, j) x[a, j, b], where b has `stride` values.
    #[inline]
    pub fn apply(&self, isa: Isa, stride: usize, x: &[Pack], write: Write, y: &mut [Pack]) {
        isa.run_once(Product {
            matrix: self,
            stride,
            write,
            x,
            y,
        });
    }
}

struct Product<'a> {
    stride: usize,
    write: Write,
    matrix: &'a AxisMatrix,
    x: &'a [Pack],
    y: &'a mut [Pack],
}

impl Product<'_> {
    #[inline(always)]
    fn band<const ROWS: usize, S: Simd>(&mut self, l: Lanes<S>, band: &Band) {
        let Self {
            matrix,
            stride,
            write,
            x,
            ..
        } = *self;
        let y = &mut *self.y;
        let columns = band.entries.as_chunks::<ROWS>().0;
        let together = Lanes::<S>::PARTS.min(2);
        for a in 0..x.len() / (matrix.columns * stride) {
            for b in 0..stride {
                let source = a * matrix.columns * stride + b;
                let target = (a * matrix.rows + band.first) * stride + b;
                for pair in 0..Lanes::<S>::PARTS / together {
                    let parts = [l.with_part(2 * pair), l.with_part(2 * pair + 1)];
                    let mut sums = [[l.splat(0.0); 2]; ROWS];
                    if write == Write::Onto {
                        for i in 0..ROWS {
                            for k in 0..together {
                                sums[i][k] = parts[k].load(&y[target + i * stride]);
                            }
                        }
                    }
                    for j in 0..columns.len() {
                        let x = &x[source + j * stride];
                        for i in 0..ROWS {
                            for k in 0..together {
                                sums[i][k] =
                                    l.add_mul(sums[i][k], l.splat(columns[j][i]), parts[k].load(x));
                            }
                        }
                    }
                    for i in 0..ROWS {
                        for k in 0..together {
                            parts[k].store(&mut y[target + i * stride], sums[i][k]);
                        }
                    }
                }
            }
        }
    }
}

impl Task for Product<'_> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        for band in &self.matrix.bands {
            match band.rows {
                1 => self.band::<1, S>(l, band),
                2 => self.band::<2, S>(l, band),
                3 => self.band::<3, S>(l, band),
                4 => self.band::<4, S>(l, band),
                5 => self.band::<5, S>(l, band),
                _ => self.band::<BAND_ROWS, S>(l, band),
            }
        }
    }
}
