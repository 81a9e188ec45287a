//! Problems in time. The exact solutions lie in the spaces, so all error is that of the steps.

use crate::common::*;
use unisolve::{Boundary, Cell::*, Checkpoint, Problem, Scheme, Solution, Solver, Time};

const SCHEMES: [Scheme; 2] = [Scheme::Bdf2, Scheme::Midpoint];

/// The equation `operator`(u) = `operator`(exact), where `operator` writes its form in a given field.
fn driven(operator: impl Fn(&str) -> String, exact: &str) -> Problem {
    Problem::residual(&format!("{} - ({})", operator("u"), operator("u_exact")))
        .field("u", "v", &element("lagrange", Triangle, 2))
        .exact("u", exact)
        .boundary(Boundary::everywhere().value("u", "u_exact"))
}

fn heat() -> Problem {
    driven(
        |u| format!("dt({u}) * v + dot(grad({u}), grad(v))"),
        "sin(3 * t + 1) * (1 + x * y)",
    )
}

fn wave() -> Problem {
    driven(
        |u| format!("dt(dt({u})) * v + dot(grad({u}), grad(v))"),
        "sin(3 * t + 1) * (1 + x * y)",
    )
}

fn stokes() -> Problem {
    Problem::weak_form("dot(dt(u), v) + inner(grad(u), grad(v)) - p * div(v) - div(u) * q")
        .linear("dot(dt(u_exact) - laplace(u_exact) + grad(p_exact), v)")
        .field(
            "u",
            "v",
            &element("lagrange", Triangle, 2).vector().unwrap(),
        )
        .field("p", "q", &element("lagrange", Triangle, 1))
        .mean("p", 0.0)
        .exact("u", "cos(2 * t) * [y^2, x]")
        .exact("p", "exp(t) * (x - y)")
        .boundary(Boundary::everywhere().value("u", "u_exact"))
}

fn run(problem: &Problem, time: Time) -> Solution {
    problem
        .clone()
        .time(time)
        .solve(&unit(Triangle, 3))
        .unwrap()
}

#[test]
fn both_schemes_are_of_second_order_also_for_a_pressure() {
    let nonlinear = driven(
        |u| format!("dt({u}^3) * v + (1 + t * {u}) * dot(grad({u}), grad(v))"),
        "2 + sin(3 * t) * x * y",
    );
    let cases = [
        (heat(), "l2"),
        (nonlinear, "l2"),
        (wave(), "l2"),
        (stokes(), "l2"),
        (stokes(), "p_l2"),
    ];
    for scheme in SCHEMES {
        for (problem, norm) in &cases {
            let [coarse, fine] = [80, 160].map(|steps| {
                error(
                    &run(problem, Time::new(0.9, steps).start(0.5).scheme(scheme)),
                    norm,
                )
            });
            let order = (coarse / fine).log2();
            assert!(
                (order - 2.0).abs() < 0.2,
                "{scheme:?} {problem:?} {norm}: {order}"
            );
        }
    }
}

#[test]
fn the_default_scheme_damps_what_it_cannot_resolve() {
    let stiff = Problem::residual("dt(u) * v + 1e9 * u * v").field(
        "u",
        "v",
        &element("lagrange", Triangle, 1),
    );
    let left = |time: Time| {
        run(&stiff.clone().initial("u", 1.0), time)
            .integrate("abs(u)")
            .unwrap()
    };
    assert!(left(Time::new(1.0, 4)) < 1e-8);
    assert!(left(Time::new(1.0, 4).scheme(Scheme::Midpoint)) > 0.99);
}

#[test]
fn the_midpoint_rule_conserves_the_energy_of_a_wave() {
    let problem = Problem::residual("dt(dt(u)) * v + dot(grad(u), grad(v))")
        .field("u", "v", &element("lagrange", Triangle, 2))
        .initial("u", "exp(-20 * x^2)")
        .initial("dt(u)", "y")
        .integral("energy", "dt(u)^2 + norm2(grad(u))");
    let drift = |scheme| {
        let mut energies = Vec::new();
        let watch = |state: &Solution| {
            state
                .integrals()
                .map(|integrals| energies.push(integrals[0].1))
        };
        problem
            .clone()
            .time(Time::new(5.0, 40).scheme(scheme))
            .solve_and_watch(&irregular(Triangle, 5, 1), watch)
            .unwrap();
        assert_eq!(energies.len(), 41);
        energies
            .iter()
            .map(|energy| (energy / energies[0] - 1.0).abs())
            .fold(0.0, f64::max)
    };
    assert!(drift(Scheme::Midpoint) < 1e-11);
    assert!(drift(Scheme::Bdf2) > 0.1);
}

/// A matrix is kept with each Jacobian, and the last is that of the second step if no later one was made.
#[test]
fn a_jacobian_serves_for_as_long_as_it_converges_fast() {
    let problem = Problem::residual("(dt(u) + t * u - 1) * v").field(
        "u",
        "v",
        &element("discontinuous", Interval, 0),
    );
    let solution = problem
        .keep_matrices()
        .time(Time::new(1.0, 100))
        .solve(&unit(Interval, 1))
        .unwrap();
    assert_near(solution.matrices()[0].1.data(), &[150.0 + 0.02], 1e-10);
    // Dawson's integral gives u(1) = √2 F(1 / √2).
    assert_near(&[solution.integrate("u").unwrap()], &[0.724_778_459], 1e-4);
}

#[test]
fn iterative_and_direct_steps_agree() {
    for problem in [heat(), stokes()] {
        let [direct, iterated] = [Solver::direct(), Solver::iterative()]
            .map(|solver| run(&problem.clone().solver(solver), Time::new(0.5, 5)));
        assert!(iterated.solves()[0].method.contains("multigrid"));
        assert!(distance(&direct, &iterated) < 1e-8);
    }
}

#[test]
fn a_name_t_keeps_its_meaning() {
    let growth = |residual: &str| {
        Problem::residual(residual).field("u", "v", &element("lagrange", Triangle, 1))
    };
    let end = |problem: Problem| {
        run(&problem, Time::new(2.0, 4).scheme(Scheme::Midpoint))
            .integrate("u")
            .unwrap()
    };
    let ends = [
        end(growth("(dt(u) - t) * v")),
        end(growth("(dt(u) - t * time) * v").set("t", 5.0)),
    ];
    assert_near(&ends, &[2.0, 10.0], 1e-12);
}

#[test]
fn a_run_goes_on_from_a_checkpoint_as_if_it_had_not_stopped() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (problem, scheme) in [wave(), stokes()]
        .into_iter()
        .flat_map(|problem| SCHEMES.map(|scheme| (problem.clone(), scheme)))
    {
        let whole = Time::new(1.0, 10).scheme(scheme);
        run(&problem, Time::new(0.4, 4).scheme(scheme))
            .checkpoint()
            .unwrap()
            .write(file.path())
            .unwrap();
        let resumed = problem
            .clone()
            .resume(Checkpoint::read(file.path()).unwrap());
        let [straight, continued] = [&problem, &resumed].map(|problem| run(problem, whole));
        assert!(
            straight
                .fields()
                .zip(continued.fields())
                .all(|(a, b)| gap(a.1, b.1) < 1e-11)
        );
        assert_eq!(
            continued
                .solves()
                .iter()
                .find(|solve| solve.method == "newton")
                .unwrap()
                .count,
            6
        );

        let other = |time: Time, mesh| resumed.clone().time(time.scheme(scheme)).solve(&mesh);
        assert_refused(
            other(Time::new(1.0, 20), unit(Triangle, 3)),
            "length of a step",
        );
        assert_refused(other(Time::new(0.2, 2), unit(Triangle, 3)), "past the end");
        assert_refused(other(whole, irregular(Triangle, 3, 1)), "another mesh");
    }
    let bytes = std::fs::read(file.path()).unwrap();
    for length in [0, 22, 30, bytes.len() / 2, bytes.len() - 1] {
        std::fs::write(file.path(), &bytes[..length]).unwrap();
        assert_refused(Checkpoint::read(file.path()), "checkpoint");
    }
}

#[test]
fn faults_in_time_are_refused() {
    let of = |residual: &str| {
        Problem::residual(residual)
            .field("u", "v", &element("lagrange", Interval, 1))
            .time(Time::new(2.0, 20))
    };
    let cases = [
        (of("dt(dt(dt(u))) * v"), "two derivatives in time"),
        (of("u * dt(v)"), "a test function has no derivative in time"),
        (
            of("dt(u) * v").initial("dt(u)", 1.0),
            "no second derivative",
        ),
        (
            of("dt(u) * v").time(Time::new(0.0, 5)),
            "time must end after it starts",
        ),
        (of("dt(u) * v").time(Time::new(1.0, 0)), "steps in time"),
        (
            of("(dt(u) - u^2) * v").initial("u", 1.0),
            "the relative residuals were",
        ),
        (
            Problem::maxwell(&element("nedelec", Triangle, 1)).time(Time::new(1.0, 1)),
            "takes time",
        ),
    ];
    for (problem, cause) in cases {
        assert_refused(problem.solve(&unit(Interval, 2)), cause);
    }
}
