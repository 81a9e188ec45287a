use super::Symmetric;
use crate::algebra::{
    Matrix, build, diagonal, times,
    vector::{dot, norm, random, update},
};

/// A positive matrix on a grid, with `size` coupled unknowns at each point.
fn grid(size: usize) -> Matrix {
    const SIDE: usize = 130;
    let rows = SIDE * SIDE * size;
    build(rows, rows, |i, sum| {
        let point = i / size;
        let neighbours = [
            point.wrapping_sub(SIDE),
            point.wrapping_sub(1),
            point,
            point + 1,
            point + SIDE,
        ];
        for other in neighbours.into_iter().filter(|&other| other < SIDE * SIDE) {
            for j in other * size..(other + 1) * size {
                sum.add(j, -1.0 / (1 + (i + j) % 7) as f64);
            }
        }
        sum.add(i, 6.0 * size as f64);
    })
}

fn distance(mut a: Vec<f64>, b: &[f64]) -> f64 {
    update(&mut a, b, |a, b| a - b);
    norm(&a) / norm(b)
}

#[test]
fn half_a_matrix_multiplies_as_the_whole_and_gives_it_back() {
    for size in 1..=3 {
        let matrix = grid(size);
        let half = Symmetric::new(&matrix, &diagonal(&matrix));
        assert_eq!(half.node_size, size);
        let x = random(matrix.rows(), 1);
        let mut y = vec![f64::NAN; x.len()];
        half.multiply(&x, &mut y);
        assert!(distance(y, &times(&matrix, &x)) < 1e-15);
        assert_eq!(half.to_matrix(), matrix);
    }
}

#[test]
fn the_sweeps_leave_the_true_residual_and_are_each_others_transposes() {
    for size in 1..=3 {
        let matrix = grid(size);
        let Symmetric { sweeps, .. } = Symmetric::new(&matrix, &diagonal(&matrix));
        let [b, c] = [1, 2].map(|seed| random(matrix.rows(), seed));

        let mut residual = b.clone();
        let mut x = vec![f64::NAN; b.len()];
        sweeps.forward(&mut residual, &mut x);
        assert!(norm(&residual) < 0.5 * norm(&b));
        let mut image = vec![0.0; b.len()];
        sweeps.multiply(&x, &mut image);
        update(&mut image, &residual, |image, residual| image + residual);
        assert!(distance(image, &b) < 1e-15);

        let mut y = vec![0.0; b.len()];
        sweeps.backward(&mut c.clone(), &mut y);
        assert!((dot(&x, &c) - dot(&y, &b)).abs() < 1e-15 * norm(&x) * norm(&c));
    }
}
