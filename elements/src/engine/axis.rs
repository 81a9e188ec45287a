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

/// A matrix that acts on the slowest index of an array, and makes the result the fastest. After one for each axis,
/// the axes are in their first order again.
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

    /// The length of the image of an array.
    pub fn image_length(&self, length: usize) -> usize {
        length / self.columns * self.rows
    }

    /// y[line, i] = Σⱼ entry(i, j) x[j, line].
    #[inline]
    pub fn apply(&self, isa: Isa, x: &[Pack], y: &mut [Pack]) {
        isa.run_once(Product { matrix: self, x, y });
    }
}

struct Product<'a> {
    matrix: &'a AxisMatrix,
    x: &'a [Pack],
    y: &'a mut [Pack],
}

impl Product<'_> {
    #[inline(always)]
    fn band<const ROWS: usize, S: Simd>(&mut self, l: Lanes<S>, band: &Band) {
        let x = self.x;
        let y = &mut *self.y;
        let lines = x.len() / self.matrix.columns;
        let columns = band.entries.as_chunks::<ROWS>().0;
        let together = Lanes::<S>::PARTS.min(2);
        for line in 0..lines {
            let images = &mut y[line * self.matrix.rows + band.first..][..ROWS];
            for pair in 0..Lanes::<S>::PARTS / together {
                let parts = [l.with_part(2 * pair), l.with_part(2 * pair + 1)];
                let mut sums = [[l.splat(0.0); 2]; ROWS];
                for j in 0..columns.len() {
                    let x = &x[j * lines + line];
                    for i in 0..ROWS {
                        for k in 0..together {
                            sums[i][k] =
                                l.add_mul(sums[i][k], l.splat(columns[j][i]), parts[k].load(x));
                        }
                    }
                }
                for i in 0..ROWS {
                    for k in 0..together {
                        parts[k].store(&mut images[i], sums[i][k]);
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
