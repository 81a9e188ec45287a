//! Nonlinear forms.

use crate::common::*;
use unisolve::{Boundary, Cell::*, Problem, Solver};

fn scalar(residual: &str, cell: unisolve::Cell) -> Problem {
    Problem::residual(residual).field("u", "v", &element("lagrange", cell, 3))
}

/// −u″ = λ eᵘ on the unit interval has solutions up to λ = 3.513830719.
fn bratu(lambda: f64) -> Problem {
    let problem = scalar("dot(grad(u), grad(v)) - lambda * exp(u) * v", Interval);
    problem
        .set("lambda", lambda)
        .boundary(Boundary::everywhere().value("u", 0.0))
}

#[test]
fn newton_converges_quadratically() {
    let solution = bratu(3.3).solve(&unit(Interval, 16)).unwrap();
    let residuals: Vec<f64> = solution
        .residuals()
        .iter()
        .copied()
        .filter(|&size| size > 1e-12)
        .collect();
    let [.., a, b, c] = residuals[..] else {
        panic!("{residuals:?}")
    };
    assert!(c < 1e-6, "{residuals:?}");
    assert_near(&[(c / b).ln() / (b / a).ln()], &[2.0], 0.1);
    // The middle has u = 2 ln cosh(θ / 4), where θ = √(2λ) cosh(θ / 4).
    let theta = (0..300).fold(0.0f64, |theta, _| 6.6f64.sqrt() * (theta / 4.0).cosh());
    assert_near(
        &solution.evaluate("u", [0.5, 0.0, 0.0]).unwrap(),
        &[2.0 * (theta / 4.0).cosh().ln()],
        1e-8,
    );
}

#[test]
fn a_linear_residual_is_solved_in_one_step() {
    let problem = scalar("dot(grad(u), grad(v)) + laplace(u_exact) * v", Triangle)
        .exact("u", "x^3 - x * y + 1");
    let solution = problem
        .boundary(Boundary::everywhere().value("u", "u_exact"))
        .solve(&irregular(Triangle, 3, 1))
        .unwrap();
    assert!(error(&solution, "l2") < 1e-13);
    assert!(
        solution.residuals().len() <= 2,
        "{:?}",
        solution.residuals()
    );
}

/// Whole steps diverge for the arctangent, and leave the domain of the logarithm.
#[test]
fn the_line_search_saves_a_poor_guess() {
    for (residual, root) in [("atan(u - 1) * v", 1.0), ("ln(u) * v", 1.0)] {
        let solution = scalar(residual, Triangle)
            .initial("u", 9.0)
            .solve(&unit(Triangle, 2))
            .unwrap();
        assert_near(
            &solution.evaluate("u", [0.3, 0.4, 0.0]).unwrap(),
            &[root],
            1e-10,
        );
    }
}

/// Kovasznay's flow behind a grid.
#[test]
fn navier_stokes_converges_and_both_solvers_agree() {
    let problem = Problem::residual(
        "inner(grad(u), grad(v)) / 20 + dot(dot(grad(u), u), v) - p * div(v) - div(u) * q",
    )
    .field(
        "u",
        "v",
        &element("lagrange", Triangle, 2).vector().unwrap(),
    )
    .field("p", "q", &element("lagrange", Triangle, 1))
    .define("l", "10 - sqrt(100 + 4 * pi^2)")
    .exact(
        "u",
        "[1 - exp(l * x) * cos(2 * pi * y), l / (2 * pi) * exp(l * x) * sin(2 * pi * y)]",
    )
    .mean("p", 3.0)
    .boundary(Boundary::everywhere().value("u", "u_exact"));
    let [coarse, fine] = [8, 16].map(|n| problem.solve(&unit(Triangle, n)).unwrap());
    assert_near(&rates(&coarse, &fine, 2.0), &[3.0, 2.0], 0.15);
    assert_near(&[fine.integrate("p").unwrap()], &[3.0], 1e-10);
    let iterated = problem
        .clone()
        .solver(Solver::iterative())
        .solve(coarse.mesh())
        .unwrap();
    assert!(distance(&coarse, &iterated) < 1e-8);
    let leaking = problem.boundary(Boundary::on("left").value("u", 0.0));
    assert_refused(leaking.solve(coarse.mesh()), "incompatible data");
}

/// Setting the boundary values alone would invert the cells next to them.
#[test]
fn a_large_deformation_is_carried_in_from_the_boundary() {
    let problem = Problem::residual("inner(F + (2 * ln(det(F)) - 1) * transpose(inv(F)), grad(v))")
        .field(
            "u",
            "v",
            &element("lagrange", Triangle, 2).vector().unwrap(),
        )
        .define("F", "I + grad(u)")
        .exact("u", "[-0.4 * x + 0.3 * y, 0.2 * y]")
        .boundary(Boundary::everywhere().value("u", "u_exact"));
    assert!(error(&problem.solve(&irregular(Triangle, 8, 1)).unwrap(), "l2") < 1e-11);
}

/// The penalty outweighs the inside in every norm that the Jacobian gives. With u + u³ / 3 linear, u(½) = 1.
#[test]
fn a_penalty_does_not_end_the_iteration_early() {
    let residual =
        "(1 + u^2) * dot(grad(u), grad(v)) + 1e12 * (u - 1.512745326618329 * x) * v * ds";
    let problem = Problem::residual(residual).field("u", "v", &element("lagrange", Interval, 1));
    let solution = problem.solve(&unit(Interval, 8)).unwrap();
    assert_near(
        &solution.evaluate("u", [0.5, 0.0, 0.0]).unwrap(),
        &[1.0],
        1e-9,
    );
}

/// Forchheimer's drag: u + |u| u = 6 has the root 2.
#[test]
fn a_norm_has_its_derivative_at_zero() {
    let vectors = element("lagrange", Triangle, 1).vector().unwrap();
    let problem = Problem::residual("dot(u + norm(u) * u - [0, 6], v)").field("u", "v", &vectors);
    let solution = problem.solve(&unit(Triangle, 2)).unwrap();
    assert_near(
        &solution.evaluate("u", [0.3, 0.4, 0.0]).unwrap(),
        &[0.0, 2.0],
        1e-10,
    );
}

#[test]
fn a_continuation_reaches_what_newton_alone_does_not() {
    // The branch through u = 0 is u = s, and Newton's method from there finds another one.
    let problem = scalar("sin(u - s) * v", Interval).set("s", 2.5);
    let middle = |problem: &Problem| {
        problem
            .solve(&unit(Interval, 2))
            .unwrap()
            .evaluate("u", [0.5, 0.0, 0.0])
            .unwrap()
    };
    assert!((middle(&problem)[0] - 2.5).abs() > 3.0);
    assert_near(&middle(&problem.continuation("s", 0.0)), &[2.5], 1e-9);
}

#[test]
fn a_failure_shows_the_residuals_and_the_last_good_state() {
    let mesh = unit(Interval, 8);
    let mut shown = 0;
    let outcome = bratu(4.0).solve_and_watch(&mesh, |_| {
        shown += 1;
        Ok(())
    });
    assert_refused(outcome, "the relative residuals were 1.0e0, ");
    assert_eq!(shown, 1);

    let mut last = 0.0;
    let outcome = bratu(4.0)
        .continuation("lambda", 1.0)
        .solve_and_watch(&mesh, |state| {
            last = state.integrate("lambda")?;
            Ok(())
        });
    assert_refused(outcome, "cannot go beyond lambda = 3.51");
    assert_near(&[last], &[3.513_83], 2e-3);
}

#[test]
fn faulty_residuals_are_refused() {
    let cases = [
        (
            scalar("u^2 * v - 1", Interval),
            "has a term with no test function",
        ),
        (
            scalar("u * v^2", Interval),
            "not linear in the test function",
        ),
        (scalar("dt(u) * v", Interval), "this problem has no time"),
        (scalar("(u^2 - 1) * v", Interval), "singular"),
        (
            scalar("u * v", Interval).linear("v"),
            "takes no linear form",
        ),
        (
            scalar("u * v", Interval).initial("w", 1.0),
            "unknown field `w`",
        ),
        (bratu(1.0).continuation("mu", 0.0), "unknown parameter `mu`"),
        (
            bratu(1.0).set("lambda", "x").continuation("lambda", 0.0),
            "from one number to another",
        ),
    ];
    for (problem, cause) in cases {
        assert_refused(problem.solve(&unit(Interval, 4)), cause);
    }
}
