//! Tensor, macro and conforming H(grad curl) elements in the problems that they were made for.

use crate::common::*;
use unisolve::{Boundary, Cell, Cell::*, Function, Mesh, Problem, Solution, Space};

/// The solutions on an irregular mesh and on its refinement.
fn solve_twice(problem: &Problem, cell: Cell, n: usize) -> [Solution; 2] {
    [0, 1].map(|levels| {
        problem
            .solve(&irregular(cell, n, 3).refine_uniformly(levels).unwrap())
            .unwrap()
    })
}

#[track_caller]
fn assert_orders([coarse, fine]: &[Solution; 2], expected: &[(&str, f64)], tolerance: f64) {
    let found: Vec<f64> = expected
        .iter()
        .map(|(norm, _)| (error(coarse, norm) / error(fine, norm)).log2())
        .collect();
    assert_near(
        &found,
        &expected.iter().map(|order| order.1).collect::<Vec<_>>(),
        tolerance,
    );
    assert!(fine.warnings().is_empty(), "{:?}", fine.warnings());
}

const DEFLECTION: &str = "sin(2 * x + y) * exp(y)";

/// The orders are those of Ciarlet's book, section 6.1.
#[test]
fn conforming_macro_plates_converge() {
    let known = [
        ("hsieh-clough-tocher", 3, [4.0, 3.0, 2.0]),
        ("reduced-hsieh-clough-tocher", 3, [2.0, 2.0, 1.0]),
        ("powell-sabin", 2, [2.0, 2.0, 1.0]),
    ];
    for (name, degree, [l2, grad, hessian]) in known {
        let plate = Problem::weak_form("inner(hessian(u), hessian(v))")
            .field("u", "v", &element(name, Triangle, degree))
            .define("w", DEFLECTION)
            .linear("laplace(laplace(w)) * v")
            .exact("u", "w")
            .boundary(Boundary::everywhere().value("u", "w"));
        let solutions = [2, 3].map(|levels| {
            plate
                .solve(&irregular(Triangle, 4, 3).refine_uniformly(levels).unwrap())
                .unwrap()
        });
        assert_orders(&solutions, &[("grad", grad), ("hessian", hessian)], 0.25);
        assert_orders(&solutions, &[("l2", l2)], 0.3);
    }
}

/// The deflection at the centre under a unit load is Timoshenko's.
#[test]
fn a_macro_plate_can_be_simply_supported() {
    let problem = Problem::weak_form("inner(hessian(u), hessian(v))")
        .field("u", "v", &element("hct", Triangle, 3))
        .linear("v")
        .boundary(Boundary::everywhere().value("u", 0.0).trace("value"));
    let deflection = problem
        .solve(&unit(Triangle, 24))
        .unwrap()
        .evaluate("u", [0.5, 0.5, 0.0])
        .unwrap();
    assert_near(&deflection, &[0.004_062_35], 3e-7);
}

/// Moments of degree k and deflections of degree k + 1 have the order k + 1 (Babuška, Osborn and Pitkäranta 1980).
#[test]
fn the_plate_of_hellan_herrmann_and_johnson_converges() {
    let pairing = |moment: &str, deflection: &str| {
        let [bending, slope] = [
            format!("dot(n, dot({moment}, n))"),
            format!("dot(grad({deflection}), n)"),
        ];
        format!(
            "(inner({moment}, hessian({deflection})) - avg({bending}) * jump({slope}) * dS - {bending} * {slope} * ds)"
        )
    };
    for k in 0..3 {
        let plate = Problem::weak_form(&format!(
            "inner(s, t) - {} - {}",
            pairing("t", "u"),
            pairing("s", "v")
        ))
        .field("s", "t", &element("hellan-herrmann-johnson", Triangle, k))
        .field("u", "v", &element("lagrange", Triangle, k + 1))
        .define("w", DEFLECTION)
        .linear("dot(n, dot(t, n)) * dot(grad(w), n) * ds - laplace(laplace(w)) * v")
        .exact("s", "hessian(w)")
        .exact("u", "w")
        .boundary(Boundary::everywhere().value("u", "w"));
        let order = k as f64 + 1.0;
        assert_orders(
            &solve_twice(&plate, Triangle, 8),
            &[("l2", order), ("u_grad", order)],
            0.15,
        );
    }
}

/// The Hellinger–Reissner form with μ = 1, for a displacement with no divergence, so that the stress is 2 ε for any λ.
fn elasticity(stress: &unisolve::Element, degree: usize, lambda: f64) -> Problem {
    let d = stress.cell().dimension();
    let displacement = element("discontinuous", stress.cell(), degree)
        .vector()
        .unwrap();
    let potential = if d == 2 {
        "sin(2 * x + y) * exp(y)"
    } else {
        "[sin(y + z), exp(x) * z, sin(x - y)]"
    };
    Problem::weak_form(
        "(inner(s, t) - share * trace(s) * trace(t)) / 2 + dot(u, div(t)) + dot(div(s), v)",
    )
    .field("s", "t", stress)
    .field("u", "v", &displacement)
    .define("share", lambda / (2.0 + d as f64 * lambda))
    .define("w", format!("curl({potential})").as_str())
    .define("stress", "2 * sym(grad(w))")
    .linear("dot(w, dot(t, n)) * ds + dot(div(stress), v)")
    .exact("s", "stress")
    .exact("u", "w")
}

#[test]
fn mixed_elasticity_has_its_published_orders_and_does_not_lock() {
    // The degrees of the stress and of the displacement, and the orders of the stress, its divergence and the displacement.
    let known = [
        ("arnold-winther", [3, 1], [3.0, 2.0, 2.0]),
        ("hu-zhang", [3, 2], [4.0, 3.0, 3.0]),
        ("johnson-mercier", [1, 1], [2.0, 1.0, 2.0]),
    ];
    for (name, [degree, lower], [stress, div, displacement]) in known {
        let [soft, stiff] = [1.0, 1e7].map(|lambda| {
            solve_twice(
                &elasticity(&element(name, Triangle, degree), lower, lambda),
                Triangle,
                if degree == 1 { 14 } else { 5 },
            )
        });
        for solutions in [&soft, &stiff] {
            assert_orders(
                solutions,
                &[("l2", stress), ("div", div), ("u_l2", displacement)],
                0.2,
            );
        }
        assert!(
            error(&stiff[1], "l2") < 1.5 * error(&soft[1], "l2"),
            "{name}"
        );
    }
}

#[test]
fn mixed_elasticity_converges_on_tetrahedra() {
    let problem = elasticity(&element("johnson-mercier", Tetrahedron, 1), 1, 1.0);
    assert_orders(
        &solve_twice(&problem, Tetrahedron, 2),
        &[("l2", 2.0), ("u_l2", 2.0)],
        0.3,
    );
}

/// Only the traction of the given tensor may count: its other components are wrong here.
#[test]
fn a_traction_condition_leaves_the_tangential_stress_free() {
    for (name, degree) in [
        ("arnold-winther", 3),
        ("hu-zhang", 3),
        ("johnson-mercier", 1),
    ] {
        let space = Space::new(&unit(Triangle, 3), &element(name, Triangle, degree)).unwrap();
        let exact = "[[1 + x, y - x], [y - x, 2 * y]]";
        let given = format!("{exact} + [[x * (1 - x), 0], [0, y * (1 - y)]]");
        let problem = Problem::weak_form("inner(u, v)")
            .field("u", "v", space.element())
            .exact("u", exact)
            .boundary(Boundary::everywhere().value("u", given.as_str()));
        assert!(
            error(&problem.solve(space.mesh()).unwrap(), "l2") < 1e-11,
            "{name}"
        );
    }
}

#[test]
fn each_trace_of_a_matrix_can_be_prescribed() {
    let known = [
        ("regge", "tt", "dot(perp(n), dot(u, perp(n)))"),
        ("hhj", "nn", "dot(n, dot(u, n))"),
        ("gls", "nt", "dot(perp(n), dot(u, n))"),
    ];
    for (name, trace, part) in known {
        let solve = |boundary: Boundary| {
            let problem =
                Problem::weak_form("inner(u, v)").field("u", "v", &element(name, Triangle, 1));
            let problem = problem
                .linear("inner([[1, 2], [2, -1]], v)")
                .boundary(boundary.value("u", 0.0));
            problem.solve(&irregular(Triangle, 3, 1)).unwrap()
        };
        let named = solve(Boundary::everywhere().trace(trace));
        assert!(named.integrate(&format!("{part}^2 * ds")).unwrap() < 1e-24);
        assert!(named.integrate("norm2(u) * ds").unwrap() > 0.1);
        assert!(
            distance(&named, &solve(Boundary::everywhere())) < 1e-11,
            "{name}"
        );
    }
}

/// The orders are those of the tables of Hu, Zhang and Zhang (2020, 2022), and of Zhang, Wang and Zhang.
#[test]
fn the_conforming_elements_solve_the_quad_curl_problem() {
    let known = [
        ("hu-zhang-zhang", Triangle, 1, 8, [1.0, 2.0, 1.0]),
        ("hu-zhang-zhang", Quadrilateral, 1, 8, [1.0, 2.0, 1.0]),
        (
            "hu-zhang-zhang-second-kind",
            Triangle,
            1,
            8,
            [2.0, 2.0, 1.0],
        ),
        ("zhang-wang-zhang", Quadrilateral, 3, 4, [3.0, 3.0, 2.0]),
        ("hu-zhang-zhang-3d", Tetrahedron, 1, 3, [1.0, 2.0, 1.0]),
    ];
    for (name, cell, degree, n, [l2, curl, grad_curl]) in known {
        let exact = if cell.dimension() == 2 {
            "curl(sin(2 * x + y) * exp(y))"
        } else {
            SMOOTH
        };
        let problem = Problem::quad_curl(&element(name, cell, degree)).exact("u", exact);
        assert_orders(
            &solve_twice(&problem, cell, n),
            &[("l2", l2), ("curl", curl), ("grad_curl", grad_curl)],
            0.2,
        );
    }
}

/// A velocity that is divergence-free does not feel the pressure, however large that is.
#[test]
fn stokes_velocities_are_divergence_free_to_rounding() {
    let pairs = [
        (
            Triangle,
            element("guzman-neilan-first-kind", Triangle, 1),
            ("discontinuous", 0),
            1.0,
        ),
        (
            Triangle,
            element("guzman-neilan-second-kind", Triangle, 1),
            ("discontinuous-alfeld", 0),
            1.0,
        ),
        (
            Triangle,
            element("lagrange-alfeld", Triangle, 2).vector().unwrap(),
            ("discontinuous-alfeld", 1),
            2.0,
        ),
        (
            Tetrahedron,
            element("guzman-neilan-first-kind", Tetrahedron, 1),
            ("discontinuous", 0),
            1.0,
        ),
    ];
    for (cell, velocity, (pressure, degree), order) in pairs {
        let flow = if cell == Triangle {
            "curl(x^3 * y^2 + y^3)"
        } else {
            "[y * z^2, x^2 - z^2, x * y^2]"
        };
        let stokes = |size: f64| {
            Problem::weak_form("inner(grad(u), grad(v)) - p * div(v) - div(u) * q")
                .field("u", "v", &velocity)
                .field("p", "q", &element(pressure, cell, degree))
                .define("w", flow)
                .linear(&format!("dot({size} * grad(x^2 * y) - laplace(w), v)"))
                .exact("u", "w")
                .boundary(Boundary::everywhere().value("u", "w"))
                .mean("p", 0.0)
        };
        let n = if cell == Triangle { 6 } else { 2 };
        let solutions = solve_twice(&stokes(1.0), cell, n);
        // On meshes this coarse, the error still falls faster than it must.
        assert_orders(&solutions, &[("grad", order + 0.15)], 0.3);
        assert!(
            distance(
                &solutions[0],
                &stokes(1e4).solve(solutions[0].mesh()).unwrap()
            ) < 1e-9
        );
        if velocity.family().name() != "lagrange-alfeld" {
            assert!(
                solutions[1].integrate("div(u)^2").unwrap().sqrt() < 1e-11,
                "{velocity:?}"
            );
        }
    }
}

fn kinked(mesh: &Mesh, name: &str) -> Function {
    let space = Space::new(mesh, &element(name, mesh.cell(), 1)).unwrap();
    Function::new(
        &space,
        (0..space.dofs()).map(|dof| (dof as f64).sin()).collect(),
    )
    .unwrap()
}

/// Green's formula holds to rounding only if the rules follow both splits, on cells and on facets.
#[test]
fn functions_on_different_splits_are_integrated_exactly() {
    for (cell, other) in [
        (Triangle, "lagrange-alfeld"),
        (Tetrahedron, "lagrange-worsey-farin"),
    ] {
        let mesh = irregular(cell, 2, 1);
        let forms = unisolve::Forms::on(&mesh)
            .set("a", kinked(&mesh, "p1-iso-p2"))
            .set("b", kinked(&mesh, other));
        let [inside, boundary] = ["grad(a)[0] * b + a * grad(b)[0]", "a * b * n[0] * ds"]
            .map(|form| forms.number(form).unwrap());
        assert!(
            (inside - boundary).abs() < 1e-12 && boundary.abs() > 1e-3,
            "{inside} {boundary}"
        );
    }
}

#[test]
fn moments_of_a_macro_function_are_taken_piece_by_piece() {
    let mesh = irregular(Triangle, 3, 1);
    let u = kinked(&mesh, "p1-iso-p2");
    let means = Function::interpolate(
        &Space::new(&mesh, &element("discontinuous-alfeld", Triangle, 0)).unwrap(),
        &u,
    )
    .unwrap();
    assert_near(
        &[means.integrate("u").unwrap()],
        &[u.integrate("u").unwrap()],
        1e-14,
    );
}

#[test]
fn a_coefficient_that_jumps_inside_a_cell_is_not_taken_for_constant() {
    let mesh = irregular(Triangle, 2, 1);
    let steps = Space::new(&mesh, &element("discontinuous-alfeld", Triangle, 0)).unwrap();
    let c = Function::new(&steps, (0..steps.dofs()).map(|dof| dof as f64).collect()).unwrap();
    let space = Space::new(&mesh, &element("lagrange", Triangle, 1)).unwrap();
    let mass = unisolve::Forms::new()
        .field("u", "v", &space)
        .set("c", &c)
        .matrix("c * u * v")
        .unwrap();
    assert_near(
        &[mass.data().iter().sum()],
        &[c.integrate("u").unwrap()],
        1e-12,
    );
}

#[test]
fn a_macro_solution_is_written_as_its_subcells() {
    let mesh = irregular(Triangle, 3, 1);
    let problem = Problem::weak_form("u * v")
        .field("u", "v", &element("powell-sabin", Triangle, 2))
        .linear("x * v");
    let file = tempfile::Builder::new().suffix(".vtu").tempfile().unwrap();
    problem
        .solve(&mesh)
        .unwrap()
        .write_vtu(file.path())
        .unwrap();
    let drawn = Mesh::read(file.path()).unwrap();
    assert_eq!(drawn.cell_count(), 12 * mesh.cell_count());
    assert_near(
        &[drawn.volume(), measure(&drawn, "u * ds")],
        &[mesh.volume(), measure(&mesh, "u * ds")],
        1e-12,
    );
}

#[test]
fn bicubics_are_refused_off_the_axes() {
    let bicubic = element("bogner-fox-schmit", Quadrilateral, 3);
    assert_refused(
        Space::new(&irregular(Quadrilateral, 2, 1), &bicubic),
        "needs boxes whose edges lie along the axes",
    );
    let space = Space::new(&crate::catalogue::mesh_for(&bicubic, 3), &bicubic).unwrap();
    let u = Function::new(
        &space,
        (0..space.dofs()).map(|dof| (dof as f64).sin()).collect(),
    )
    .unwrap();
    assert!(u.integrate("norm2(jump(grad(u))) * dS").unwrap() < 1e-22);
}

/// The checker's verdicts come from exact arithmetic on two cells. These come from the kernels on a shuffled mesh.
#[test]
fn what_the_checker_finds_continuous_has_no_jump_on_a_mesh() {
    crate::catalogue::for_each_element(|family, cell, degree| {
        use unisolve_elements::prelude::*;
        let element = family.element(cell, degree).unwrap();
        let space = Space::new(&crate::catalogue::mesh_for(&element, 2), &element).unwrap();
        let u = Function::new(
            &space,
            (0..space.dofs()).map(|dof| (dof as f64).sin()).collect(),
        )
        .unwrap();
        for (trace, smoothness) in &element.data().continuity {
            let part = match trace.name() {
                "value" => "u",
                "tangential" => "dot(u, I - outer(n, n))",
                "normal" => "dot(u, n)",
                "curl" => "curl(u)",
                "divergence" => "div(u)",
                "gradient" => "grad(u)",
                "nn" => "dot(n, dot(u, n))",
                "nt" => "dot(I - outer(n, n), dot(u, n))",
                _ => "dot(I - outer(n, n), dot(u, I - outer(n, n)))",
            };
            let [jump, size] = [
                format!("norm2(jump({part})) * dS"),
                "avg(norm2(u) + norm2(grad(u))) * dS".to_owned(),
            ]
            .map(|form| u.integrate(&form).unwrap());
            let is_full = *smoothness == unisolve::inspect::Smoothness::Full;
            assert_eq!(
                jump <= 1e-18 * size,
                is_full,
                "{element:?} {part}: {jump} of {size}"
            );
        }
    });
}
