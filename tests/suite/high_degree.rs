//! Elements of high degree, and those with nodes at Gauss's points.

use crate::common::*;
use unisolve::{
    Cell, Cell::*, CellMap, Derivatives, Element, Family, Forms, Function, Matrix, Operator,
    Problem, Space,
};

/// The error of interpolating a function with random coefficients, over its size, both in L² by quadrature.
fn own_interpolation_error(element: &Element) -> f64 {
    let space = Space::new(&irregular(element.cell(), 1, 1), element).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let u = Function::new(&space, (0..space.dofs()).map(|_| rng.f64() - 0.5).collect()).unwrap();
    gap(&u, &Function::interpolate(&space, &u).unwrap())
}

#[test]
fn high_degrees_interpolate_their_own_space() {
    let all = [
        ("lagrange", Triangle, 15),
        ("lagrange", Hexahedron, 15),
        ("lagrange", Tetrahedron, 10),
        ("nedelec", Tetrahedron, 8),
        ("gauss-lobatto", Quadrilateral, 15),
        ("raviart-thomas", Quadrilateral, 12),
        ("lagrange", Prism, 6),
    ];
    for (name, cell, degree) in all {
        let error = own_interpolation_error(&element(name, cell, degree));
        assert!(error < 1e-10, "{name} on the {cell}: {error}");
    }
}

fn walls() -> unisolve::Boundary {
    unisolve::Boundary::everywhere().value("u", "u_exact")
}

#[test]
fn a_smooth_solution_is_found_to_rounding_on_a_few_cells() {
    for (name, cell) in [
        ("lagrange", Triangle),
        ("lagrange", Quadrilateral),
        ("gauss-lobatto", Quadrilateral),
        ("gauss-lobatto", Interval),
    ] {
        let exact = if cell == Interval {
            "sin(2 * x)"
        } else {
            "sin(2 * x + y) * exp(y)"
        };
        let solution = helmholtz(&element(name, cell, 15), "grad", exact)
            .boundary(walls())
            .solve(&irregular(cell, 2, 1))
            .unwrap();
        assert!(
            error(&solution, "l2") < 1e-10,
            "{name} on the {cell}: {}",
            error(&solution, "l2")
        );
    }
}

/// Their integrals are taken in floating point, and their neighbours see shared faces in other orders.
#[test]
fn large_products_reproduce_polynomials_on_shuffled_hexahedra() {
    let known = [
        ("lagrange", 5, "grad", "(x + y - z)^5"),
        ("gauss-lobatto", 4, "grad", "(x + y - z)^4"),
        ("nedelec", 3, "curl", "[y^2, x * z, z^2]"),
    ];
    for (name, degree, derivative, exact) in known {
        let solution = helmholtz(&element(name, Hexahedron, degree), derivative, exact)
            .boundary(walls())
            .solve(&irregular(Hexahedron, 2, 1))
            .unwrap();
        assert!(error(&solution, "l2") < 1e-11, "{name}");
    }
}

#[test]
fn the_nodes_are_those_of_gauss_lobatto_and_radau() {
    let shares = |roots: &[f64]| {
        roots
            .iter()
            .map(|x| [(1.0 + x) / 2.0, 0.0, 0.0])
            .collect::<Vec<_>>()
    };
    let [lobatto, gauss, radau] = [(3.0f64 / 7.0).sqrt(), 0.6f64.sqrt(), 6.0f64.sqrt()];
    let known = [
        (
            "gauss-lobatto",
            shares(&[-1.0, 1.0, -lobatto, 0.0, lobatto]),
        ),
        ("gauss-legendre", shares(&[-gauss, 0.0, gauss])),
        (
            "radau",
            shares(&[-1.0, (1.0 - radau) / 5.0, (1.0 + radau) / 5.0]),
        ),
    ];
    for (name, nodes) in known {
        let basis = element(name, Interval, nodes.len() - 1)
            .basis_on(
                &CellMap::reference(Interval).unwrap(),
                &nodes,
                Derivatives::None,
            )
            .unwrap();
        for (point, dof) in
            (0..nodes.len()).flat_map(|point| (0..nodes.len()).map(move |dof| (point, dof)))
        {
            assert_near(
                &basis.value(point, dof).unwrap().to_vec(),
                &[f64::from(point == dof)],
                1e-14,
            );
        }
    }
}

fn is_diagonal(matrix: &Matrix) -> bool {
    matrix
        .iter()
        .all(|(&value, (i, j))| (value != 0.0) == (i == j))
}

#[test]
fn gauss_points_give_a_diagonal_mass_matrix_on_boxes() {
    for cell in [Quadrilateral, Hexahedron] {
        let mesh = irregular(cell, 2, 1);
        for (name, form) in [
            ("gauss-legendre", "u * v"),
            ("radau", "u * v"),
            ("gauss-lobatto", "lumped(u * v)"),
        ] {
            let space = Space::new(&mesh, &element(name, cell, 4)).unwrap();
            let mass = Forms::new().field("u", "v", &space).matrix(form).unwrap();
            assert!(is_diagonal(&mass), "{name}");
            assert_near(&[mass.data().iter().sum()], &[mesh.volume()], 1e-13);
        }
    }
    let mass = element("gauss-legendre", Interval, 2)
        .cell_matrix(Operator::Value, &CellMap::reference(Interval).unwrap())
        .unwrap();
    assert_near(
        mass.diagonal().as_slice(),
        &[5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0],
        1e-15,
    );
}

/// The nodes of each element make a rule that is exact up to the given degree, and no further.
#[test]
fn lumping_has_the_order_of_its_rule() {
    let known: [(&str, Cell, usize, usize); 5] = [
        ("lagrange", Triangle, 1, 1),
        ("gauss-lobatto", Quadrilateral, 3, 5),
        ("kmv", Triangle, 2, 3),
        ("kmv", Triangle, 3, 5),
        ("kmv", Tetrahedron, 2, 4),
    ];
    for (name, cell, degree, exact) in known {
        let space = Space::new(&irregular(cell, 1, 1), &element(name, cell, degree)).unwrap();
        let forms = Forms::new().field("u", "v", &space);
        let one = Function::interpolate(&space, 1.0).unwrap();
        let miss = |power: usize| {
            let load = forms
                .vector(&format!(
                    "lumped((x + 2 * y)^{power} * v) - (x + 2 * y)^{power} * v"
                ))
                .unwrap();
            load.iter()
                .zip(one.coefficients())
                .map(|(a, b)| a * b)
                .sum::<f64>()
                .abs()
        };
        assert!(
            miss(exact) < 1e-13 && miss(exact + 1).max(miss(exact + 2)) > 1e-7,
            "{name}({degree}): {} {}",
            miss(exact),
            miss(exact + 1)
        );
        assert!(is_diagonal(&forms.matrix("lumped(u * v)").unwrap()));
    }
}

#[test]
fn lumping_is_refused_where_it_has_no_meaning() {
    let solve = |name, degree, form: &str| {
        Problem::weak_form(form)
            .field("u", "v", &element(name, Triangle, degree))
            .linear("v")
            .solve(&unit(Triangle, 2))
    };
    assert_refused(
        solve("lagrange", 2, "lumped(u * v)"),
        "are not all values at points",
    );
    assert_refused(
        solve("lagrange-equispaced", 2, "lumped(u * v)"),
        "no rule with positive weights",
    );
    assert_refused(
        solve("lagrange", 1, "u * v + lumped(u * v) * ds"),
        "whole terms over cells",
    );
}

#[test]
fn sizes_past_the_limits_are_refused() {
    let lagrange = Family::named("lagrange").unwrap();
    assert_refused(lagrange.element(Triangle, 21), "above the limit of 20");
    assert_refused(lagrange.element(Hexahedron, 16), "limit of 4096");
    assert_refused(lagrange.check(Hexahedron, 10), "limit of 1000");
}
