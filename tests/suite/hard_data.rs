//! Sound problems whose data are awkward, and unsound ones that must not pass in silence.

use crate::{common::*, domains::*};
use std::f64::consts::PI;
use unisolve::{Assembler, Boundary, Cell, Cell::*, Function, Problem, Solution, Solver, Space};

#[track_caller]
fn assert_warns(solution: &Solution, expected: &str) {
    assert!(
        solution
            .warnings()
            .iter()
            .any(|warning| warning.contains(expected)),
        "{:?}",
        solution.warnings()
    );
}

fn taylor_hood(cell: Cell) -> Problem {
    Problem::brinkman(
        &element("lagrange", cell, 2).vector().unwrap(),
        Some(&element("lagrange", cell, 1)),
    )
}

fn diffusion(coefficient: &str, cell: Cell, degree: usize) -> Problem {
    Problem::weak_form(&format!("{coefficient} * dot(grad(u), grad(v))")).field(
        "u",
        "v",
        &element("lagrange", cell, degree),
    )
}

#[test]
fn neumann_data_of_the_disk_are_corrected_on_its_polygon() {
    let problem = diffusion("1", Triangle, 2).mean("u", 0.0);
    let mesh = disk(16);
    let solution = problem
        .clone()
        .linear("2 * v * ds - 4 * v")
        .solve(&mesh)
        .unwrap();
    assert_near(&solution.evaluate("u", [0.0; 3]).unwrap(), &[-0.5], 0.003);
    let shift = 4.0 - 2.0 * solution.integrate("ds").unwrap() / mesh.volume();
    assert_warns(
        &solution,
        &format!("corrected by adding {}", &shift.to_string()[..8]),
    );
    assert_refused(
        problem.linear("2 * v * ds - 3.5 * v").solve(&mesh),
        "incompatible data",
    );
}

#[test]
fn a_flow_may_be_prescribed_at_both_ends_of_a_pipe() {
    let ends = |profile: &str| {
        taylor_hood(Tetrahedron)
            .boundary(Boundary::on("bottom").and("top").value("u", profile))
            .boundary(Boundary::on("left").and("right").and("front").and("back"))
    };
    let mesh = pipe(6);
    for solver in [Solver::direct(), Solver::iterative()] {
        let solution = ends("[0, 0, 1 - r^2]").solver(solver).solve(&mesh).unwrap();
        assert_near(
            &solution.evaluate("u", [0.0, 0.0, 0.5]).unwrap(),
            &[0.0, 0.0, 1.0],
            0.03,
        );
        assert_warns(&solution, "slightly incompatible");
    }
    assert_refused(
        ends("[0, 0, (1 + 3 * z) * (1 - r^2)]").solve(&mesh),
        "incompatible data",
    );
}

/// The lid's value at the corners leaks through the sides, by half of each corner edge.
#[test]
fn a_lid_on_an_uneven_mesh_is_corrected_by_its_leak() {
    let mesh = moved(&unit(Triangle, 4), |[x, y, _]| {
        [x, y + 0.4 * x * y * (1.0 - y), 0.0]
    });
    let linear = element("lagrange", Triangle, 1);
    let flow = Problem::weak_form(
        "inner(grad(u), grad(v)) - p * div(v) - q * div(u) - h^2 * dot(grad(p), grad(q))",
    )
    .linear("0")
    .field("u", "v", &linear.vector().unwrap())
    .field("p", "q", &linear)
    .mean("p", 0.0)
    .boundary(Boundary::everywhere().value("u", 0.0));
    let lid = |velocity: [f64; 2]| {
        flow.clone()
            .boundary(Boundary::on("top").value("u", velocity))
            .solve(&mesh)
    };
    assert_warns(&lid([1.0, 0.0]).unwrap(), "the right-hand side is -0.0375");
    assert_refused(lid([1.0, 0.5]), "incompatible data");
}

#[test]
fn eddy_currents_are_the_limit_of_a_small_gamma() {
    let inside = "abs(x - 0.5) < 0.25 and abs(y - 0.5) < 0.25";
    for (cell, degree, conductor, load) in [
        (Tetrahedron, 1, "x < 0.5", "[0, 0, 1]"),
        (
            Tetrahedron,
            2,
            &format!("{inside} and abs(z - 0.5) < 0.25"),
            "[y, 0, 1]",
        ),
        (Hexahedron, 1, inside, "[y, z, 1]"),
        (Triangle, 3, inside, "[y^2, 1]"),
    ] {
        let with = |air: f64| {
            Problem::maxwell(&element("nedelec", cell, degree))
                .set("f", load)
                .set("gamma", format!("if({conductor}, 3, {air})"))
        };
        let limit = with(1e-7).solve(&unit(cell, 4)).unwrap();
        for solver in [Solver::direct(), Solver::iterative()] {
            let solution = with(0.0).solver(solver).solve(&unit(cell, 4)).unwrap();
            assert!(
                distance(&limit, &solution) < 1e-5,
                "{cell} {solver:?}: {:e}",
                distance(&limit, &solution)
            );
            assert_eq!(solution.warnings(), [""; 0]);
        }
    }
}

#[test]
fn gamma_may_vanish_inside_cells_or_be_negative_in_places() {
    let maxwell =
        |gamma: &str| Problem::maxwell(&element("nedelec", Triangle, 2)).set("gamma", gamma);
    let mesh = unit(Triangle, 16);
    for gamma in [
        "if(x < 0.43, 0, 1)",
        "if(r < 0.7, 0, -2)",
        "-1 - x",
        "if(x < 0.5, 2, -3)",
    ] {
        let solution = maxwell(gamma)
            .exact("u", "[y + x, x]")
            .solve(&mesh)
            .unwrap();
        assert!(
            error(&solution, "curl") < 1e-3 && error(&solution, "l2") < 0.05,
            "{gamma}: {solution:?}"
        );
    }
    assert_warns(
        &maxwell("if(x < 0.5, 0, 1)")
            .set("f", "[x, 0]")
            .solve(&mesh)
            .unwrap(),
        "has a divergence there",
    );
}

#[test]
fn a_coefficient_that_is_negative_in_places_is_solved_directly() {
    let huang = Problem::quad_curl(&element("huang", Tetrahedron, 0));
    for (problem, name) in [
        (
            Problem::maxwell(&element("nedelec", Tetrahedron, 1)),
            "gamma",
        ),
        (huang.clone(), "gamma"),
        (huang, "beta"),
        (taylor_hood(Tetrahedron), "alpha"),
    ] {
        let problem = problem
            .set(name, "1 - 2 * x")
            .set("f", "[y, 0, 0]")
            .solver(Solver::iterative());
        assert_refused(
            problem.solve(&unit(Tetrahedron, 2)),
            "no iterative solver for a negative",
        );
    }
}

/// The solution is u = x where the coefficient is 1. Whatever is not refused must be right.
#[test]
fn contrast_and_thin_cells_are_solved_or_named() {
    let pulled = |coefficient: &str| {
        diffusion(coefficient, Triangle, 2)
            .linear("v * ds(right)")
            .boundary(Boundary::on("left").value("u", 0.0))
    };
    for exponent in 1..=16 {
        let thickness = 10f64.powf(-0.5 * f64::from(exponent));
        let sliver = moved(&unit(Triangle, 8), |[x, y, _]| [x, y * thickness, 0.0]);
        for (outcome, cause) in [
            (
                pulled(&format!("if(x < 0.5, 1, 1e{exponent})")).solve(&unit(Triangle, 8)),
                "contrast of",
            ),
            (pulled("1").solve(&sliver), "is thin"),
        ] {
            match outcome {
                Ok(solution) => assert_near(
                    &solution.evaluate("u", [0.25, 0.0, 0.0]).unwrap(),
                    &[0.25],
                    2.5e-4,
                ),
                Err(error) => assert!(
                    exponent > 8 && error.message().contains(cause),
                    "{exponent}: {error}"
                ),
            }
        }
    }
    let singular = diffusion("(1 + x)", Triangle, 1)
        .linear("v")
        .solve(&unit(Triangle, 2));
    assert!(
        singular
            .unwrap_err()
            .message()
            .starts_with("the system is singular")
    );
}

#[test]
fn the_pressure_keeps_its_constant_where_an_outlet_fixes_it() {
    let flow = taylor_hood(Triangle)
        .exact("u", "[y * (1 - y), 0]")
        .exact("p", "2 * (1 - x) + 100");
    let open = flow
        .clone()
        .boundary(Boundary::on("left").and("top").and("bottom"));
    let errors =
        [flow, open].map(|flow| error(&flow.solve(&unit(Triangle, 2)).unwrap(), "pressure_l2"));
    assert_near(&errors, &[0.0, 100.0], 1e-9);
}

#[test]
fn an_element_that_is_not_smooth_enough_for_its_form_gets_a_warning() {
    let plate = "inner(hessian(u), hessian(v))";
    let laplace = "inner(grad(u), grad(v))";
    let curls = "inner(curl(u), curl(v))";
    let quad_curl = "inner(grad(curl(u)), grad(curl(v)))";
    for (name, cell, degree, form, missing) in [
        ("hermite", Triangle, 3, plate, Some("gradient")),
        ("morley", Triangle, 2, plate, None),
        ("morley", Triangle, 2, laplace, Some("value")),
        ("crouzeix-raviart", Triangle, 1, laplace, None),
        (
            "discontinuous",
            Triangle,
            1,
            "grad(u)[0] * v",
            Some("value"),
        ),
        (
            "lagrange",
            Triangle,
            2,
            "h^2 * laplace(u) * laplace(v)",
            None,
        ),
        ("nedelec", Tetrahedron, 1, curls, None),
        (
            "nedelec",
            Triangle,
            2,
            "(1 + x) * curl(u) * curl(v) + div(u) * div(v)",
            Some("value"),
        ),
        ("nedelec", Triangle, 2, "div(u) * div(v)", Some("normal")),
        ("nedelec", Tetrahedron, 2, quad_curl, Some("curl")),
        ("raviart-thomas", Tetrahedron, 1, "div(u) * div(v)", None),
        ("raviart-thomas", Triangle, 2, curls, Some("tangential")),
        ("huang", Tetrahedron, 0, quad_curl, None),
        ("huang", Tetrahedron, 0, curls, Some("tangential")),
    ] {
        let problem = Problem::weak_form(&format!("{form} + 9 * inner(u, v)"))
            .linear("0")
            .field("u", "v", &element(name, cell, degree));
        let solution = problem.solve(&unit(cell, 1)).unwrap();
        match missing {
            Some(trace) => assert_warns(
                &solution,
                &format!("the trace `{trace}` of `u` is not continuous"),
            ),
            None => assert_eq!(solution.warnings(), [""; 0], "{name}: {form}"),
        }
    }
    let limit = Problem::quad_curl(&element("huang", Tetrahedron, 0))
        .set("mu", 0.0)
        .set("beta", 1.0);
    assert_warns(
        &limit
            .set("f", "[y, 0, 0]")
            .solve(&unit(Tetrahedron, 2))
            .unwrap(),
        "not smooth enough for mu = 0",
    );
}

#[test]
fn a_tolerance_is_met_or_its_miss_is_reported() {
    let problem = Problem::maxwell(&element("nedelec", Tetrahedron, 1))
        .set("gamma", 1.0)
        .exact("u", SMOOTH);
    let solve = |tolerance| {
        problem
            .clone()
            .solver(Solver::iterative().tolerance(tolerance))
            .solve(&unit(Tetrahedron, 8))
            .unwrap()
    };
    let residual = |solution: &Solution| {
        solution
            .solves()
            .iter()
            .find(|solve| solve.system == "field")
            .unwrap()
            .residual
    };
    let met = solve(1e-11);
    assert!(residual(&met) <= 1e-11 && met.warnings().is_empty());
    let missed = solve(1e-15);
    assert!(residual(&missed) > 1e-15);
    assert_warns(&missed, "did not converge to its tolerance of 1e-15");
}

/// A bump of integral 1 that is a quarter of a cell wide, on top of smooth data.
#[test]
fn a_narrow_feature_is_found_on_a_large_mesh() {
    let bump = "exp(-((x - 0.3137)^2 + (y - 0.7219)^2) / 0.002^2) / (pi * 0.002^2)";
    let data = format!("({bump} + cos(pi * x))");
    let linear = element("lagrange", Triangle, 1);
    let space = Space::new(&unit(Triangle, 128), &linear).unwrap();
    let projection = Problem::weak_form("u * v")
        .linear(&format!("{data} * v"))
        .field("u", "v", &linear);

    let totals = [
        projection
            .solve(space.mesh())
            .unwrap()
            .integrate("u")
            .unwrap(),
        Assembler::new(&space, &format!("{data} * u * v"))
            .unwrap()
            .matrix()
            .data()
            .iter()
            .sum(),
        Function::interpolate(&space, 1.0)
            .unwrap()
            .integrate(&data)
            .unwrap(),
    ];
    assert_near(&totals, &[1.0; 3], 2e-6);
    let edges = Space::new(space.mesh(), &element("crouzeix-raviart", Triangle, 1)).unwrap();
    let along_wall =
        Function::interpolate(&edges, "exp(-((x - 0.3137)^2 + y^2) / 0.002^2) / 0.002").unwrap();
    assert_near(
        &[along_wall.integrate("u * ds(bottom)").unwrap()],
        &[PI.sqrt()],
        1e-6,
    );
}
