//! Users' own equations.

use crate::common::*;
use unisolve::{Boundary, Cell::*, Data, Mesh, Problem};

#[test]
fn the_example_files_converge_at_their_known_rates() {
    let known: [(&str, &[f64]); 4] = [
        ("poisson", &[3.0, 2.0]),
        ("elasticity", &[3.0, 2.0]),
        ("plate-morley", &[2.0, 2.0, 1.0]),
        ("plate-argyris", &[6.3, 5.3, 4.2]),
    ];
    for (name, expected) in known {
        let solutions = solve_file(&root().join(format!("examples/{name}.toml")), |_| false);
        let [.., coarse, fine] = &solutions[..] else {
            panic!("{name} is no study")
        };
        assert_near(
            &rates(coarse, fine, 2.0),
            expected,
            if name == "plate-argyris" { 0.35 } else { 0.1 },
        );
    }
}

fn plate(element: &str, boundary: Boundary) -> unisolve::Result<f64> {
    let element = crate::common::element(element, Triangle, 5);
    let problem = Problem::weak_form("inner(hessian(u), hessian(v))")
        .linear("v")
        .field("u", "v", &element)
        .boundary(boundary.value("u", 0.0));
    // A turned square has edges along no axis.
    let mesh = rebuilt(
        &unit(Triangle, 12),
        1,
        |_| true,
        |[x, y, _]| [0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y, 0.0],
    );
    Ok(problem.solve(&mesh)?.evaluate("u", [0.1, 0.7, 0.0])?[0])
}

/// The deflections at the centre under a unit load are Timoshenko's.
#[test]
fn clamped_and_simply_supported_plates_bend_as_they_should() {
    for element in ["argyris", "bell"] {
        let deflections = [
            Boundary::everywhere(),
            Boundary::everywhere().trace("value"),
        ]
        .map(|boundary| plate(element, boundary).unwrap());
        assert_near(&deflections, &[0.001_265_32, 0.004_062_35], 2e-8);
    }
}

#[test]
fn quad_curl_as_a_weak_form_equals_the_built_in_equation() {
    let huang = element("huang", Tetrahedron, 1);
    let mesh = irregular(Tetrahedron, 3, 1);
    let own = Problem::weak_form(
        "inner(grad(curl(u)), grad(curl(v))) + dot(v, grad(p)) + dot(u, grad(q))",
    )
    .linear("dot(f, v)");
    let own = own
        .field("u", "v", &huang)
        .field("p", "q", &element("lagrange", Tetrahedron, 2))
        .boundary(Boundary::everywhere().value("u", 0.0).value("p", 0.0));
    let [own, built_in] = [own, Problem::quad_curl(&huang)]
        .map(|problem| problem.set("f", "[y, x * z, x]").solve(&mesh).unwrap());
    assert!(distance(&built_in, &own) < 1e-9);
}

#[test]
fn mixed_poisson_and_convection_converge() {
    let mixed = Problem::weak_form("dot(s, t) + u * div(t) + div(s) * v")
        .linear("laplace(u_exact) * v + u_exact * dot(t, n) * ds");
    let mixed = mixed
        .field("u", "v", &element("discontinuous", Quadrilateral, 1))
        .field("s", "t", &element("raviart-thomas", Quadrilateral, 2));
    assert_rates(
        &mixed
            .exact("u", "sin(2 * x + y^2)")
            .exact("s", "grad(u_exact)"),
        Quadrilateral,
        [8, 16],
        &[2.0, 2.0, 2.0],
    );
    let convection = Problem::weak_form("dot(grad(u), grad(v)) + dot([5, y], grad(u)) * v").field(
        "u",
        "v",
        &element("hermite", Triangle, 3),
    );
    assert_rates(
        &convection
            .exact("u", "sin(2 * x + y^2)")
            .boundary(Boundary::everywhere().value("u", "u_exact")),
        Triangle,
        [8, 16],
        &[4.0, 3.0],
    );
}

#[test]
fn coefficients_by_region_give_the_exact_kinked_solution() {
    let mesh = Mesh::read(root().join("tests/meshes/blocks-4.1-text.msh")).unwrap();
    let problem = Problem::weak_form("k * dot(grad(u), grad(v))")
        .linear("v * if(x > 2.999, 1, 0) * n[0] * ds")
        .field("u", "v", &element("lagrange", Tetrahedron, 1));
    let problem = problem.boundary(Boundary::on("Entrée_gauche").value("u", 0.0));
    let solution = problem
        .clone()
        .set(
            "k",
            Data::by_region([("small block", 1.0), ("default", 4.0)]),
        )
        .solve(&mesh)
        .unwrap();
    assert_near(
        &[0.5, 3.0].map(|x| solution.evaluate("u", [x, 0.3, 0.6]).unwrap()[0]),
        &[0.5, 1.5],
        1e-12,
    );
    assert_refused(
        problem
            .clone()
            .set("k", Data::by_region([("11", 1.0)]))
            .solve(&mesh),
        "which is in region \"both\" (12)",
    );
    assert_refused(
        problem
            .set("k", Data::by_region([("11", 1.0), ("12", 2.0)]))
            .solve(&mesh),
        "overlap",
    );
}

#[test]
fn a_pure_neumann_problem_needs_a_mean_and_a_compatible_load() {
    let problem = |load| {
        Problem::weak_form("dot(grad(u), grad(v))")
            .linear(load)
            .field("u", "v", &element("lagrange", Interval, 3))
    };
    let mesh = unit(Interval, 5);
    assert_refused(
        problem("(x - 1/2) * v").solve(&mesh),
        "do not determine `u`",
    );
    assert_refused(
        problem("x * v").mean("u", 0.0).solve(&mesh),
        "the right-hand side is 0.5",
    );
    let solution = problem("(x - 1/2) * v")
        .mean("u", 2.0)
        .solve(&mesh)
        .unwrap();
    assert!(
        solution
            .integrate("(u - (2 + x^2/4 - x^3/6 - 1/24))^2")
            .unwrap()
            < 1e-24
    );
}

#[test]
fn faulty_forms_are_explained() {
    let faults = [
        ("u^2 * v", "not linear in the unknowns"),
        ("(u > 0) * v", "not linear in the unknowns"),
        ("u * v + v", "a term with no unknown"),
        ("u * v + u", "a term with no test function"),
        ("grad(u) * v", "expected a scalar, found a vector of 2"),
        ("u * v * n[0]", "only facets have"),
        ("u * v * ds * dx", "one measure"),
        ("grad(u)[0] * jump(v) * dS", "two values on an inner facet"),
        ("jump(u) * v", "only `dS` has"),
        ("u * v * ds(lft)", "did you mean `left`?"),
        ("dot(gard(u), grad(v))", "did you mean `grad`?"),
    ];
    for (form, expected) in faults {
        assert_refused(
            Problem::weak_form(form)
                .linear("v")
                .field("u", "v", &element("lagrange", Triangle, 1))
                .solve(&unit(Triangle, 2)),
            expected,
        );
    }
}

#[test]
fn a_plate_is_clamped_even_if_its_gradient_is_not_continuous() {
    let dofs = "[{ on = 'vertices', value = 'u' }, { on = 'vertices', value = 'grad(u)' }]";
    let adini = format!(
        "name = 'a'\ncells = 'quadrilateral'\ndegree = 3\nmapping = 'identity'\nspace = 'P(3) + X[0] * X[1] * span(X[0]^2, X[1]^2)'\ndofs = {dofs}"
    );
    let problem = Problem::weak_form("inner(hessian(u), hessian(v))").field(
        "u",
        "v",
        &family(&adini).unwrap().element(Quadrilateral, 3).unwrap(),
    );
    let problem = problem
        .boundary(Boundary::everywhere().value("u", 0.0))
        .set("f", 1.0);
    let mesh = unit(Quadrilateral, 16);
    assert_near(
        &problem
            .clone()
            .linear("f * v")
            .solve(&mesh)
            .unwrap()
            .evaluate("u", [0.5, 0.5, 0.0])
            .unwrap(),
        &[0.001_265],
        2e-5,
    );
    assert_refused(
        problem.linear("v").solve(&mesh),
        "`f` is set, but nothing uses it",
    );
}

#[test]
fn an_interior_penalty_method_finds_a_solution_in_its_space() {
    let form = "dot(grad(u), grad(v)) \
        + (40 / h * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - dot(avg(grad(v)), n) * jump(u)) * dS \
        + (40 / h * u * v - dot(grad(u), n) * v - dot(grad(v), n) * u) * ds";
    for cell in [Triangle, Hexahedron] {
        let problem = Problem::weak_form(form)
            .field("u", "v", &element("discontinuous", cell, 2))
            .exact("u", "x^2 + x * y");
        let mesh = irregular(cell, 2, 3);
        assert_refused(problem.solve(&mesh), "no load can be derived");
        let load = "-2 * v + u_exact * (40 / h * v - dot(grad(v), n)) * ds";
        let solution = problem.linear(load).solve(&mesh).unwrap();
        assert!(error(&solution, "l2") < 1e-11);
        assert_eq!(solution.warnings(), [""; 0]);
    }
}
