//! One triangle of a symmetric matrix in dense B × B blocks, with its products and Gauss–Seidel sweeps.
//!
//! Each row keeps its couplings to the nodes that a forward sweep takes before it: A = L + D + Lᵀ. One pass over a row
//! gathers for L and scatters for Lᵀ, so each operation reads half of the matrix once.

use super::{
    slabs::{Slabs, Span},
    sparse::{Matrix, Rows, row, row_slices},
};
use rayon::prelude::*;
use std::array::from_fn;

/// A pivot below this share of its natural size is the rounding error of a zero.
pub(crate) const NULL_ROW: f64 = 1e-12;
/// So is an entry below this share of the geometric mean of its two diagonal entries.
const NULL_ENTRY: f64 = 2e-15;

type Block<const B: usize> = [[f64; B]; B];

/// What a matrix does to vectors in the order of its slabs, whatever the size of its blocks.
pub(super) trait Sweeps: Send + Sync {
    /// y ← A x.
    fn multiply(&self, x: &[f64], y: &mut [f64]);
    /// A forward sweep from x = 0. The right-hand side `r` becomes the residual.
    fn forward(&self, r: &mut [f64], x: &mut [f64]);
    /// A backward sweep from the given x, which uses up the right-hand side `b`.
    fn backward(&self, b: &mut [f64], x: &mut [f64]);
    /// The entries of L + D, for the nodes' original numbers `order`, with the rows in the order of the slabs.
    fn lower(&self, order: &[u32]) -> Matrix;
}

/// The rows of one span.
struct Part<const B: usize> {
    span: Span,
    /// Where each row starts, and where the last ends.
    starts: Vec<usize>,
    /// Counted from the start of the window.
    columns: Vec<u32>,
    blocks: Vec<Block<B>>,
    diagonals: Vec<Block<B>>,
    /// Their pseudo-inverses.
    inverses: Vec<Block<B>>,
}

pub(super) struct Triangle<const B: usize> {
    phases: [Vec<Part<B>>; 2],
}

#[inline(always)]
fn times<const B: usize>(block: &Block<B>, x: [f64; B]) -> [f64; B] {
    from_fn(|i| (1..B).fold(block[i][0] * x[0], |sum, j| sum + block[i][j] * x[j]))
}

#[inline(always)]
fn transposed_times<const B: usize>(block: &Block<B>, x: [f64; B]) -> [f64; B] {
    from_fn(|j| (1..B).fold(block[0][j] * x[0], |sum, i| sum + block[i][j] * x[i]))
}

#[inline(always)]
fn plus<const B: usize>(a: [f64; B], b: [f64; B]) -> [f64; B] {
    from_fn(|i| a[i] + b[i])
}

#[inline(always)]
fn minus<const B: usize>(a: [f64; B], b: [f64; B]) -> [f64; B] {
    from_fn(|i| a[i] - b[i])
}

/// By Gauss–Jordan elimination, which leaves out each unknown whose pivot is null beside its `scale`.
fn pseudo_inverse<const B: usize>(mut block: Block<B>, scale: &[f64]) -> Block<B> {
    for k in 0..B {
        let is_regular = block[k][k] > NULL_ROW * scale[k];
        let inverse = if is_regular { block[k][k].recip() } else { 0.0 };
        let old = block;
        block = from_fn(|i| {
            from_fn(|j| match (i == k, j == k) {
                (true, true) => inverse,
                (true, false) => inverse * old[k][j],
                (false, true) => -inverse * old[i][k],
                (false, false) => old[i][j] - old[i][k] * inverse * old[k][j],
            })
        });
    }
    block
}

impl<const B: usize> Part<B> {
    /// `roots` are those of the magnitudes on the diagonal.
    fn new(matrix: &Matrix, [scale, roots]: [&[f64]; 2], slabs: &Slabs, span: &Span) -> Self {
        let nodes = &slabs.order[span.nodes.clone()];
        let length = |&node: &u32| row_slices(matrix, node as usize * B).0.len();
        // A separator keeps nearly all of these. What a slab does not use is never touched.
        let entries: usize = nodes.iter().map(length).sum();
        let mut part = Self {
            span: span.clone(),
            starts: vec![0],
            columns: Vec::with_capacity(entries / B),
            blocks: Vec::with_capacity(entries / B),
            diagonals: Vec::with_capacity(nodes.len()),
            inverses: Vec::with_capacity(nodes.len()),
        };
        // For each column, where its latest block is.
        let mut latest = vec![0; if B > 1 { span.window.len() } else { 0 }];
        for (own, &node) in span.nodes.clone().zip(nodes) {
            let first = node as usize * B;
            let start = part.columns.len();
            let mut diagonal = [[0.0; B]; B];
            for i in 0..B {
                let floor = NULL_ENTRY * roots[first + i];
                for (j, value) in row(matrix, first + i) {
                    let place = slabs.places[j / B] as usize;
                    // Beyond the window is only what rounding has left on one side of the diagonal.
                    let is_earlier =
                        span.window.contains(&place) && !(own..span.nodes.end).contains(&place);
                    if place == own {
                        diagonal[i][j % B] = value;
                    } else if is_earlier && value.abs() > floor * roots[j] {
                        part.block(place - span.window.start, start, &mut latest)[i][j % B] = value;
                    }
                }
            }
            part.starts.push(part.columns.len());
            part.diagonals.push(diagonal);
            part.inverses
                .push(pseudo_inverse(diagonal, &scale[first..]));
        }
        part.columns.shrink_to_fit();
        part.blocks.shrink_to_fit();
        part
    }

    /// The block in a column of the last row, which begins at `start`. It is made if it is not there.
    #[inline(always)]
    fn block(&mut self, column: usize, start: usize, latest: &mut [usize]) -> &mut Block<B> {
        if B > 1 {
            let known = latest[column];
            if known >= start && self.columns.get(known) == Some(&(column as u32)) {
                return &mut self.blocks[known];
            }
            latest[column] = self.columns.len();
        }
        self.columns.push(column as u32);
        self.blocks.push_mut([[0.0; B]; B])
    }

    /// The place of its first node in its window.
    fn first(&self) -> usize {
        self.span.nodes.start - self.span.window.start
    }

    #[inline(always)]
    fn row(&self, k: usize) -> (&[u32], &[Block<B>]) {
        let entries = self.starts[k]..self.starts[k + 1];
        (&self.columns[entries.clone()], &self.blocks[entries])
    }

    /// Row k of L x.
    #[inline(always)]
    fn gather(&self, k: usize, x: &[[f64; B]]) -> [f64; B] {
        let (columns, blocks) = self.row(k);
        // Two sums halve the chain of additions that a long row waits for.
        let (column_pairs, last_column) = columns.as_chunks::<2>();
        let (block_pairs, last_block) = blocks.as_chunks::<2>();
        let mut sums = [[0.0; B]; 2];
        for (columns, blocks) in column_pairs.iter().zip(block_pairs) {
            sums = from_fn(|n| plus(sums[n], times(&blocks[n], x[columns[n] as usize])));
        }
        if let ([column], [block]) = (last_column, last_block) {
            sums[0] = plus(sums[0], times(block, x[*column as usize]));
        }
        plus(sums[0], sums[1])
    }

    /// Takes column k of Lᵀ, times `factor`, from y.
    #[inline(always)]
    fn scatter(&self, k: usize, factor: [f64; B], y: &mut [[f64; B]]) {
        let (columns, blocks) = self.row(k);
        for (&column, block) in columns.iter().zip(blocks) {
            let y = &mut y[column as usize];
            *y = minus(*y, transposed_times(block, factor));
        }
    }

    fn multiply(&self, x: &[[f64; B]], y: &mut [[f64; B]]) {
        for (k, i) in (self.first()..).take(self.diagonals.len()).enumerate() {
            let own = x[i];
            let mut sum = times(&self.diagonals[k], own);
            let (columns, blocks) = self.row(k);
            for (&column, block) in columns.iter().zip(blocks) {
                let j = column as usize;
                sum = plus(sum, times(block, x[j]));
                y[j] = plus(y[j], transposed_times(block, own));
            }
            y[i] = sum;
        }
    }

    fn forward(&self, r: &mut [[f64; B]], x: &mut [[f64; B]]) {
        for (k, i) in (self.first()..).take(self.diagonals.len()).enumerate() {
            let defect = minus(r[i], self.gather(k, x));
            x[i] = times(&self.inverses[k], defect);
            r[i] = minus(defect, times(&self.diagonals[k], x[i]));
            self.scatter(k, x[i], r);
        }
    }

    fn backward(&self, b: &mut [[f64; B]], x: &mut [[f64; B]]) {
        for k in (0..self.diagonals.len()).rev() {
            let i = self.first() + k;
            // The later nodes have already taken their share from b.
            let image = plus(self.gather(k, x), times(&self.diagonals[k], x[i]));
            x[i] = plus(x[i], times(&self.inverses[k], minus(b[i], image)));
            self.scatter(k, x[i], b);
        }
    }
}

/// Cuts the windows of some parts out of a vector.
fn windows<'a, const B: usize>(
    parts: &[Part<B>],
    vector: &'a mut [f64],
) -> Vec<&'a mut [[f64; B]]> {
    let (mut rest, _) = vector.as_chunks_mut::<B>();
    let mut start = 0;
    let window = |part: &Part<B>| {
        let window = &part.span.window;
        let taken = rest.split_off_mut(..window.end - start);
        let skipped = window.start - std::mem::replace(&mut start, window.end);
        &mut taken.expect("the windows lie within the vector")[skipped..]
    };
    parts.iter().map(window).collect()
}

/// Runs a sweep of each part on its windows of two vectors.
fn sweep<const B: usize>(
    parts: &[Part<B>],
    [b, x]: [&mut [f64]; 2],
    each: impl Fn(&Part<B>, &mut [[f64; B]], &mut [[f64; B]]) + Sync,
) {
    let tasks = (parts, windows(parts, b), windows(parts, x)).into_par_iter();
    tasks
        .with_max_len(1)
        .for_each(|(part, b, x)| each(part, b, x));
}

impl<const B: usize> Triangle<B> {
    /// `scale` is the size that the `diagonal` would have with no cancellation.
    pub fn new(matrix: &Matrix, diagonal: &[f64], scale: &[f64], slabs: &Slabs) -> Self {
        let roots: Vec<f64> = diagonal.iter().map(|entry| entry.abs().sqrt()).collect();
        let part = |span| Part::new(matrix, [scale, &roots], slabs, span);
        let phases = slabs.phases.each_ref();
        Self {
            phases: phases.map(|spans| spans.par_iter().with_max_len(1).map(part).collect()),
        }
    }
}

impl<const B: usize> Sweeps for Triangle<B> {
    fn multiply(&self, x: &[f64], y: &mut [f64]) {
        let (x, _) = x.as_chunks::<B>();
        for parts in &self.phases {
            let tasks = (parts, windows(parts, y)).into_par_iter().with_max_len(1);
            tasks.for_each(|(part, y)| part.multiply(&x[part.span.window.clone()], y));
        }
    }

    fn forward(&self, r: &mut [f64], x: &mut [f64]) {
        for parts in &self.phases {
            sweep(parts, [r, x], Part::forward);
        }
    }

    fn backward(&self, b: &mut [f64], x: &mut [f64]) {
        for parts in self.phases.iter().rev() {
            sweep(parts, [b, x], Part::backward);
        }
    }

    fn lower(&self, order: &[u32]) -> Matrix {
        let mut parts: Vec<&Part<B>> = self.phases.iter().flatten().collect();
        parts.sort_by_key(|part| part.span.nodes.start);
        let mut rows = Rows::default();
        for part in parts {
            let nodes = &order[part.span.window.clone()];
            for k in 0..part.diagonals.len() {
                let (columns, blocks) = part.row(k);
                let couplings = columns.iter().map(|&column| nodes[column as usize]);
                let own = (nodes[part.first() + k], &part.diagonals[k]);
                let mut blocks: Vec<_> = couplings.zip(blocks).chain([own]).collect();
                blocks.sort_by_key(|&(node, _)| node);
                for i in 0..B {
                    let entries =
                        |&(node, block): &(u32, &Block<B>)| (node * B as u32..).zip(block[i]);
                    rows.push(blocks.iter().flat_map(entries));
                }
            }
        }
        Rows::stack(order.len() * B, vec![rows])
    }
}
