//! The methods on diagonal matrices, for which their iterates are known.

use super::*;

const TIGHT: Stop = Stop {
    tolerance: 1e-12,
    iterations: 100,
};

fn diagonal(entries: &[f64]) -> impl Map {
    infallible(move |x, y| (0..x.len()).for_each(|i| y[i] = entries[i] * x[i]))
}

fn product(entries: &[f64]) -> impl Fn(&[f64]) -> Vec<f64> {
    move |x| x.iter().zip(entries).map(|(x, entry)| x * entry).collect()
}

#[track_caller]
fn assert_solves(matrix: &[f64], x: &[f64], b: &[f64]) {
    let mut r = product(matrix)(x);
    add(&mut r, -1.0, b);
    assert!(norm(&r) < 1e-10 * norm(b), "{x:?}");
}

/// The preconditioned matrix has five distinct eigenvalues, so five steps solve it and four do not.
#[test]
fn each_method_takes_one_step_for_each_distinct_eigenvalue() {
    let preconditioner = [2.0, 0.5, 3.0, 1.0, 4.0, 0.25];
    let b = [300.0, -100.0, 200.0, 700.0, -400.0, 500.0];
    let positive = [1.0, 4.0, 2.0, 9.0, 5.0, 4.0];
    let indefinite = [1.0, 4.0, -2.0, 9.0, -5.0, 4.0];

    let (x, outcome) =
        conjugate_gradients(diagonal(&positive), diagonal(&preconditioner), &b, TIGHT).unwrap();
    assert_solves(&positive, &x, &b);
    assert_eq!((outcome.iterations, outcome.missed), (5, None));
    let (x, outcome) = minres(diagonal(&indefinite), diagonal(&preconditioner), &b, TIGHT).unwrap();
    assert_solves(&indefinite, &x, &b);
    assert_eq!((outcome.iterations, outcome.missed), (5, None));
    let pass = gmres(product(&indefinite), product(&preconditioner), &b, TIGHT);
    assert_solves(&indefinite, &pass.solution, &b);
    assert_eq!(pass.iterations, 5);

    let short = Stop {
        iterations: 4,
        ..TIGHT
    };
    let outcomes = [
        conjugate_gradients(diagonal(&positive), diagonal(&preconditioner), &b, short),
        minres(diagonal(&indefinite), diagonal(&preconditioner), &b, short),
    ];
    assert!(outcomes.into_iter().all(|outcome| {
        outcome
            .unwrap_err()
            .message()
            .contains("after 4 iterations")
    }));
    assert_eq!(
        gmres(product(&indefinite), product(&preconditioner), &b, short).iterations,
        4
    );
}

/// For A = diag(1, 3) and b = (c, c), the first step leaves ½ of the residual in CG and 1/√5 in the others.
#[test]
fn the_tolerance_is_relative_and_the_reported_residual_is_the_true_one() {
    let matrix = [1.0, 3.0];
    for b in [[1e-3; 2], [1e3; 2]] {
        for (tolerance, steps) in [(0.55, 1), (0.4, 2)] {
            let stop = Stop { tolerance, ..TIGHT };
            let descent = conjugate_gradients(diagonal(&matrix), diagonal(&[1.0; 2]), &b, stop)
                .unwrap()
                .1;
            let minimum = minres(diagonal(&matrix), diagonal(&[1.0; 2]), &b, stop)
                .unwrap()
                .1;
            let general = gmres(product(&matrix), product(&[1.0; 2]), &b, stop);
            assert_eq!(
                [descent.iterations, minimum.iterations, general.iterations],
                [steps; 3]
            );
            let expected = if steps == 1 {
                [0.5, 0.2f64.sqrt()]
            } else {
                [0.0; 2]
            };
            assert!(
                (descent.residual - expected[0]).abs() + (minimum.residual - expected[1]).abs()
                    < 1e-14
            );
        }
    }
}

#[test]
fn a_zero_load_needs_no_step_and_a_matrix_that_is_not_positive_is_an_error() {
    for method in [descend, minimise] {
        let mut operators = Operators {
            matrix: &mut diagonal(&[1.0]),
            preconditioner: &mut diagonal(&[1.0]),
            dot: &dot,
        };
        let (x, outcome) = operators.solve(method, &[0.0], TIGHT).unwrap();
        assert_eq!(
            (x, outcome.iterations, outcome.residual),
            (vec![0.0], 0, 0.0)
        );
    }
    let refusal = |matrix: &[f64], preconditioner: &[f64]| {
        conjugate_gradients(diagonal(matrix), diagonal(preconditioner), &[1.0], TIGHT)
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(&[-1.0], &[1.0]).contains("after 0 iterations the relative residual is 1.0e0"));
    assert!(refusal(&[1.0], &[-1.0]).contains("not positive"));
    assert_eq!(
        gmres(product(&[0.0]), product(&[1.0]), &[1.0], TIGHT).solution,
        [0.0]
    );
    assert_eq!(
        gmres(product(&[1.0]), product(&[1.0]), &[0.0], TIGHT).iterations,
        0
    );
}

/// Solves x = 8 by a method whose passes take 20 steps each, claim success, and leave the given shares of the
/// residual. It also gives what each pass was asked for.
fn with_passes(shares: &[f64], stop: Stop) -> (Result<(Vec<f64>, Convergence)>, Vec<Stop>) {
    let mut asked: Vec<Stop> = Vec::new();
    let method = |_: &mut Operators, r: &[f64], stop: Stop| {
        let solution = vec![r[0] * (1.0 - shares[asked.len()])];
        asked.push(stop);
        Ok(Pass {
            solution,
            iterations: stop.iterations.min(20),
            initial: r[0].abs(),
        })
    };
    let mut operators = Operators {
        matrix: &mut diagonal(&[1.0]),
        preconditioner: &mut diagonal(&[1.0]),
        dot: &dot,
    };
    let outcome = operators.solve(method, &[8.0], stop);
    (outcome, asked)
}

#[test]
fn a_pass_that_misses_the_tolerance_is_followed_by_another() {
    let (outcome, asked) = with_passes(
        &[1e-7, 0.3, 1e-3],
        Stop {
            tolerance: 1e-9,
            iterations: 45,
        },
    );
    let (x, outcome) = outcome.unwrap();
    assert!((x[0] / 8.0 - (1.0 - 3e-11)).abs() < 1e-14 && (outcome.residual - 3e-11).abs() < 1e-14);
    assert_eq!((outcome.iterations, outcome.missed), (45, None));
    assert_eq!(
        asked.iter().map(|stop| stop.iterations).collect::<Vec<_>>(),
        [45, 20, 5]
    );
    assert!((asked[1].tolerance / 5e-3 - 1.0).abs() < 1e-6);
}

#[test]
fn a_miss_is_never_a_plain_success() {
    let stop = Stop {
        tolerance: 1e-9,
        iterations: 100,
    };
    for (shares, residual) in [
        ([1e-7, 0.9], 9e-8),
        ([1e-7, 5.0], 1e-7),
        ([1e-7, f64::NAN], 1e-7),
    ] {
        let outcome = with_passes(&shares, stop).0.unwrap().1;
        assert!(
            outcome.missed == Some(1e-9) && (outcome.residual / residual - 1.0).abs() < 1e-6,
            "{outcome:?}"
        );
    }
    assert!(with_passes(&[1e-5, 0.9], stop).0.is_err());
    assert!(
        with_passes(
            &[1.5e-9],
            Stop {
                iterations: 20,
                ..stop
            }
        )
        .0
        .is_err()
    );
}
