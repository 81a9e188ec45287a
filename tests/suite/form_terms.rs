//! Terms at points and on inner facets, matrices as coefficients, and the results that a problem names.

use crate::common::*;
use unisolve::{Adapt, Boundary, Cell::*, Forms, Function, Problem, Solver, Space};

#[test]
fn a_point_term_is_the_value_there_on_any_cell() {
    for (name, cell, degree) in [
        ("lagrange", Tetrahedron, 2),
        ("lagrange", Quadrilateral, 2),
        ("hct", Triangle, 3),
    ] {
        let mesh = irregular(cell, 2, 1);
        let space = Space::new(&mesh, &element(name, cell, degree)).unwrap();
        let u = Function::interpolate(&space, "1 + x - 2 * y").unwrap();
        let point = if cell == Tetrahedron {
            "dP([0.6, 0.3, 0.2])"
        } else {
            "dP([0.6, 0.3])"
        };
        let forms = Forms::new().field("u", "v", &space).set("w", &u);
        let on_u = |vector: &[f64]| {
            vector
                .iter()
                .zip(u.coefficients())
                .map(|(a, b)| a * b)
                .sum::<f64>()
        };
        let spring = forms.matrix(&format!("3 * u * v * {point}")).unwrap();
        let found = [
            forms.number(&format!("w * {point}")).unwrap(),
            on_u(&forms.vector(&format!("x * grad(v)[1] * {point}")).unwrap()),
            spring
                .iter()
                .map(|(entry, (i, j))| {
                    entry * u.coefficients()[i as usize] * u.coefficients()[j as usize]
                })
                .sum(),
        ];
        assert_near(&found, &[1.0, -1.2, 3.0], 1e-12);
    }
}

#[test]
fn determinants_and_inverses_have_their_values() {
    let cases = [
        (Triangle, "[[1, 2], [3, 4 + x]]", -1.5),
        (Tetrahedron, "[[2, 1, 0], [x, 3, 1], [4, 0, 5]]", 31.5),
    ];
    for (cell, matrix, determinant) in cases {
        let forms = Forms::on(&unit(cell, 1)).set("a", matrix);
        let found = ["det(a)", "norm2(inv(a) * a - I)"].map(|form| forms.number(form).unwrap());
        assert_near(&found, &[determinant, 0.0], 1e-12);
        assert_refused(forms.number("det(a[0])"), "expected a square matrix");
    }
}

#[test]
fn a_faulty_point_is_refused() {
    let forms = Forms::on(&unit(Triangle, 2));
    let cases = [
        ("dP([2, 0.5])", "is outside the mesh"),
        ("dP([0.5])", "a list of 2 numbers"),
        ("dP([x, y])", "a list of 2 numbers"),
        ("dP(0.5, 0.5)", "takes 1 plain argument"),
    ];
    for (form, cause) in cases {
        assert_refused(forms.number(form), cause);
    }
}

/// A load of 2 on the line x = ½ puts a kink of that size into u.
#[test]
fn a_continuous_function_needs_no_average_on_an_inner_surface() {
    let problem = Problem::weak_form("dot(grad(u), grad(v))")
        .linear("2 * (abs(x - 0.5) < 1e-9) * v * dS")
        .field("u", "v", &element("lagrange", Quadrilateral, 1))
        .exact("u", "min(x, 1 - x)")
        .boundary(Boundary::on("left").value("u", 0.0))
        .boundary(Boundary::on("right").value("u", 0.0));
    assert!(error(&problem.solve(&unit(Quadrilateral, 4)).unwrap(), "l2") < 1e-13);
}

#[test]
fn upwinding_transports_with_the_order_of_its_element() {
    let problem = Problem::weak_form("-u * dot(b, grad(v)) + dot(b, n) * upwind(u, b) * jump(v) * dS + max(dot(b, n), 0) * u * v * ds")
        .linear("-min(dot(b, n), 0) * u_exact * v * ds")
        .field("u", "v", &element("discontinuous", Triangle, 1))
        .define("b", [1.0, -0.5])
        .exact("u", "sin(x + 2 * y)");
    assert_rates(&problem, Triangle, [8, 16], &[2.0]);
}

/// The loads are derived from the exact solutions, so a form that applied its matrix otherwise would not converge.
#[test]
fn built_in_equations_take_matrices_as_coefficients() {
    let [plane, space] = [
        "[[2, 0.5], [0.5, 1 + x]]",
        "[[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]]",
    ];
    let swirl = "curl(sin(2 * x + y) * exp(y))";
    let cases = [
        (
            Problem::maxwell(&element("nedelec", Tetrahedron, 1))
                .set("beta", space)
                .set("gamma", space)
                .exact("u", SMOOTH),
            Tetrahedron,
            3,
            "curl",
        ),
        (
            Problem::maxwell(&element("nedelec", Triangle, 1))
                .set("gamma", format!("(x > 0.5) * {plane}"))
                .exact("u", swirl),
            Triangle,
            8,
            "l2",
        ),
        (
            Problem::brinkman(&element("mardal-tai-winther", Triangle, 3), None)
                .set("nu", plane)
                .set("alpha", plane)
                .exact("u", swirl),
            Triangle,
            8,
            "grad",
        ),
        (
            Problem::quad_curl(&element("huang", Tetrahedron, 0))
                .set("mu", space)
                .set("beta", space)
                .exact("u", SMOOTH),
            Tetrahedron,
            3,
            "grad_curl",
        ),
    ];
    for (problem, cell, n, norm) in cases {
        let [coarse, fine] = [n, 2 * n].map(|n| problem.solve(&unit(cell, n)).unwrap());
        assert_near(
            &[(error(&coarse, norm) / error(&fine, norm)).log2()],
            &[1.0],
            0.2,
        );
        let iterated = problem
            .solver(Solver::iterative())
            .solve(coarse.mesh())
            .unwrap();
        assert!(distance(&coarse, &iterated) < 1e-6);
    }
}

#[test]
fn an_unsound_matrix_coefficient_is_refused() {
    let cases = [
        ("gamma", "[[1, 1], [0, 1]]", "must be symmetric"),
        ("gamma", "[[1, 2], [2, 1]]", "must be definite"),
        ("gamma", "[[1, 0], [0, -1]]", "must be definite"),
        ("gamma", "[1, 2]", "`gamma` must be a scalar or"),
        ("beta", "I", "`beta` must be a scalar, but"),
    ];
    for (name, value, cause) in cases {
        let problem = Problem::maxwell(&element("nedelec", Triangle, 1)).set("f", [1.0, 0.0]);
        assert_refused(problem.set(name, value).solve(&unit(Triangle, 2)), cause);
    }
}

fn membrane() -> Problem {
    let problem = Problem::weak_form("dot(grad(u), grad(v))")
        .linear("v")
        .field("u", "v", &element("lagrange", Triangle, 2));
    problem.boundary(Boundary::everywhere().value("u", 0.0))
}

#[test]
fn named_results_may_use_parameters_of_their_own() {
    let problem = membrane()
        .set("k", 2.0)
        .integral("work", "k * u")
        .integral("energy", "norm2(grad(u))")
        .derived("flux", "-k * grad(u)");
    let solution = problem.solve(&unit(Triangle, 4)).unwrap();
    let integrals = solution.integrals().unwrap();
    assert_near(&[integrals[0].1], &[2.0 * integrals[1].1], 1e-13);
    let point = [0.3, 0.2, 0.0];
    let (name, flux) = solution.values_at(point).unwrap().pop().unwrap();
    assert_eq!(
        (name, flux),
        (
            "flux".to_owned(),
            solution.evaluate("-2 * grad(u)", point).unwrap()
        )
    );

    assert_refused(
        membrane().integral("a", "w").solve(solution.mesh()),
        "unknown name `w`",
    );
    for name in ["u", "a\"<b>", "point"] {
        assert_refused(
            membrane()
                .derived(name, "u")
                .solve(solution.mesh())
                .unwrap()
                .values_at(point),
            "cannot name a derived field",
        );
    }
}

#[test]
fn any_form_adapts_to_an_estimator_at_the_optimal_rate() {
    let mesh = unisolve::Shape::LShape.mesh(Triangle, 2).unwrap();
    let adapt =
        Adapt::new(4000).estimator("h^2 * (1 + laplace(u))^2 + h * jump(dot(grad(u), n))^2 * dS");
    let mut products = Vec::new();
    let each = |solution: &unisolve::Solution| {
        products.extend(
            (solution.dofs() > 300)
                .then(|| solution.estimate().unwrap().total * solution.dofs() as f64),
        );
        Ok(())
    };
    membrane().adapt(&mesh, &adapt, each).unwrap();
    assert!(
        products.len() > 4 && products[products.len() - 1] < 1.2 * products[0],
        "{products:?}"
    );
    assert_refused(
        membrane().adapt(&mesh, &adapt.estimator("-u"), |_| Ok(())),
        "which is no square",
    );
}
