//! Eigenvalues of users' own forms, and the preconditioned method for those that are built in.

use crate::common::*;
use std::f64::consts::PI;
use unisolve::{Boundary, Cell::*, Element, Mesh, Problem, Solution, Solver};

const LAPLACE: &str = "dot(grad(u), grad(v))";

fn pencil(bilinear: &str, element: &Element, count: usize) -> Problem {
    Problem::eigen(bilinear, "inner(u, v)", count).field("u", "v", element)
}

fn walls() -> Boundary {
    Boundary::everywhere().value("u", 0.0)
}

/// Solves on the unit square, and compares with multiples of π².
#[track_caller]
fn assert_spectrum(problem: &Problem, multiples: &[f64], zeros: usize) -> Solution {
    let solution = problem.solve(&unit(Triangle, 8)).unwrap();
    let found: Vec<f64> = solution
        .eigenvalues()
        .iter()
        .map(|value| value / (PI * PI))
        .collect();
    assert_near(&found, multiples, 2e-3);
    assert_eq!(solution.harmonic_fields(), zeros);
    solution
}

#[test]
fn the_laplacian_has_its_known_spectrum_by_both_solvers() {
    let quartic = element("lagrange", Triangle, 4);
    for solver in [Solver::direct(), Solver::iterative()] {
        let free = pencil(LAPLACE, &quartic, 6).solver(solver);
        assert_spectrum(&free, &[1.0, 1.0, 2.0, 4.0, 4.0, 5.0], 1);
        let held = assert_spectrum(
            &free.boundary(walls()),
            &[2.0, 5.0, 5.0, 8.0, 10.0, 10.0],
            0,
        );
        let products =
            ["u1^2", "u2 * u3", "norm2(grad(u1))"].map(|form| held.integrate(form).unwrap());
        assert_near(&products, &[1.0, 0.0, held.eigenvalues()[0]], 1e-7);
    }
}

#[test]
fn a_shift_gives_the_nearest_eigenvalues_even_if_it_is_one() {
    let free = pencil(LAPLACE, &element("lagrange", Triangle, 4), 3);
    let nearest = assert_spectrum(&free.clone().shift(8.4 * PI * PI), &[8.0, 9.0, 9.0], 1);
    assert_spectrum(
        &free.clone().shift(nearest.eigenvalues()[0]),
        &[8.0, 9.0, 9.0],
        1,
    );
    assert_spectrum(&free.shift(0.0), &[1.0, 1.0, 2.0], 1);
}

/// Separating the variables on the square gives 2 s tanh(s) twice, where tan(s) tanh(s) = 1, and 2 for (2x − 1)(2y − 1).
#[test]
fn a_mass_on_the_boundary_gives_steklovs_eigenvalues() {
    let problem =
        Problem::eigen(LAPLACE, "u * v * ds", 3).field("u", "v", &element("lagrange", Triangle, 4));
    let root = (0..99).fold(1.0f64, |s, _| s.tanh().recip().atan());
    for solver in [Solver::direct(), Solver::iterative()] {
        let solution = problem
            .clone()
            .solver(solver)
            .solve(&unit(Triangle, 8))
            .unwrap();
        let double = 2.0 * root * root.tanh();
        assert_near(solution.eigenvalues(), &[double, double, 2.0], 1e-7);
        assert_eq!(solution.harmonic_fields(), 1);
    }
}

#[test]
fn the_lowest_eigenvalues_may_be_negative() {
    let form = "dot(grad(u), grad(v)) - 7 * pi^2 * u * v";
    let problem = pencil(form, &element("lagrange", Triangle, 4), 4).boundary(walls());
    assert_spectrum(&problem, &[-5.0, -2.0, -2.0, 1.0], 0);
}

/// The kernel is the gradients of the cubics that vanish on the boundary.
#[test]
fn a_large_kernel_is_counted_exactly() {
    let problem =
        pencil("curl(u) * curl(v)", &element("nedelec", Triangle, 3), 5).boundary(walls());
    for solver in [Solver::direct(), Solver::iterative()] {
        let problem = problem.clone().solver(solver);
        assert_spectrum(&problem, &[1.0, 1.0, 2.0, 4.0, 4.0], 23 * 23);
        assert_spectrum(
            &problem.shift(6.6 * PI * PI),
            &[5.0, 5.0, 8.0, 9.0, 9.0],
            23 * 23,
        );
    }
}

/// A form of fourth order leaves its kernel more rounding, and weighs it more, than one of second.
#[test]
fn quad_curl_as_a_weak_form_has_the_built_in_spectrum() {
    let element = element("gradcurl-triangle", Triangle, 4);
    let own = pencil("dot(grad(curl(u)), grad(curl(v)))", &element, 3).boundary(walls());
    let [own, built_in] = [own, Problem::quad_curl_eigen(&element, 3)]
        .map(|problem| problem.solve(&unit(Triangle, 8)).unwrap());
    assert_near(own.eigenvalues(), built_in.eigenvalues(), 1e-4);
    assert_eq!(own.harmonic_fields(), 39 * 39);
}

#[test]
fn a_mixed_form_has_the_spectrum_of_its_operator_with_either_sign() {
    for (bilinear, mass) in [
        ("dot(s, t) + u * div(t) + div(s) * v", "-u * v"),
        ("dot(s, t) + u * div(t) - div(s) * v", "u * v"),
    ] {
        let problem = Problem::eigen(bilinear, mass, 3)
            .field("s", "t", &element("raviart-thomas", Triangle, 3))
            .field("u", "v", &element("discontinuous", Triangle, 2));
        let solution = assert_spectrum(&problem, &[2.0, 5.0, 5.0], 0);
        // The field that the mass does not see is the gradient of the other.
        assert_near(
            &[solution.integrate("norm2(s1)").unwrap()],
            &solution.eigenvalues()[..1],
            1e-5,
        );
    }
}

#[test]
fn free_bodies_have_their_rigid_motions_counted_by_both_solvers() {
    let two_bodies = rebuilt(
        &unit(Triangle, 9),
        1,
        |[x, _, _]| !(0.33..0.56).contains(&x),
        |point| point,
    );
    let cases: [(Mesh, usize); 2] = [(irregular(Tetrahedron, 3, 1), 6), (two_bodies, 6)];
    for (mesh, motions) in cases {
        let element = element("lagrange", mesh.cell(), 2).vector().unwrap();
        let problem = pencil(
            "inner(sym(grad(u)), sym(grad(v))) + div(u) * div(v)",
            &element,
            3,
        );
        let [direct, iterated] = [Solver::direct(), Solver::iterative()]
            .map(|solver| problem.clone().solver(solver).solve(&mesh).unwrap());
        assert_eq!(
            [direct.harmonic_fields(), iterated.harmonic_fields()],
            [motions; 2]
        );
        assert_near(iterated.eigenvalues(), direct.eigenvalues(), 1e-8);
    }
}

/// Euler and Bernoulli's free beam has λ = 4.7300⁴ E t² / 12, which is far below what the cells suggest.
#[test]
fn the_bending_of_a_thin_strip_is_not_taken_for_a_rigid_motion() {
    let thickness = 2e-3;
    let strip = rebuilt(
        &unit(Quadrilateral, 12),
        1,
        |[_, y, _]| y < 1.0 / 12.0,
        |[x, y, _]| [x, 12.0 * thickness * y, 0.0],
    );
    let element = element("lagrange", Quadrilateral, 4).vector().unwrap();
    let solution = pencil("inner(sym(grad(u)), sym(grad(v)))", &element, 1)
        .solve(&strip)
        .unwrap();
    assert_eq!(solution.harmonic_fields(), 3);
    let expected = 4.730_041f64.powi(4) * thickness * thickness / 12.0;
    assert_near(&[solution.eigenvalues()[0] / expected], &[1.0], 1e-3);
}

#[test]
fn a_small_mesh_gives_all_its_eigenvalues_and_no_more() {
    let solve = |count| {
        pencil(LAPLACE, &element("lagrange", Interval, 1), count)
            .boundary(walls())
            .solve(&unit(Interval, 6))
    };
    let known = (1..6)
        .map(|k| (f64::from(k) * PI / 6.0).cos())
        .map(|c| 216.0 * (1.0 - c) / (2.0 + c));
    assert_near(
        solve(5).unwrap().eigenvalues(),
        &Vec::from_iter(known),
        1e-9,
    );
    assert_refused(solve(6), "this mesh has 5 eigenvalues");
}

#[test]
fn unsound_pencils_are_refused() {
    let cases = [
        (
            "dot(grad(u), grad(v)) + grad(u)[0] * v",
            "u * v",
            "the bilinear form is not symmetric",
        ),
        (
            LAPLACE,
            "u * v + grad(u)[0] * v",
            "the mass form is not symmetric",
        ),
        (LAPLACE, "u * v * ds", "the mass form vanishes"),
        (
            LAPLACE,
            "(x - 0.4) * u * v",
            "the mass form is negative on some fields",
        ),
        (LAPLACE, "u^2 * v", "the mass form is not linear"),
    ];
    for (bilinear, mass, cause) in cases {
        let problem =
            Problem::eigen(bilinear, mass, 2).field("u", "v", &element("lagrange", Triangle, 2));
        assert_refused(problem.boundary(walls()).solve(&unit(Triangle, 4)), cause);
    }
}

#[test]
fn built_in_eigenvalues_agree_between_the_solvers() {
    let cavity = hollow(Tetrahedron, |is_middle| is_middle == [true; 3]);
    let cases = [
        (
            Problem::maxwell_eigen(&element("nedelec", Tetrahedron, 1), 4),
            unit(Tetrahedron, 5),
            "davidson + hiptmair-xu",
        ),
        (
            Problem::maxwell_eigen(&element("nedelec", Tetrahedron, 2), 3),
            cavity,
            "davidson + hiptmair-xu",
        ),
        (
            Problem::quad_curl_eigen(&element("huang", Tetrahedron, 0), 3),
            irregular(Tetrahedron, 3, 1),
            "davidson + decoupled",
        ),
    ];
    for (problem, mesh, method) in cases {
        let [direct, iterated] = [Solver::direct(), Solver::iterative()]
            .map(|solver| problem.clone().solver(solver).solve(&mesh).unwrap());
        assert!(iterated.solves().iter().any(|solve| solve.method == method));
        assert_eq!(direct.harmonic_fields(), iterated.harmonic_fields());
        assert_near(
            iterated.eigenvalues(),
            direct.eigenvalues(),
            1e-8 * direct.eigenvalues()[0],
        );
    }
}

#[test]
fn shifts_and_saddle_points_need_no_factors() {
    let cubic = element("lagrange", Triangle, 3);
    let velocity = element("lagrange", Triangle, 2).vector().unwrap();
    let stokes = pencil(
        "inner(grad(u), grad(v)) - p * div(v) - div(u) * q",
        &velocity,
        4,
    )
    .field("p", "q", &element("lagrange", Triangle, 1))
    .mean("p", 0.0);
    let mixed = Problem::eigen("dot(s, t) + u * div(t) + div(s) * v", "-u * v", 3)
        .field("s", "t", &element("raviart-thomas", Triangle, 2))
        .field("u", "v", &element("discontinuous", Triangle, 1));
    let cases = [
        (pencil(LAPLACE, &cubic, 3).shift(80.0), 1),
        (pencil(LAPLACE, &cubic, 2).boundary(walls()).shift(45.0), 0),
        (stokes.boundary(walls()), 0),
        (mixed, 0),
    ];
    for (problem, zeros) in cases {
        let [direct, iterated] = [Solver::direct(), Solver::iterative()].map(|solver| {
            problem
                .clone()
                .solver(solver)
                .solve(&irregular(Triangle, 8, 1))
                .unwrap()
        });
        let methods: Vec<&str> = iterated.solves().iter().map(|solve| solve.method).collect();
        assert!(methods.contains(&"block lanczos + minres"), "{methods:?}");
        assert_eq!(
            [direct.harmonic_fields(), iterated.harmonic_fields()],
            [zeros; 2]
        );
        assert_near(
            iterated.eigenvalues(),
            direct.eigenvalues(),
            1e-8 * direct.eigenvalues()[0],
        );
    }
}

/// The cube's lowest resonance is 2 π², three times.
#[test]
fn a_large_cavity_is_iterated_on_by_default() {
    let problem = Problem::maxwell_eigen(&element("nedelec", Tetrahedron, 2), 3);
    let solution = problem.solve(&unit(Tetrahedron, 11)).unwrap();
    let last = solution.solves().last().unwrap();
    assert_eq!(last.method, "davidson + hiptmair-xu");
    assert_near(solution.eigenvalues(), &[2.0 * PI * PI; 3], 1e-3);
}

#[test]
fn an_absurd_count_is_refused_before_it_is_computed_with() {
    let problem = Problem::maxwell_eigen(&element("nedelec", Triangle, 1), usize::MAX);
    assert_refused(problem.solve(&unit(Triangle, 2)), "but must be from 1 to");
}
