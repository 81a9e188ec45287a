//! Expressions as data: their values, derivatives and limits.

use crate::common::*;
use std::f64::consts::PI;
use unisolve::{Cell::*, Function, Problem, Shape, Solution, Space};

/// Any solution, to evaluate expressions with.
fn on(mesh: &unisolve::Mesh) -> Solution {
    Problem::weak_form("u * v")
        .linear("x * v")
        .field("u", "v", &element("discontinuous", mesh.cell(), 0))
        .solve(mesh)
        .unwrap()
}

#[test]
fn every_function_has_its_value_and_its_derivative() {
    type Known = (&'static str, fn(f64, f64) -> f64);
    let known: [Known; 12] = [
        ("sin(x * y) + cos(3 * x)^2 - tan(x)", |x, y| {
            (x * y).sin() + (3.0 * x).cos().powi(2) - x.tan()
        }),
        ("asin(x) * acos(x * y) / atan(x)", |x, y| {
            x.asin() * (x * y).acos() / x.atan()
        }),
        ("sinh(x) - cosh(2 * x) * tanh(x + y)", |x, y| {
            x.sinh() - (2.0 * x).cosh() * (x + y).tanh()
        }),
        ("exp(-x^2) * log(x + y) + ln(x)", |x, y| {
            (-x * x).exp() * (x + y).ln() + x.ln()
        }),
        ("x^y + 2^x + pow(x, -1.5)", |x, y| {
            x.powf(y) + 2f64.powf(x) + x.powf(-1.5)
        }),
        ("sqrt((x - 1)^2) + abs(x - y) * sign(x - y)", |x, y| {
            (1.0 - x) + (x - y)
        }),
        ("(-2 * (x - 1))^(1/3)", |x, _| (2.0 - 2.0 * x).cbrt()),
        (
            "min(x, y)^2 + max(x^2, y) + if(x < 0.1 or y > 0.5 and x <= 1, x^3, 1/(x - x + 1))",
            |x, y| x * x + y + x.powi(3),
        ),
        ("r^(8/3) * sin(2 * theta / 3)", |x, y| {
            x.hypot(y).powf(8.0 / 3.0) * (2.0 * y.atan2(x) / 3.0).sin()
        }),
        ("atan2(-y, x) + angle(-y, x)", |x, y| {
            2.0 * (PI - y.atan2(x))
        }),
        (
            "norm([x, 2 * y]) + trace(outer([x, y], [x, 1]) * I)",
            |x, y| x.hypot(2.0 * y) + x * x + y,
        ),
        ("−2·π × x**2 ÷ y²", |x, y| {
            -2.0 * PI * x * x / (y * y)
        }),
    ];
    let solution = on(&unit(Triangle, 1));
    let [x, y] = [0.3, 0.7];
    let step = 1e-5;
    for (text, function) in known {
        let slopes = [
            function(x + step, y) - function(x - step, y),
            function(x, y + step) - function(x, y - step),
        ]
        .map(|rise| rise / (2.0 * step));
        assert_near(
            &solution.evaluate(text, [x, y, 0.0]).unwrap(),
            &[function(x, y)],
            1e-13,
        );
        assert_near(
            &solution
                .evaluate(&format!("grad({text})"), [x, y, 0.0])
                .unwrap(),
            &slopes,
            1e-6,
        );
    }
}

#[test]
fn the_polar_angle_is_right_on_both_sides_of_the_cut() {
    let solution = on(&Shape::LPrism.mesh(Tetrahedron, 2).unwrap());
    let angles = [
        [0.5, 0.0],
        [0.5, -1e-17],
        [-0.5, 0.0],
        [-0.5, -0.5],
        [0.0, -0.5],
    ]
    .map(|[x, y]| solution.evaluate("theta / pi", [x, y, 0.2]).unwrap()[0]);
    assert_near(&angles, &[0.0, 0.0, 1.0, 1.25, 1.5], 1e-12);
    assert_near(
        &[
            solution.integrate("1").unwrap(),
            solution.integrate("theta * ds(inner)").unwrap(),
        ],
        &[1.5, 0.75 * PI],
        1e-12,
    );
}

#[test]
fn jumps_and_facet_integrals_obey_the_divergence_theorem() {
    for cell in [Interval, Triangle, Quadrilateral, Tetrahedron, Hexahedron] {
        let space = Space::new(&irregular(cell, 3, 7), &element("discontinuous", cell, 2)).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let u = Function::new(&space, (0..space.dofs()).map(|_| rng.f64()).collect()).unwrap();
        let [inside, facets] = [
            "div(u * grad(u))",
            "jump(u * dot(grad(u), n)) * dS + u * dot(grad(u), n) * ds",
        ]
        .map(|form| u.integrate(form).unwrap());
        assert_near(&[facets / inside], &[1.0], 1e-9);
        assert_refused(u.integrate("u * dS"), "use jump(...) or avg(...)");
    }
}

#[test]
fn a_closure_interpolates_as_its_text_does() {
    let space = Space::new(
        &irregular(Tetrahedron, 2, 1),
        &element("huang", Tetrahedron, 0),
    )
    .unwrap();
    let closure = |[x, y, z]: [f64; 3]| [y.sin() * z.sin(), z.sin() * x.sin(), x.sin() * y.sin()];
    let called = Function::interpolate(&space, closure).unwrap();
    let written = Function::interpolate(&space, SMOOTH).unwrap();
    assert_near(called.coefficients(), written.coefficients(), 1e-10);
    assert_refused(
        Problem::quad_curl(space.element())
            .exact("u", closure)
            .solve(space.mesh()),
        "give this datum as text",
    );
}

#[test]
fn expressions_far_larger_than_a_papers_work_and_runaway_ones_are_refused() {
    let solution = on(&unit(Triangle, 1));
    let series = (1..=3000)
        .map(|k| format!("sin({k} * x) / {k}^5"))
        .collect::<Vec<_>>()
        .join(" + ");
    let expected: f64 = (1..=3000)
        .map(|k| (0.4 * f64::from(k)).sin() / f64::from(k))
        .sum();
    assert_near(
        &solution
            .evaluate(&format!("laplace(laplace({series}))"), [0.4, 0.1, 0.0])
            .unwrap(),
        &[expected],
        1e-9,
    );
    let product = (1..=60)
        .map(|k| format!("sin({k} * x + y)"))
        .collect::<Vec<_>>()
        .join(" * ");
    assert_refused(
        solution.integrate(&format!("laplace(laplace(laplace({product})))")),
        "exceeds the limit",
    );
    assert_refused(
        solution.integrate(&format!("{}x{}", "(".repeat(9000), ")".repeat(9000))),
        "nested deeper",
    );
    assert_refused(solution.integrate("1e200 * 1e200"), "not a finite number");
    let circular = Problem::maxwell(&element("nedelec", Triangle, 1))
        .define("a", "b + 1")
        .define("b", "a")
        .set("f", 0.0);
    assert_refused(circular.solve(solution.mesh()), "in terms of itself");
}
