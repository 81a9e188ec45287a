//! Smoothed aggregation, after Vaněk, Mandel and Brezina. The coarse space holds the matrix's smoothest vectors on
//! each aggregate of unknowns: the constant for a Laplacian, and the rigid motions for elasticity.

use super::{
    slabs::breadth_first,
    sparse::{Matrix, build, diagonal, map_entries, row, times},
    vector::{entrywise, norm, random},
};
use nalgebra::DMatrix;

/// A coupling is strong if it is this share of the geometric mean of the two diagonal entries.
const STRONG: f64 = 0.03;
/// Where aggregates are to be small, it must also be this share of the strongest ones beside it.
const SMALL_AGGREGATES: f64 = 0.4;

/// The vectors that a matrix nearly maps to zero, if its unknowns come in nodes.
pub(crate) struct NearKernel {
    /// The unknowns of each node, which follow one another.
    pub node_size: usize,
    /// One in each column.
    pub vectors: DMatrix<f64>,
}

/// Which entries of a matrix are strong. Errors are smooth only along couplings that pull, which are the negative ones.
struct Strength {
    diagonal: Vec<f64>,
    /// For each row, the root of its largest pull.
    pulls: Vec<f64>,
    /// A strong one is this share of the geometric mean of its two rows' largest.
    share: f64,
}

impl Strength {
    fn of(matrix: &Matrix, share: f64) -> Self {
        let pull = |i| {
            row(matrix, i)
                .fold(0.0, |most: f64, (_, value)| most.max(-value))
                .sqrt()
        };
        Self {
            diagonal: diagonal(matrix),
            pulls: (0..matrix.rows()).map(pull).collect(),
            share,
        }
    }

    fn holds(&self, i: usize, j: usize, value: f64) -> bool {
        let entries = &self.diagonal;
        i != j
            && entries[i].min(entries[j]) > 0.0
            && -value > self.share * self.pulls[i] * self.pulls[j]
            && -value > STRONG * entries[i].sqrt() * entries[j].sqrt()
    }
}

/// The aggregate of each row that has a strong coupling, and their number.
fn aggregate(matrix: &Matrix, strength: &Strength) -> (Vec<Option<usize>>, usize) {
    let size = matrix.rows();
    let strong = |i: usize| row(matrix, i).filter(move |&(j, value)| strength.holds(i, j, value));

    // A row whose neighbours are all free starts an aggregate; the others join their strongest neighbour's.
    let mut roots = vec![None; size];
    let mut count = 0;
    // Along a front they pack tightly. In the order of a refined mesh, they would be as far apart as its oldest vertices.
    for i in breadth_first(matrix).into_iter().map(|i| i as usize) {
        if roots[i].is_none()
            && strong(i).next().is_some()
            && strong(i).all(|(j, _)| roots[j].is_none())
        {
            strong(i)
                .map(|(j, _)| j)
                .chain([i])
                .for_each(|j| roots[j] = Some(count));
            count += 1;
        }
    }
    let nearest = |i: usize| {
        strong(i)
            .filter(|&(j, _)| roots[j].is_some())
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            .and_then(|(j, _)| roots[j])
    };
    let aggregates = (0..size).map(|i| roots[i].or_else(|| nearest(i)));
    (aggregates.collect(), count)
}

/// For each row, the factor on the residual in the Jacobi step that damps rough vectors best.
fn jacobi_weights(matrix: &Matrix) -> Vec<f64> {
    let inverse = |entry: f64| if entry > 0.0 { entry.recip() } else { 0.0 };
    let inverses: Vec<f64> = diagonal(matrix).into_iter().map(inverse).collect();
    let mut x = random(matrix.rows(), 3);
    let mut radius = 1.0;
    for _ in 0..10 {
        let image = entrywise(&times(matrix, &x), &inverses);
        radius = norm(&image) / norm(&x);
        x = image;
    }
    // A little more than the usual 4 / 3 saves about one iteration in twenty.
    let damping = 1.5 / radius;
    inverses.iter().map(|inverse| damping * inverse).collect()
}

fn is_far_fewer(coarse: usize, fine: usize) -> bool {
    coarse > 0 && 3 * coarse <= 2 * fine
}

/// The prolongation from the constants on the aggregates; `None` if they would not be far fewer than the unknowns.
pub(super) fn from_constants(matrix: &Matrix) -> Option<Matrix> {
    let strength = Strength::of(matrix, 0.0);
    let (aggregates, count) = aggregate(matrix, &strength);
    if !is_far_fewer(count, matrix.rows()) {
        return None;
    }
    // One Jacobi step on the indicator of each aggregate, with the weak couplings moved to the diagonal.
    let weights = jacobi_weights(matrix);
    Some(build(matrix.rows(), count, |i, sum| {
        for (j, value) in row(matrix, i) {
            if let Some(aggregate) = aggregates[if strength.holds(i, j, value) { j } else { i }] {
                sum.add(aggregate, f64::from(i == j) - weights[i] * value);
            }
        }
    }))
}

/// The same from the vectors of a near kernel on each aggregate, with the near kernel of the coarse matrix.
pub(super) fn from_near_kernel(
    matrix: &Matrix,
    kernel: &NearKernel,
) -> Option<(Matrix, NearKernel)> {
    let size = kernel.node_size;
    let width = kernel.vectors.ncols();
    let nodes = matrix.rows() / size;
    let squares = build(nodes, nodes, |node, sum| {
        for (j, value) in (node * size..(node + 1) * size).flat_map(|i| row(matrix, i)) {
            sum.add(j / size, value * value);
        }
    });
    let norms = map_entries(&squares, |i, j, square| {
        if i == j {
            square.sqrt()
        } else {
            -square.sqrt()
        }
    });
    // A solid's aggregates are otherwise too large to bend. On later levels, whose nodes have six unknowns, smaller ones
    // would only fill the matrices.
    let share = if size == 3 && width == 6 {
        SMALL_AGGREGATES
    } else {
        0.0
    };
    let (aggregates, count) = aggregate(&norms, &Strength::of(&norms, share));
    if !is_far_fewer(count * width, matrix.rows()) {
        return None;
    }

    let mut members = vec![Vec::new(); count];
    for i in 0..matrix.rows() {
        if let Some(aggregate) = aggregates[i / size] {
            members[aggregate].push(i);
        }
    }
    // On each aggregate the vectors are Q R. The Q make up the tentative prolongation, and the R the coarse vectors.
    let mut tentative = DMatrix::zeros(width, matrix.rows());
    let mut vectors = DMatrix::zeros(count * width, width);
    for (aggregate, rows) in members.iter().enumerate() {
        let (q, r) = kernel.vectors.select_rows(rows).qr().unpack();
        for (local, &i) in rows.iter().enumerate() {
            (0..q.ncols()).for_each(|k| tentative[(k, i)] = q[(local, k)]);
        }
        vectors.rows_mut(aggregate * width, r.nrows()).copy_from(&r);
    }
    let weights = jacobi_weights(matrix);
    let prolongation = build(matrix.rows(), count * width, |i, sum| {
        for (j, value) in row(matrix, i) {
            if let Some(aggregate) = aggregates[j / size] {
                let factor = f64::from(i == j) - weights[i] * value;
                (0..width).for_each(|k| sum.add(aggregate * width + k, factor * tentative[(k, j)]));
            }
        }
    });
    let node_size = width;
    Some((prolongation, NearKernel { node_size, vectors }))
}
