//! Conditions on some traces only, on walls that bend, have corners, or were rounded.

use crate::{common::*, domains::*};
use std::f64::consts::TAU;
use unisolve::{Boundary, Cell, Cell::*, Element, Mesh, Problem, Solver};

/// The deflection at the centre of a supported unit square under a unit load, by Navier's series.
const NAVIER: f64 = 0.004_062_35;

fn vectors(name: &str, cell: Cell, degree: usize) -> Element {
    element(name, cell, degree).vector().unwrap()
}

fn slip(boundary: Boundary) -> Boundary {
    boundary.value("u", 0.0).trace("normal")
}

/// With Poisson's ratio 0.3 and a unit load.
fn plate(name: &str, boundary: Boundary) -> Problem {
    Problem::weak_form("0.7 * inner(hessian(u), hessian(v)) + 0.3 * laplace(u) * laplace(v)")
        .linear("v")
        .field(
            "u",
            "v",
            &element(name, Triangle, if name == "morley" { 2 } else { 5 }),
        )
        .boundary(boundary.value("u", 0.0))
}

fn supported() -> Boundary {
    Boundary::everywhere().trace("value")
}

fn value(problem: &Problem, mesh: &Mesh, point: [f64; 3]) -> Vec<f64> {
    problem.solve(mesh).unwrap().evaluate("u", point).unwrap()
}

/// The nearest field in L² that meets some conditions.
fn projection(element: &Element, target: &str) -> Problem {
    Problem::weak_form("inner(u, v)")
        .linear("inner(f, v)")
        .set("f", target)
        .field("u", "v", element)
}

/// The speed is (r + 1/r) / 5: that of the inner wall at r = ½, and with no slope at r = 1.
#[test]
fn a_fluid_slips_along_a_round_wall_with_any_element_and_solver() {
    let mesh = ring(16);
    let linear = element("lagrange", Triangle, 1);
    let constant = element("discontinuous", Triangle, 0);
    for flow in [
        Problem::brinkman(&vectors("lagrange", Triangle, 2), Some(&linear)),
        Problem::brinkman(&vectors("crouzeix-raviart", Triangle, 1), Some(&constant)),
    ] {
        // The outer wall is in two conditions, which meet on a bend.
        let flow = flow
            .boundary(Boundary::on("inner").value("u", "[-y, x]"))
            .boundary(slip(Boundary::on("left").and("top")))
            .boundary(slip(Boundary::on("right").and("bottom")));
        for solver in [Solver::direct(), Solver::iterative()] {
            let solution = flow.clone().solver(solver).solve(&mesh).unwrap();
            let speed = solution.integrate("dot(u, [-y, x]) / r").unwrap() / mesh.volume();
            assert_near(&[speed], &[(7.0 / 24.0 + 0.5) / 5.0 / 0.375], 0.01);
            assert_near(
                &[solution
                    .integrate("dot(u, n) * ds(left, right, top, bottom)")
                    .unwrap()],
                &[0.0],
                1e-12,
            );
        }
    }
}

#[test]
fn a_ball_turns_inside_its_wall_and_a_pipe_keeps_its_rims() {
    let turning = projection(&vectors("lagrange", Tetrahedron, 2), "[-y, x, 0]")
        .boundary(slip(Boundary::everywhere()));
    let solution = turning.solve(&ball(6)).unwrap();
    assert!(
        solution.integrate("norm2(u - f) * ds").unwrap()
            < 0.01 * solution.integrate("norm2(f) * ds").unwrap()
    );
    assert_near(
        &[solution.integrate("dot(u, n) * ds").unwrap()],
        &[0.0],
        1e-12,
    );

    let on_rim = value(&turning.set("f", "[-y, x, 1]"), &pipe(6), [1.0, 0.0, 0.0]);
    assert_near(&on_rim, &[0.0, 1.0, 0.0], 0.1);
    assert_near(&on_rim[2..], &[0.0], 1e-12);
}

#[test]
fn the_angle_tells_a_corner_from_a_bend() {
    let octagon = disk(2);
    let at_vertex = |boundary: Boundary| {
        value(
            &projection(&vectors("lagrange", Triangle, 1), "[-y, x]").boundary(slip(boundary)),
            &octagon,
            [1.0, 0.0, 0.0],
        )
    };
    assert_near(&at_vertex(Boundary::everywhere()), &[0.0, 0.0], 1e-12);
    assert_near(
        &at_vertex(Boundary::everywhere().corner_angle(44.9)),
        &[0.0, 0.0],
        1e-12,
    );
    assert_near(
        &at_vertex(Boundary::everywhere().corner_angle(45.1)),
        &[0.0, 1.0],
        1e-12,
    );
    assert_refused(
        plate("bell", supported().corner_angle(90.0)).solve(&octagon),
        "below 90 degrees",
    );
}

#[test]
fn the_tip_of_a_cone_is_a_corner_unless_it_is_blunt() {
    let at_tip = |height: f64| {
        let rim = (0..16)
            .map(|k| (TAU * f64::from(k) / 16.0).sin_cos())
            .map(|(y, x)| [x, y, 0.0]);
        let cells: Vec<usize> = (0..16).flat_map(|k| [k, (k + 1) % 16, 16, 17]).collect();
        let cone = Mesh::new(
            Tetrahedron,
            rim.chain([[0.0; 3], [0.0, 0.0, height]]).collect(),
            &cells,
        )
        .unwrap();
        let problem = projection(&vectors("lagrange", Tetrahedron, 1), "[1, 0, 1]")
            .boundary(slip(Boundary::everywhere()));
        value(&problem, &cone, [0.0, 0.0, height])
    };
    assert_near(&at_tip(0.8), &[0.0; 3], 1e-12);
    let blunt = at_tip(0.5);
    assert!(blunt[0] > 0.5 && blunt[2].abs() < 1e-12, "{blunt:?}");
}

/// On polygons, supported plates converge to 3/64, and not to the disk's 5.3 / (64 · 1.3).
#[test]
fn a_round_plate_converges_to_the_deflection_of_the_disk() {
    for (boundary, exact) in [
        (supported(), 5.3 / (64.0 * 1.3)),
        (Boundary::everywhere(), 1.0 / 64.0),
    ] {
        for name in ["argyris", "bell", "morley"] {
            let problem = plate(name, boundary.clone());
            let [coarse, fine] =
                [12, 24].map(|n| (value(&problem, &disk(n), [0.0; 3])[0] / exact - 1.0).abs());
            let bound = if name == "morley" { 0.04 } else { 0.004 };
            // Bell's edges are stiff in the slivers that this mesh has at the wall.
            let gain = if name == "bell" { 1.3 } else { 3.0 };
            assert!(
                fine < bound && fine < coarse / gain,
                "{name}, {boundary:?}: {coarse} {fine}"
            );
        }
    }
    let tiny = moved(&disk(12), |point| point.map(|x| 1e-4 * x));
    let [large, small] =
        [disk(12), tiny].map(|mesh| value(&plate("argyris", supported()), &mesh, [0.0; 3])[0]);
    assert_near(&[1e16 * small / large], &[1.0], 1e-8);
}

#[test]
fn derivatives_at_the_vertices_stay_free_on_a_round_wall_and_exact_data_stay_exact() {
    let poisson = Problem::weak_form("dot(grad(u), grad(v))").field(
        "u",
        "v",
        &element("hermite", Triangle, 3),
    );
    let wall = |value: &str| {
        poisson
            .clone()
            .boundary(Boundary::everywhere().value("u", value))
    };
    let solution = wall("0").linear("4 * v").solve(&disk(32)).unwrap();
    assert_near(
        &solution.evaluate("grad(u)", [1.0, 0.0, 0.0]).unwrap(),
        &[-2.0, 0.0],
        0.15,
    );
    assert!(
        error(
            &wall("u_exact")
                .exact("u", "x^3 - x * y")
                .solve(&disk(6))
                .unwrap(),
            "grad"
        ) < 1e-11
    );
}

#[test]
fn rounded_coordinates_make_no_corners() {
    for digits in [5, 6, 7] {
        let mesh = saved(&unit(Triangle, 8), digits, turn);
        for boundary in [supported(), supported().corner_angle(0.0)] {
            assert_near(
                &value(&plate("argyris", boundary), &mesh, turn([0.5, 0.5, 0.0])),
                &[NAVIER],
                2e-6,
            );
        }
    }
}

#[test]
fn rounded_boxes_leave_the_pressure_its_constant() {
    let flow = Problem::brinkman(
        &vectors("lagrange", Quadrilateral, 2),
        Some(&element("lagrange", Quadrilateral, 1)),
    );
    let flow = flow.exact("u", "[y^2, x^2]").exact("p", "x + 5");
    for solver in [Solver::direct(), Solver::iterative()] {
        let solution = flow
            .clone()
            .solver(solver)
            .solve(&saved(&unit(Quadrilateral, 6), 6, turn))
            .unwrap();
        assert_near(
            &solution.evaluate("p - x", turn([0.4, 0.4, 0.0])).unwrap(),
            &[5.0],
            0.01,
        );
    }
}

#[test]
fn a_trace_that_is_only_weakly_continuous_holds_what_it_determines() {
    let deflections = [8, 16].map(|n| {
        value(
            &plate("morley", supported()),
            &unit(Triangle, n),
            [0.5, 0.5, 0.0],
        )[0]
    });
    assert_near(
        &[(4.0 * deflections[1] - deflections[0]) / 3.0],
        &[NAVIER],
        3e-6,
    );
    let prescribed = |name, trace| {
        let wall = Boundary::everywhere().value("u", 0.0).trace(trace);
        projection(&element(name, Triangle, 1), "[1, 1]")
            .boundary(wall)
            .solve(&unit(Triangle, 2))
    };
    assert_refused(
        prescribed("raviart-thomas", "tangential"),
        "cannot be prescribed alone",
    );
    assert_refused(prescribed("nedelec", "value"), "cannot be prescribed alone");
}

#[test]
fn where_conditions_meet_the_later_one_holds() {
    let fixed = Boundary::on("left").value("u", [2.0, 3.0]);
    let pushed = Boundary::on("top").value("u", [7.0, 0.1]).trace("normal");
    let beside = Boundary::on("left")
        .value("u", [4.0, 5.0])
        .trace("tangential");
    let again = Boundary::on("top").value("u", [9.0, 0.2]).trace("normal");
    for (conditions, expected) in [
        (vec![&fixed, &pushed], [2.0, 0.1]),
        (vec![&pushed, &fixed], [2.0, 3.0]),
        (vec![&fixed, &beside, &pushed], [2.0, 0.1]),
        (vec![&fixed, &pushed, &beside], [2.0, 5.0]),
        (vec![&fixed, &pushed, &beside, &again], [2.0, 0.2]),
    ] {
        let problem = projection(&vectors("lagrange", Triangle, 1), "[0, 0]");
        let problem = conditions
            .into_iter()
            .cloned()
            .fold(problem, Problem::boundary);
        assert_near(
            &value(&problem, &unit(Triangle, 2), [0.0, 1.0, 0.0]),
            &expected,
            1e-12,
        );
    }
    // On a slanted corner, both normal components can be met.
    let sheared = moved(&unit(Triangle, 2), |[x, y, _]| [x + y, y, 0.0]);
    let problem = projection(&vectors("lagrange", Triangle, 1), "[0, 0]")
        .boundary(fixed.trace("normal"))
        .boundary(pushed);
    assert_near(
        &value(&problem, &sheared, [1.0, 1.0, 0.0]),
        &[-0.9, 0.1],
        1e-12,
    );
}

/// The solution x (1 − x) y (1 − y) has a slope at the wall, and lies in Argyris's space.
#[test]
fn only_a_form_of_fourth_order_prescribes_the_gradient() {
    let laplace = "dot(grad(u), grad(v))";
    for (stabilisation, load) in [
        ("0", "f * v"),
        (
            "h^2 * laplace(u) * laplace(v)",
            "f * (v - h^2 * laplace(v))",
        ),
        (
            "-0.01 * laplace(u) * grad(v)[0]",
            "f * (v + 0.01 * grad(v)[0])",
        ),
    ] {
        let problem = Problem::weak_form(&format!("{laplace} + ({stabilisation})"))
            .linear(load)
            .define("f", "2 * x * (1 - x) + 2 * y * (1 - y)")
            .field("u", "v", &element("argyris", Triangle, 5))
            .boundary(Boundary::everywhere().value("u", 0.0));
        assert_near(
            &value(&problem, &unit(Triangle, 3), [0.5, 0.5, 0.0]),
            &[0.0625],
            1e-12,
        );
    }
    let stiffened = Problem::weak_form("(1 + 1e-9 * h) * inner(hessian(u), hessian(v))")
        .linear("v")
        .field("u", "v", &element("argyris", Triangle, 5))
        .boundary(Boundary::everywhere().value("u", 0.0));
    assert_near(
        &value(&stiffened, &unit(Triangle, 8), [0.5, 0.5, 0.0]),
        &[0.001_265_3],
        1e-7,
    );
}

#[test]
fn a_second_order_form_leaves_the_curl_of_a_smoother_element_free() {
    let problem = Problem::weak_form("curl(u) * curl(v) + dot(u, v)")
        .field("u", "v", &element("gradcurl-triangle", Triangle, 4))
        .exact("u", "[y * (1 - y), 0]")
        .boundary(Boundary::everywhere().value("u", 0.0));
    assert!(error(&problem.solve(&unit(Triangle, 2)).unwrap(), "curl") < 1e-10);
}
