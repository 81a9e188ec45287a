//! Scalar fields that are iterated on in a nodal basis, with a matrix or without.

use crate::common::*;
use unisolve::{Boundary, Cell::*, Element, Function, Mesh, Problem, Solve, Solver};

const LAPLACE: &str = "dot(grad(u), grad(v))";
const MATRIX_FREE: &str = "cg + matrix-free multigrid";

fn loaded(form: &str, element: &Element) -> Problem {
    Problem::weak_form(form)
        .field("u", "v", element)
        .linear("30 * sin(9 * x * y) * v")
}

fn held(form: &str, element: &Element) -> Problem {
    loaded(form, element).boundary(Boundary::everywhere().value("u", "exp(x - y)"))
}

/// The solve of an iteration, whose coefficients must be those that the factors give in the element's own basis.
#[track_caller]
fn iterated(problem: &Problem, mesh: &Mesh) -> Solve {
    let [direct, iterative] = [Solver::direct(), Solver::iterative()]
        .map(|solver| problem.clone().solver(solver).solve(mesh).unwrap());
    let gap = distance(&direct, &iterative);
    assert!(gap < 1e-7, "{problem:?}: {gap:e}");
    let [solve] = iterative.solves() else {
        panic!("there is one system")
    };
    solve.clone()
}

#[test]
fn moments_take_as_few_iterations_as_nodal_values() {
    for (cell, n, degree) in [(Tetrahedron, 4, 3), (Triangle, 8, 3), (Quadrilateral, 8, 3)] {
        let mesh = irregular(cell, n, 1);
        let solve = iterated(&held(LAPLACE, &element("lagrange", cell, degree)), &mesh);
        assert!(
            solve.method == "cg + multigrid" && solve.iterations < 28,
            "{cell} {solve:?}"
        );
    }
}

#[test]
fn high_degrees_on_hexahedra_need_no_matrix() {
    let robin = "dot(grad(u), grad(v)) + (1 + x) * u * v * ds";
    let reaction = "0.01 * dot(grad(u), grad(v)) + u * v";
    for mesh in [irregular(Hexahedron, 3, 1), warped(Hexahedron, 3)] {
        let [cubic, quartic] = [3, 4].map(|degree| element("lagrange", Hexahedron, degree));
        for problem in [
            held(LAPLACE, &quartic),
            loaded(robin, &quartic),
            loaded(reaction, &quartic),
            held(LAPLACE, &cubic),
        ] {
            let solve = iterated(&problem, &mesh);
            assert!(solve.iterations < 90, "{solve:?}");
            assert_eq!(solve.method, MATRIX_FREE, "{problem:?}");
        }
    }
}

#[test]
fn a_form_that_is_not_definite_or_not_factorised_gets_its_matrix() {
    let element = element("lagrange", Hexahedron, 3);
    let mesh = irregular(Hexahedron, 3, 2);
    for other in ["- 40 * u * v", "+ grad(u)[0] * v", "+ x * u * v"] {
        let solve = iterated(&held(&format!("{LAPLACE} {other}"), &element), &mesh);
        assert_ne!(solve.method, MATRIX_FREE, "{other}");
    }
    assert_refused(
        loaded(LAPLACE, &element)
            .solver(Solver::iterative())
            .solve(&mesh),
        "singular",
    );
}

#[test]
fn a_lumped_term_keeps_the_nodes_of_its_element() {
    let element = element("lagrange-equispaced", Quadrilateral, 3);
    let form = "dot(grad(u), grad(v)) + 1000 * lumped(u * v)";
    let mesh = irregular(Quadrilateral, 3, 3);
    iterated(&held(form, &element), &mesh);

    // With both sides lumped, the solution takes the values of the data at the nodes.
    let problem = Problem::weak_form("lumped(u * v)")
        .field("u", "v", &element)
        .linear("lumped(exp(3 * x) * v)");
    let solution = problem.solver(Solver::iterative()).solve(&mesh).unwrap();
    let u = solution.field("u").unwrap();
    assert!(gap(u, &Function::interpolate(u.space(), "exp(3 * x)").unwrap()) < 1e-8);
}

#[test]
fn a_solve_with_no_matrix_does_not_depend_on_the_number_of_threads() {
    let problem = held(LAPLACE, &element("lagrange", Hexahedron, 3)).solver(Solver::iterative());
    let [one, three] =
        [1, 3].map(|threads| on_threads(threads, || problem.solve(&unit(Hexahedron, 10)).unwrap()));
    assert_eq!(one.solves()[0].method, MATRIX_FREE);
    assert!(one.field("u").unwrap().coefficients() == three.field("u").unwrap().coefficients());
}
