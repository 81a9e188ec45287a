//! The triple product R A P that gives a coarse level its matrix.

use super::sparse::{Matrix, Rows, by_stretches, row, row_slices, sampled_fill};
use std::array::from_fn;

/// This many rows are multiplied together if they overlap, as those of a node do.
const GROUP: usize = 6;
/// That pays if they fill this share of the columns that any of them has.
const OVERLAP: f64 = 0.3;

/// N rows that are being summed, side by side.
struct Sums<const N: usize> {
    /// For each column, one more than its position among those that have been met, or else zero.
    positions: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<[f64; N]>,
    count: usize,
}

impl<const N: usize> Sums<N> {
    fn new(columns: usize) -> Self {
        Self {
            positions: vec![0; columns],
            columns: Vec::new(),
            values: Vec::new(),
            count: 0,
        }
    }

    /// Adds to each its own multiple of a matrix's row.
    #[inline(always)]
    fn add_row(&mut self, factors: [f64; N], matrix: &Matrix, i: usize) {
        let room = self.count + row_slices(matrix, i).0.len();
        if self.columns.len() < room {
            self.columns.resize(2 * room, 0);
            self.values.resize(2 * room, [0.0; N]);
        }
        // Local slices and a local count stay in registers.
        let (positions, columns, values) = (
            &mut self.positions[..],
            &mut self.columns[..],
            &mut self.values[..],
        );
        let mut count = self.count as u32;
        for (column, value) in row(matrix, i) {
            // Whether a column is new cannot be predicted, so there is no branch on it.
            let is_new = positions[column] == 0;
            count += u32::from(is_new);
            positions[column] = std::hint::select_unpredictable(is_new, count, positions[column]);
            let position = positions[column] as usize - 1;
            columns[position] = column as u32;
            values[position] = from_fn(|k| values[position][k] + factors[k] * value);
        }
        self.count = count as usize;
    }

    /// The entries, which it forgets.
    fn drain(&mut self) -> impl Iterator<Item = (u32, [f64; N])> {
        let columns = &self.columns[..std::mem::take(&mut self.count)];
        columns
            .iter()
            .zip(&mut self.values)
            .map(|(&column, values)| {
                self.positions[column as usize] = 0;
                (column, std::mem::replace(values, [0.0; N]))
            })
    }

    /// Adds the product of other sums with a matrix, and forgets those.
    fn add_product(&mut self, left: &mut Self, matrix: &Matrix) {
        for (k, factors) in left.drain() {
            self.add_row(factors, matrix, k as usize);
        }
    }
}

/// It goes row by row, so that R A is never stored.
pub(super) fn galerkin(r: &Matrix, a: &Matrix, p: &Matrix) -> Matrix {
    match sampled_fill(r, GROUP, 1) > OVERLAP {
        true => in_groups::<GROUP>(r, a, p),
        false => in_groups::<1>(r, a, p),
    }
}

fn in_groups<const N: usize>(r: &Matrix, a: &Matrix, p: &Matrix) -> Matrix {
    by_stretches(r.rows(), p.cols(), |stretch| {
        let [mut of_r, mut of_ra, mut of_rap] =
            [r, a, p].map(|matrix| Sums::<N>::new(matrix.cols()));
        let mut part = Rows::default();
        let mut entries = Vec::new();
        for first in stretch.clone().step_by(N) {
            let count = N.min(stretch.end - first);
            (0..count).for_each(|k| of_r.add_row(from_fn(|own| f64::from(own == k)), r, first + k));
            of_ra.add_product(&mut of_r, a);
            of_rap.add_product(&mut of_ra, p);
            entries.clear();
            entries.extend(of_rap.drain());
            entries.sort_unstable_by_key(|&(column, _)| column);
            (0..count).for_each(|k| {
                part.push(entries.iter().map(|(column, values)| (*column, values[k])))
            });
        }
        part
    })
}

#[cfg(test)]
mod tests {
    use super::in_groups;
    use crate::algebra::{Matrix, build, product};

    /// Small whole numbers, whose sums are exact.
    fn scattered(rows: usize, columns: usize) -> Matrix {
        build(rows, columns, |i, sum| {
            (1..5).for_each(|k| sum.add((i * k + k * k) % columns, (k + i % 3) as f64))
        })
    }

    #[test]
    fn it_equals_two_products_however_the_rows_are_grouped() {
        let [r, a, p] = [scattered(601, 900), scattered(900, 800), scattered(800, 70)];
        let expected = product(&product(&r, &a), &p);
        assert_eq!(in_groups::<1>(&r, &a, &p), expected);
        assert_eq!(in_groups::<6>(&r, &a, &p), expected);
    }
}
