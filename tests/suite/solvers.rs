//! Direct, decoupled and iterative solves give one answer, and the iterations stay few.

use crate::common::*;
use unisolve::{Boundary, Cell, Cell::*, Problem, Solution, Solver};

const FAMILIES: [(&str, Cell, usize); 5] = [
    ("huang", Tetrahedron, 0),
    ("huang", Tetrahedron, 1),
    ("zhang-zhang", Tetrahedron, 1),
    ("gradcurl-box", Hexahedron, 2),
    ("gradcurl-box", Hexahedron, 3),
];
/// It has a divergence, and boundary values.
const FIELD: &str = "[sin(2 * y + z) + x^2, exp(x * z), cos(3 * x) * y * z]";

#[test]
fn decoupled_equals_mixed_for_every_family() {
    for (name, cell, degree) in FAMILIES {
        let element = element(name, cell, degree);
        let mesh = irregular(cell, 3, 1);
        let [mixed, decoupled] = [Problem::quad_curl, Problem::decoupled]
            .map(|make| make(&element).exact("u", FIELD).solve(&mesh).unwrap());
        assert!(
            decoupled
                .solves()
                .iter()
                .all(|solve| solve.system != "outer"),
            "the three steps alone must do"
        );
        assert!(
            distance(&mixed, &decoupled) < 1e-8,
            "{element:?}: {:e}",
            distance(&mixed, &decoupled)
        );
    }
}

#[track_caller]
fn assert_solvers_agree(problem: &Problem, mesh: &unisolve::Mesh) {
    let [direct, iterative] = [Solver::direct(), Solver::iterative()]
        .map(|solver| problem.clone().solver(solver).solve(mesh).unwrap());
    assert!(
        iterative
            .solves()
            .iter()
            .all(|solve| solve.method != "direct")
            && direct.solves().iter().any(|solve| solve.method == "direct")
    );
    assert!(
        distance(&direct, &iterative) < 1e-6,
        "{problem:?}: {:e}",
        distance(&direct, &iterative)
    );
    for ((name, a), (_, b)) in direct.fields().zip(iterative.fields()) {
        assert!(
            a.integrate("norm2(u)").unwrap() > 1e-12,
            "{problem:?}: `{name}` is zero, which proves nothing"
        );
        assert!(
            gap(a, b) < 1e-5,
            "{problem:?}: `{name}` differs by {:e}",
            gap(a, b)
        );
    }
}

#[test]
fn iterative_and_direct_answers_agree() {
    for ((name, cell, degree), [mu, beta, gamma]) in FAMILIES
        .into_iter()
        .flat_map(|family| [[1.0, 0.0, 0.0], [1e-4, 1.0, 1.0]].map(|values| (family, values)))
    {
        let problem = Problem::quad_curl(&element(name, cell, degree))
            .set("mu", mu)
            .set("beta", beta)
            .set("gamma", gamma);
        assert_solvers_agree(
            &problem
                .exact("u", FIELD)
                .exact("p", "sin(pi * x) * y * (1 - y)"),
            &irregular(cell, 3, 2),
        );
    }
    for (name, cell, degree, nu) in [
        ("guzman-neilan", Tetrahedron, 1, 1.0),
        ("brinkman-box", Hexahedron, 2, 1e-6),
        ("brinkman-box", Hexahedron, 3, 1e-2),
    ] {
        let problem = Problem::brinkman(&element(name, cell, degree), None)
            .set("nu", nu)
            .set("alpha", 1.0);
        assert_solvers_agree(
            &problem.exact("u", FIELD).exact("p", "x * y"),
            &irregular(cell, 3, 3),
        );
    }
    for (cell, degree, gamma) in [
        (Tetrahedron, 1, 0.0),
        (Tetrahedron, 2, 1.0),
        (Hexahedron, 2, 0.0),
    ] {
        let problem = Problem::maxwell(&element("nedelec", cell, degree))
            .set("gamma", gamma)
            .exact("u", FIELD);
        let problem = if gamma == 0.0 {
            problem.exact("p", "sin(pi * x) * y * (1 - y)")
        } else {
            problem
        };
        assert_solvers_agree(&problem, &irregular(cell, 4, 4));
    }
    assert_solvers_agree(
        &Problem::decoupled_nedelec().exact("u", FIELD),
        &irregular(Tetrahedron, 5, 5),
    );
}

#[test]
fn tunnels_natural_conditions_and_variable_coefficients_do_not_upset_the_decoupling() {
    // The gradient in the load keeps the multiplier from being zero.
    let load = format!("{FIELD} + grad(x^2 * y * z)");
    let problem = Problem::quad_curl(&element("huang", Tetrahedron, 0)).set("f", load);
    let tunnel = hollow(Tetrahedron, |[x, y, _]| x && y);
    assert_solvers_agree(&problem, &tunnel.refine_uniformly(1).unwrap());
    assert_refused(
        Problem::decoupled_nedelec().set("f", FIELD).solve(&tunnel),
        "no tunnel",
    );
    assert_solvers_agree(
        &problem.clone().boundary(Boundary::on("left").and("right")),
        &unit(Tetrahedron, 3),
    );
    assert_solvers_agree(
        &problem
            .set("mu", "1 + 9 * x")
            .set("gamma", "if(y < 0.5, 0, 50)"),
        &unit(Tetrahedron, 4),
    );
}

#[test]
fn iterations_do_not_grow_with_the_mesh_or_as_mu_vanishes() {
    let most = |solution: Solution| {
        solution
            .solves()
            .iter()
            .map(|solve| solve.iterations as f64)
            .collect::<Vec<_>>()
    };
    let huang = Problem::quad_curl(&element("huang", Tetrahedron, 0))
        .exact("u", FIELD)
        .solver(Solver::iterative());
    let [coarse, fine] = [8, 16].map(|n| most(huang.solve(&unit(Tetrahedron, n)).unwrap()));
    assert!(
        fine.iter()
            .zip(&coarse)
            .all(|(fine, coarse)| *fine < 1.5 * coarse),
        "{coarse:?} {fine:?}"
    );
    let boxes = Problem::quad_curl(&element("gradcurl-box", Hexahedron, 2))
        .set("beta", 1.0)
        .exact("u", FIELD)
        .solver(Solver::iterative());
    let [stiff, soft] = [1.0, 1e-6].map(|mu| {
        most(
            boxes
                .clone()
                .set("mu", mu)
                .solve(&unit(Hexahedron, 6))
                .unwrap(),
        )
    });
    assert!(
        soft.iter()
            .zip(&stiff)
            .all(|(soft, stiff)| *soft < 2.0 * stiff),
        "{stiff:?} {soft:?}"
    );
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let problem = Problem::quad_curl(&element("huang", Tetrahedron, 0))
        .exact("u", FIELD)
        .solver(Solver::iterative());
    let [one, five] = [1, 5]
        .map(|threads| on_threads(threads, || problem.solve(&unit(Tetrahedron, 12)).unwrap()));
    assert!(one.field("u").unwrap().coefficients() == five.field("u").unwrap().coefficients());
}

#[test]
fn the_iterative_solver_tells_stable_pairs_from_unstable_ones() {
    let flow = |cell, degree, (pressure, pressure_degree)| {
        let velocity = element("lagrange", cell, degree).vector().unwrap();
        Problem::brinkman(&velocity, Some(&element(pressure, cell, pressure_degree)))
            .set("f", "[y, 0]")
    };
    // The second has the chequerboard as its only spurious mode.
    for (cell, pressure) in [
        (Triangle, ("lagrange", 1)),
        (Quadrilateral, ("discontinuous", 0)),
    ] {
        let outcome = flow(cell, 1, pressure)
            .solver(Solver::iterative())
            .solve(&unit(cell, 16));
        assert_refused(outcome, "do not determine `p`");
    }
    let taylor_hood = flow(Triangle, 2, ("lagrange", 1));
    assert_solvers_agree(&taylor_hood, &irregular(Triangle, 16, 1));
    assert_solvers_agree(
        &taylor_hood.clone().set("nu", 1e-6).set("alpha", 1.0),
        &unit(Triangle, 16),
    );
    assert_solvers_agree(
        &taylor_hood.set("alpha", "if(x < 0.5, 0, 1e6)"),
        &unit(Triangle, 16),
    );
}

#[test]
fn a_solve_that_does_not_converge_is_an_error() {
    let problem = Problem::quad_curl(&element("huang", Tetrahedron, 0))
        .exact("u", FIELD)
        .solver(Solver::iterative().max_iterations(3));
    assert_refused(
        problem.solve(&unit(Tetrahedron, 4)),
        "no convergence: after 3 iterations",
    );
}

#[test]
fn an_iteration_that_was_not_asked_for_falls_back_to_the_direct_solver() {
    let problem = Problem::maxwell(&element("nedelec", Tetrahedron, 1))
        .set("gamma", 1.0)
        .exact("u", "[1 - y, x, 2]");
    let solution = problem
        .solver(Solver::default().max_iterations(2))
        .solve(&unit(Tetrahedron, 18))
        .unwrap();
    assert!(
        solution.dofs() > 40_000,
        "this is too small to be iterated on"
    );
    assert!(
        solution
            .solves()
            .iter()
            .all(|solve| solve.method == "direct")
            && error(&solution, "l2") < 1e-10
    );
}

#[test]
fn reassembling_gives_the_matrix_of_the_new_form_alone() {
    let space =
        unisolve::Space::new(&unit(Triangle, 50), &element("lagrange", Triangle, 2)).unwrap();
    let x = unisolve::Function::interpolate(&space, "x").unwrap();
    let mut assembler = unisolve::Assembler::new(&space, "1e6 * u * v").unwrap();
    for (form, expected) in [
        ("dot(grad(u), grad(v))", 1.0),
        ("u * v * ds(right)", 1.0),
        ("y * u * v", 1.0 / 6.0),
    ] {
        assembler.reassemble(form).unwrap();
        let at = |i: u32| x.coefficients()[i as usize];
        assert_near(
            &[assembler
                .matrix()
                .iter()
                .map(|(a, (i, j))| a * at(i) * at(j))
                .sum()],
            &[expected],
            1e-10,
        );
    }
    assert_refused(assembler.reassemble("u * u"), "test function");
}
