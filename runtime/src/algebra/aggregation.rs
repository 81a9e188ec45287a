//! Smoothed aggregation, for matrices like the Laplacian whose smoothest vector is the constant.

use super::{
    sparse::{Matrix, build, diagonal, row, times},
    vector::{entrywise, norm, random},
};

/// A coupling is strong if it is this share of the geometric mean of the two diagonal entries.
const STRONG: f64 = 0.03;

/// The prolongation from the aggregates; `None` if they would not be far fewer than the unknowns.
pub(super) fn prolongation(matrix: &Matrix) -> Option<Matrix> {
    let size = matrix.rows();
    let entries = diagonal(matrix);
    let is_strong = |i: usize, j: usize, value: f64| {
        i != j
            && entries[i].min(entries[j]) > 0.0
            && value.abs() > STRONG * entries[i].sqrt() * entries[j].sqrt()
    };
    let strong = |i: usize| row(matrix, i).filter(move |&(j, value)| is_strong(i, j, value));

    // An unknown whose neighbours are all free starts an aggregate; the others join their strongest neighbour's.
    let mut roots = vec![None; size];
    let mut count = 0;
    for i in 0..size {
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
    if count == 0 || 3 * count > 2 * size {
        return None;
    }
    let nearest = |i: usize| {
        strong(i)
            .filter(|&(j, _)| roots[j].is_some())
            .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            .and_then(|(j, _)| roots[j])
    };
    let aggregates: Vec<Option<usize>> =
        (0..size).map(|i| roots[i].or_else(|| nearest(i))).collect();

    let inverses: Vec<f64> = entries
        .iter()
        .map(|&entry| if entry > 0.0 { entry.recip() } else { 0.0 })
        .collect();
    let mut x = random(size, 3);
    let mut radius = 1.0;
    for _ in 0..10 {
        let image = entrywise(&times(matrix, &x), &inverses);
        radius = norm(&image) / norm(&x);
        x = image;
    }
    // One damped Jacobi step on the indicator of each aggregate, with the weak couplings moved to the diagonal.
    let damping = 4.0 / (3.0 * radius);
    Some(build(size, count, |i, sum| {
        for (j, value) in row(matrix, i) {
            if let Some(aggregate) = aggregates[if is_strong(i, j, value) { j } else { i }] {
                sum.add(aggregate, f64::from(i == j) - damping * inverses[i] * value);
            }
        }
    }))
}
