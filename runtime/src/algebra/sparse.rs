//! Parallel operations on compressed rows, which sprs does on one thread.

use crate::memory;
use rayon::prelude::*;
use std::{array::from_fn, ops::Range};

/// A sparse matrix in compressed rows.
pub type Matrix = sprs::CsMatI<f64, u32, usize>;

/// The rows in one parallel task.
pub(super) const STRETCH: usize = 2048;

/// A matrix from rows whose indices ascend and are below `columns`.
pub(crate) fn from_parts(
    columns: usize,
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
) -> Matrix {
    let shape = (starts.len() - 1, columns);
    if cfg!(debug_assertions) {
        return Matrix::new(shape, starts, indices, values);
    }
    // SAFETY: the only callers are `Rows::stack`, `into_sandwich` and the assembly pattern. All make `starts` as running
    // sums of row lengths, and their rows from sorted, distinct numbers of columns; every debug build checks this above.
    // The check would be a serial pass over all entries, as slow as the assembly itself.
    unsafe { Matrix::new_unchecked(sprs::CSR, shape, starts, indices, values) }
}

/// A user's matrix in compressed rows, since sprs also lets it be in compressed columns.
pub(crate) fn by_rows(matrix: &Matrix) -> std::borrow::Cow<'_, Matrix> {
    match matrix.is_csr() {
        true => std::borrow::Cow::Borrowed(matrix),
        false => std::borrow::Cow::Owned(matrix.to_csr()),
    }
}

/// Consecutive rows of a matrix that is being built.
#[derive(Default)]
pub(crate) struct Rows {
    ends: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Rows {
    /// Appends a row, whose columns must ascend. Zeros are left out.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (u32, f64)>) {
        for (column, value) in entries.into_iter().filter(|entry| entry.1 != 0.0) {
            self.indices.push(column);
            self.values.push(value);
        }
        self.ends.push(self.indices.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn stack(columns: usize, parts: Vec<Self>) -> Matrix {
        let mut starts = vec![0];
        for part in &parts {
            let before = starts[starts.len() - 1];
            starts.extend(part.ends.iter().map(|end| before + end));
        }
        let total = starts[starts.len() - 1];
        let mut indices = memory::zeros(total);
        let mut values = memory::zeros(total);
        let lengths = || parts.iter().map(|part| part.indices.len());
        let targets = (
            pieces(&mut indices, lengths()),
            pieces(&mut values, lengths()),
        );
        // Each part is freed as soon as it is copied.
        (parts, targets.0, targets.1)
            .into_par_iter()
            .for_each(|(part, indices, values)| {
                indices.copy_from_slice(&part.indices);
                values.copy_from_slice(&part.values);
            });
        from_parts(columns, starts, indices, values)
    }
}

/// Cuts the start of an array into pieces of the given lengths.
pub(crate) fn pieces<T>(
    mut array: &mut [T],
    lengths: impl Iterator<Item = usize>,
) -> Vec<&mut [T]> {
    let piece = |length| array.split_off_mut(..length).expect("the lengths add up");
    lengths.map(piece).collect()
}

/// The columns and values of row `i`.
#[inline]
pub(crate) fn row_slices(matrix: &Matrix, i: usize) -> (&[u32], &[f64]) {
    let starts = matrix.indptr().into_raw_storage();
    (
        &matrix.indices()[starts[i]..starts[i + 1]],
        &matrix.data()[starts[i]..starts[i + 1]],
    )
}

#[inline]
pub(crate) fn row(matrix: &Matrix, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let (indices, values) = row_slices(matrix, i);
    indices
        .iter()
        .zip(values)
        .map(|(&column, &value)| (column as usize, value))
}

/// Σ valueₖ · x[columnₖ].
#[inline(always)]
fn sparse_dot(indices: &[u32], values: &[f64], x: impl Fn(usize) -> f64) -> f64 {
    let mut sum = 0.0;
    let mut k = 0;
    // Adding four at a time shortens the chain of additions, which a long row would wait for.
    while let (Some(&[i, j, l, m]), Some(&[a, b, c, d])) =
        (indices.get(k..k + 4), values.get(k..k + 4))
    {
        sum += (a * x(i as usize) + b * x(j as usize)) + (c * x(l as usize) + d * x(m as usize));
        k += 4;
    }
    for (&column, value) in indices[k..].iter().zip(&values[k..]) {
        sum += value * x(column as usize);
    }
    sum
}

fn for_each_product(
    matrix: &Matrix,
    x: &[f64],
    y: &mut [f64],
    store: impl Fn(&mut f64, f64) + Sync,
) {
    assert_eq!(matrix.shape(), (y.len(), x.len()));
    y.par_chunks_mut(STRETCH)
        .enumerate()
        .for_each(|(stretch, y)| {
            for (i, y) in (stretch * STRETCH..).zip(y) {
                let (indices, values) = row_slices(matrix, i);
                store(y, sparse_dot(indices, values, |column| x[column]));
            }
        });
}

/// y ← A x.
pub(crate) fn multiply(matrix: &Matrix, x: &[f64], y: &mut [f64]) {
    for_each_product(matrix, x, y, |y, sum| *y = sum);
}

/// y ← y + a A x.
pub(crate) fn multiply_add(a: f64, matrix: &Matrix, x: &[f64], y: &mut [f64]) {
    for_each_product(matrix, x, y, |y, sum| *y += a * sum);
}

/// A x.
pub(crate) fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.rows()];
    multiply(matrix, x, &mut y);
    y
}

/// Adds the diagonal of B D⁻¹ Bᵀ to `sum`, for a diagonal D.
pub(crate) fn add_schur_diagonal(b: &Matrix, d: &[f64], sum: &mut [f64]) {
    let inverses: Vec<f64> = d.iter().map(|entry| entry.recip()).collect();
    multiply_add(1.0, &b.map(|entry| entry * entry), &inverses, sum);
}

/// A x for vectors that stand one after another, with one pass over the matrix for every eight of them.
pub(super) fn times_each(matrix: &Matrix, vectors: &[f64]) -> Vec<f64> {
    const LANES: usize = 8;
    let (rows, columns) = matrix.shape();
    let mut images = Vec::with_capacity(vectors.len() / columns.max(1) * rows);
    for some in vectors.chunks(LANES * columns.max(1)) {
        let count = some.len() / columns;
        let across = |j: usize| {
            from_fn(|k| {
                if k < count {
                    some[k * columns + j]
                } else {
                    0.0
                }
            })
        };
        let x: Vec<[f64; LANES]> = (0..columns)
            .into_par_iter()
            .with_min_len(STRETCH)
            .map(across)
            .collect();
        let product = |i: usize| {
            row(matrix, i).fold([0.0; LANES], |sums, (j, value)| {
                let x = &x[j];
                from_fn(|k| sums[k] + value * x[k])
            })
        };
        let y: Vec<[f64; LANES]> = (0..rows)
            .into_par_iter()
            .with_min_len(STRETCH)
            .map(product)
            .collect();
        (0..count).for_each(|k| images.extend(y.iter().map(|y| y[k])));
    }
    images
}

/// Aᵀ x, on one thread.
pub(crate) fn transposed_times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.cols()];
    x.iter()
        .enumerate()
        .for_each(|(i, x)| row(matrix, i).for_each(|(column, value)| y[column] += value * x));
    y
}

pub(crate) fn transpose(matrix: &Matrix) -> Matrix {
    matrix.transpose_view().to_other_storage()
}

pub(crate) fn diagonal(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.rows())
        .into_par_iter()
        .with_min_len(STRETCH)
        .map(|i| matrix.get(i, i).copied().unwrap_or(0.0))
        .collect()
}

/// A row that is being summed.
pub(crate) struct RowSum {
    /// Zero but in the columns that have been met.
    values: Vec<f64>,
    is_met: Vec<bool>,
    /// Its first `count` are those columns.
    met: Vec<u32>,
    count: usize,
}

impl RowSum {
    /// Only the pages that rows reach are ever touched.
    fn new(columns: usize) -> Self {
        Self {
            values: vec![0.0; columns],
            is_met: vec![false; columns],
            met: vec![0; columns + 1],
            count: 0,
        }
    }

    /// It has no branch, since whether a column is new cannot be predicted.
    #[inline(always)]
    pub fn add(&mut self, column: usize, value: f64) {
        self.values[column] += value;
        self.met[self.count] = column as u32;
        self.count += usize::from(!std::mem::replace(&mut self.is_met[column], true));
    }

    /// The entries, which it forgets.
    #[inline]
    fn drain(&mut self) -> impl Iterator<Item = (u32, f64)> {
        let columns = &self.met[..std::mem::take(&mut self.count)];
        columns.iter().map(|&column| {
            self.is_met[column as usize] = false;
            (column, std::mem::take(&mut self.values[column as usize]))
        })
    }
}

/// A matrix from stretches of its rows, which are made in parallel.
pub(super) fn by_stretches(
    rows: usize,
    columns: usize,
    stretch: impl Fn(Range<usize>) -> Rows + Sync,
) -> Matrix {
    // The rows of a node, of which there are up to six, stay together.
    let length = rows
        .div_ceil(8 * rayon::current_num_threads())
        .max(STRETCH / 8)
        .next_multiple_of(6);
    let firsts = (0..rows).into_par_iter().step_by(length);
    let parts = firsts.map(|first| stretch(first..rows.min(first + length)));
    Rows::stack(columns, parts.collect())
}

/// The matrix whose row i is what `fill` adds up.
pub(crate) fn build(
    rows: usize,
    columns: usize,
    fill: impl Fn(usize, &mut RowSum) + Sync,
) -> Matrix {
    by_stretches(rows, columns, |stretch| {
        let mut part = Rows::default();
        let mut sum = RowSum::new(columns);
        for i in stretch {
            fill(i, &mut sum);
            sum.met[..sum.count].sort_unstable();
            part.push(sum.drain());
        }
        part
    })
}

/// The matrix with each entry replaced by `f(row, column, value)`.
pub(crate) fn map_entries(matrix: &Matrix, f: impl Fn(usize, usize, f64) -> f64 + Sync) -> Matrix {
    by_stretches(matrix.rows(), matrix.cols(), |stretch| {
        let mut part = Rows::default();
        for i in stretch {
            part.push(row(matrix, i).map(|(j, value)| (j as u32, f(i, j, value))));
        }
        part
    })
}

/// The given rows of a matrix.
pub(super) fn selected_rows(matrix: &Matrix, rows: &[u32]) -> Matrix {
    by_stretches(rows.len(), matrix.cols(), |stretch| {
        let mut part = Rows::default();
        for &i in &rows[stretch] {
            part.push(row(matrix, i as usize).map(|(j, value)| (j as u32, value)));
        }
        part
    })
}

/// The share of entries that are not zero, in those blocks of the given size that have any. It looks at a sample.
pub(super) fn sampled_fill(matrix: &Matrix, height: usize, width: usize) -> f64 {
    let groups = matrix.rows() / height;
    let mut entries = 0;
    let mut blocks = 0;
    for group in (0..groups).step_by(groups / 200 + 1) {
        let rows = (group * height..(group + 1) * height).map(|i| row_slices(matrix, i).0);
        let mut columns: Vec<usize> = rows.flatten().map(|&j| j as usize / width).collect();
        entries += columns.len();
        columns.sort_unstable();
        columns.dedup();
        blocks += columns.len();
    }
    entries as f64 / (blocks * height * width).max(1) as f64
}

/// A B.
pub(crate) fn product(a: &Matrix, b: &Matrix) -> Matrix {
    build(a.rows(), b.cols(), |i, sum| {
        row(a, i).for_each(|(k, x)| row(b, k).for_each(|(j, y)| sum.add(j, x * y)))
    })
}

/// Pᵀ A Q in one pass, which is the fastest way if Q has about one entry in a row.
pub(crate) fn sandwich(p: &Matrix, a: &Matrix, q: &Matrix) -> Matrix {
    let left = transpose(p);
    build(left.rows(), q.cols(), |i, sum| {
        row(&left, i).for_each(|(k, x)| {
            row(a, k).for_each(|(l, y)| row(q, l).for_each(|(j, z)| sum.add(j, x * y * z)))
        });
    })
}

/// The column of each row's entry, if a matrix only picks entries out of a vector, in their order.
fn selection(matrix: &Matrix) -> Option<Vec<Option<u32>>> {
    let picks_in_order = matrix.indices().iter().copied().eq(0..matrix.cols() as u32);
    let column = |i: usize| match row_slices(matrix, i) {
        ([], _) => Some(None),
        (&[column], [1.0]) => Some(Some(column)),
        _ => None,
    };
    picks_in_order.then(|| (0..matrix.rows()).map(column).collect())?
}

/// The same as [`sandwich`], in the storage of A if P and Q only pick rows and columns.
pub(crate) fn into_sandwich(p: &Matrix, a: Matrix, q: &Matrix) -> Matrix {
    let Some((rows, columns)) = selection(p).zip(selection(q)) else {
        return sandwich(p, &a, q);
    };
    let (old_starts, mut indices, mut values) = a.into_raw_storage();
    let mut starts = vec![0];
    let mut kept = 0;
    for i in (0..rows.len()).filter(|&i| rows[i].is_some()) {
        for position in old_starts[i]..old_starts[i + 1] {
            if let Some(column) =
                columns[indices[position] as usize].filter(|_| values[position] != 0.0)
            {
                indices[kept] = column;
                values[kept] = values[position];
                kept += 1;
            }
        }
        starts.push(kept);
    }
    indices.truncate(kept);
    indices.shrink_to_fit();
    values.truncate(kept);
    values.shrink_to_fit();
    from_parts(q.cols(), starts, indices, values)
}

/// a A + b B.
pub(crate) fn combination(a: f64, first: &Matrix, b: f64, second: &Matrix) -> Matrix {
    build(first.rows(), first.cols(), |i, sum| {
        row(first, i).for_each(|(j, value)| sum.add(j, a * value));
        row(second, i).for_each(|(j, value)| sum.add(j, b * value));
    })
}

/// A + diag(d).
pub(crate) fn plus_diagonal(matrix: &Matrix, d: impl Fn(usize) -> f64 + Sync) -> Matrix {
    build(matrix.rows(), matrix.cols(), |i, sum| {
        row(matrix, i)
            .chain([(i, d(i))])
            .for_each(|(j, value)| sum.add(j, value))
    })
}
