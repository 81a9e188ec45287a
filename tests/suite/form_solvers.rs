//! The iterative solvers of weak forms.

use crate::common::*;
use unisolve::{Boundary, Cell, Cell::*, Element, Mesh, Problem, Solution, Solver};

const LAPLACE: &str = "inner(grad(u), grad(v))";
const ELASTICITY: &str = "2 * inner(sym(grad(u)), sym(grad(v))) + 3 * div(u) * div(v)";
const PENALTY: &str = "dot(grad(u), grad(v))
    + (60 / h * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - dot(avg(grad(v)), n) * jump(u)) * dS
    + (60 / h * u * v - dot(grad(u), n) * v - dot(grad(v), n) * u) * ds";

fn vector(name: &str, cell: Cell, degree: usize) -> Element {
    element(name, cell, degree).vector().unwrap()
}

/// A form with a rough load, and no condition yet.
fn loaded(form: &str, element: &Element) -> Problem {
    let load = match element.value_shape() {
        [] => "sin(9 * x * y) * v",
        _ => "sin(9 * x * y) * v[0] + x * v[1]",
    };
    Problem::weak_form(form)
        .field("u", "v", element)
        .linear(load)
}

fn held(form: &str, element: &Element) -> Problem {
    loaded(form, element).boundary(Boundary::everywhere().value("u", 0.0))
}

fn flow(form: &str, cell: Cell) -> Problem {
    let problem = held(form, &vector("lagrange", cell, 2));
    problem
        .field("p", "q", &element("lagrange", cell, 1))
        .mean("p", 0.0)
}

/// The problems that must scale, each with its method.
fn scalable(cell: Cell) -> Vec<(Problem, &'static str)> {
    let mut all: Vec<_> = (1..=4)
        .map(|k| {
            (
                held(LAPLACE, &element("lagrange", cell, k)),
                "cg + multigrid",
            )
        })
        .collect();
    all.extend([
        (
            held(ELASTICITY, &vector("lagrange", cell, 1)),
            "cg + multigrid",
        ),
        (
            held(ELASTICITY, &vector("lagrange", cell, 2)),
            "cg + multigrid",
        ),
        (
            held(
                "div(u) * div(v) + dot(u, v)",
                &element("raviart-thomas", cell, 1),
            ),
            "cg + hiptmair-xu",
        ),
        (
            held(
                "inner(curl(u), curl(v)) + dot(u, v)",
                &element("nedelec", cell, 1),
            ),
            "cg + hiptmair-xu",
        ),
        (
            flow("inner(grad(u), grad(v)) - p * div(v) - div(u) * q", cell),
            "minres + multigrid",
        ),
        (
            loaded(PENALTY, &element("discontinuous", cell, 2)),
            "cg + multigrid",
        ),
    ]);
    all
}

fn iterate(problem: &Problem, mesh: &Mesh) -> Solution {
    let solution = problem.clone().solver(Solver::iterative()).solve(mesh);
    solution.unwrap_or_else(|error| panic!("{problem:?}: {error}"))
}

#[track_caller]
fn assert_agree(problem: &Problem, mesh: &Mesh, method: &str) {
    let iterated = iterate(problem, mesh);
    let direct = problem
        .clone()
        .solver(Solver::direct())
        .solve(mesh)
        .unwrap();
    let solve = &iterated.solves()[0];
    assert_eq!(solve.method, method, "{problem:?}");
    assert!(solve.iterations < 250, "{problem:?}: {solve:?}");
    for ((name, own), (_, other)) in iterated.fields().zip(direct.fields()) {
        assert!(
            gap(other, own) < 1e-6,
            "{problem:?}: {name} differs by {}",
            gap(other, own)
        );
    }
}

#[test]
fn iterative_and_direct_answers_agree() {
    for (cell, n) in [(Triangle, 12), (Tetrahedron, 4), (Quadrilateral, 8)] {
        for (problem, method) in scalable(cell) {
            assert_agree(&problem, &irregular(cell, n, 1), method);
        }
    }
}

#[test]
fn the_method_follows_from_the_form() {
    let cell = Triangle;
    let scalar = element("lagrange", cell, 2);
    let with =
        |problem: Problem, name, degree| problem.field("p", "q", &element(name, cell, degree));
    let cases = [
        (held("-dot(grad(u), grad(v))", &scalar), "cg + multigrid"),
        (loaded("u * v", &scalar), "cg + multigrid"),
        (
            held(LAPLACE, &element("crouzeix-raviart", cell, 1)),
            "cg + multigrid",
        ),
        (
            loaded(PENALTY, &element("discontinuous", cell, 1)),
            "cg + multigrid",
        ),
        (
            held("dot(grad(u), grad(v)) - 60 * u * v", &scalar),
            "minres + multigrid",
        ),
        (
            held("dot(grad(u), grad(v)) + 20 * grad(u)[0] * v", &scalar),
            "gmres + multigrid",
        ),
        (
            flow("inner(grad(u), grad(v)) - p * div(v) + div(u) * q", cell),
            "minres + multigrid",
        ),
        (
            flow(
                "1e-4 * inner(grad(u), grad(v)) + dot(u, v) - p * div(v) - div(u) * q",
                cell,
            ),
            "minres + multigrid",
        ),
        (
            flow(
                "inner(grad(u), grad(v)) + 10 * dot(dot(grad(u), [y, 1]), v) - p * div(v) - div(u) * q",
                cell,
            ),
            "gmres + multigrid",
        ),
        (
            with(
                loaded(
                    "dot(u, v) + p * div(v) + div(u) * q",
                    &element("raviart-thomas", cell, 2),
                ),
                "discontinuous",
                1,
            ),
            "minres + multigrid",
        ),
        (
            with(
                held(
                    "inner(sym(grad(u)), sym(grad(v))) + p * div(v) + div(u) * q - 1e-3 * p * q",
                    &vector("lagrange", cell, 2),
                ),
                "lagrange",
                1,
            ),
            "minres + multigrid",
        ),
        (
            with(
                held(
                    "curl(u) * curl(v) + dot(v, grad(p)) + dot(u, grad(q))",
                    &element("nedelec", cell, 1),
                ),
                "lagrange",
                1,
            )
            .boundary(Boundary::everywhere().value("p", 0.0)),
            "minres + hiptmair-xu",
        ),
        (
            loaded(ELASTICITY, &vector("lagrange", cell, 2))
                .boundary(Boundary::everywhere().value("u", 0.0).trace("normal")),
            "cg + multigrid",
        ),
    ];
    for (problem, method) in cases {
        assert_agree(&problem, &irregular(cell, 12, 1), method);
    }
}

/// Hellinger and Reissner's form of elasticity, in which the displacement is the multiplier.
#[test]
fn a_multiplier_may_be_a_vector() {
    let problem = Problem::weak_form("inner(s, t) + dot(u, div(t)) + dot(div(s), v)")
        .field("s", "t", &element("hu-zhang", Triangle, 3))
        .field("u", "v", &vector("discontinuous", Triangle, 2))
        .linear("x * v[0] + v[1]");
    let mesh = irregular(Triangle, 6, 1);
    let [direct, iterated] = [problem.solve(&mesh).unwrap(), iterate(&problem, &mesh)];
    assert_eq!(iterated.solves()[0].method, "minres + multigrid");
    for ((name, own), (_, other)) in iterated.fields().zip(direct.fields()) {
        assert!(gap(other, own) < 1e-6, "{name}");
    }
}

/// With the diagonal preconditioner alone, it takes 135.
#[test]
fn huangs_flow_takes_at_most_70_iterations() {
    let problem =
        Problem::quad_curl(&element("huang", Tetrahedron, 0)).set("f", "[y * z, sin(5 * z), x^2]");
    let solution = iterate(&problem, &unit(Tetrahedron, 8));
    let flow = solution
        .solves()
        .iter()
        .find(|solve| solve.system == "flow");
    assert!(flow.unwrap().iterations <= 70, "{flow:?}");
}

/// Linear elements have no smoother above the aggregation, so they show its quality.
#[test]
fn linear_elements_scale_on_a_gmsh_mesh_in_space() {
    let coarse = Mesh::read(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../examples/filter.msh"
    ))
    .unwrap();
    let fine = coarse.refine_uniformly(2).unwrap();
    for problem in [
        held(LAPLACE, &element("lagrange", Tetrahedron, 1)),
        held(ELASTICITY, &vector("lagrange", Tetrahedron, 1)),
    ] {
        let [few, many] =
            [&coarse, &fine].map(|mesh| iterate(&problem, mesh).solves()[0].iterations);
        assert!(2 * many < 3 * few, "{problem:?}: {few}, then {many}");
    }
}

#[test]
fn iterations_grow_by_less_than_half_over_64_times_the_cells() {
    let coarse = irregular(Triangle, 12, 1);
    let fine = coarse.refine_uniformly(3).unwrap();
    for (problem, _) in scalable(Triangle) {
        let [few, many] =
            [&coarse, &fine].map(|mesh| iterate(&problem, mesh).solves()[0].iterations);
        assert!(2 * many < 3 * few, "{problem:?}: {few}, then {many}");
    }
}

/// Without its rotations in the coarse spaces, the count grows with the length of a beam.
#[test]
fn a_slender_cantilever_takes_few_iterations() {
    let beam = rebuilt(&unit(Triangle, 128), 1, |[_, y, _]| y < 0.06, |point| point);
    let clamped = Problem::weak_form(&format!("{ELASTICITY} + 1e4 * (x < 1e-9) * dot(u, v) * ds"));
    let problem = clamped
        .field("u", "v", &vector("lagrange", Triangle, 2))
        .linear("v[1]");
    let iterations = iterate(&problem, &beam).solves()[0].iterations;
    assert!(iterations < 50, "{iterations}");
}

#[test]
fn the_default_solver_iterates_where_that_pays_and_falls_back_where_it_fails() {
    let method = |problem: &Problem, mesh: &Mesh| problem.solve(mesh).unwrap().solves()[0].method;
    let poisson = held(LAPLACE, &element("lagrange", Tetrahedron, 2));
    let large = unit(Tetrahedron, 19);
    assert_eq!(method(&poisson, &unit(Tetrahedron, 4)), "direct");
    assert_eq!(method(&poisson, &large), "cg + multigrid");
    assert_eq!(
        method(&poisson.solver(Solver::default().max_iterations(2)), &large),
        "direct"
    );
}

#[test]
fn what_cannot_be_iterated_on_is_refused_with_its_cause() {
    let mesh = irregular(Triangle, 6, 1);
    let scalar = element("lagrange", Triangle, 2);
    let cases = [
        (
            held(
                "inner(hessian(u), hessian(v))",
                &element("morley", Triangle, 2),
            ),
            "no iterative solver for a weak form of fourth order",
        ),
        (
            held(
                "div(u) * div(v) + dot(u, v)",
                &vector("lagrange", Triangle, 1),
            ),
            "no iterative solver for this form in",
        ),
        (loaded(LAPLACE, &scalar), "needs a `mean`"),
        (
            loaded(ELASTICITY, &vector("lagrange", Triangle, 1)),
            "the form may be singular",
        ),
        (
            held("curl(u) * curl(v)", &element("nedelec", Triangle, 1)),
            "the form may be singular",
        ),
    ];
    for (problem, cause) in cases {
        assert_refused(problem.solver(Solver::iterative()).solve(&mesh), cause);
    }
}
