//! Data that are given, and values that are wanted, at many points at once.

use crate::common::*;
use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};
use unisolve::{Cell::*, Data, Error, Forms, Function, Point, Problem, Space};

/// The matrix [[x y, y²], [1, x³]], or its first entries.
fn entries(count: usize) -> Data {
    let all: [fn(&Point) -> f64; 4] = [
        |[x, y, _]| x * y,
        |[_, y, _]| y * y,
        |_| 1.0,
        |[x, _, _]| x.powi(3),
    ];
    Data::vectorised(move |points| {
        Ok(all[..count]
            .iter()
            .flat_map(|entry| points.iter().map(entry))
            .collect())
    })
}

#[test]
fn a_vectorised_closure_has_its_shape_values_and_derivatives() {
    // Enough cells for several calls, of which some are not affine.
    for mesh in [irregular(Triangle, 40, 1), warped(Quadrilateral, 25)] {
        for (count, text) in [
            (1, "x * y"),
            (2, "[x * y, y^2]"),
            (4, "[[x * y, y^2], [1, x^3]]"),
        ] {
            let forms = Forms::on(&mesh).set("f", entries(count)).set("g", text);
            assert!(forms.number("norm2(f - g) + norm2(f - g) * ds").unwrap() < 1e-26);
            assert!(forms.number("norm2(grad(f) - grad(g))").unwrap() < 1e-18);
        }
    }
}

#[test]
fn matrices_and_interpolants_take_a_closure_in_few_calls() {
    let mesh = irregular(Triangle, 60, 2);
    let space = Space::new(&mesh, &element("lagrange", Triangle, 3)).unwrap();
    let calls = Arc::new(AtomicUsize::new(0));
    let counted = calls.clone();
    let closure = Data::vectorised(move |points| {
        counted.fetch_add(1, Ordering::Relaxed);
        Ok(points.iter().map(|[x, y, _]| 1.0 + x * y).collect())
    });
    let results = |data: Data| {
        let forms = Forms::new().field("u", "v", &space).set("f", data.clone());
        let u = Function::interpolate(&space, data).unwrap();
        let mut product = vec![0.0; space.dofs()];
        let operator = forms.matrix_free("f * u * v").unwrap();
        operator.multiply(u.coefficients(), &mut product).unwrap();
        [
            forms.matrix("f * u * v").unwrap().data().to_vec(),
            u.coefficients().to_vec(),
            product,
        ]
    };
    for (found, expected) in results(closure.clone())
        .iter()
        .zip(results("1 + x * y".into()))
    {
        let size = expected.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
        assert!(
            found
                .iter()
                .zip(&expected)
                .all(|(a, b)| (a - b).abs() < 1e-11 * size)
        );
    }
    calls.store(0, Ordering::Relaxed);
    Forms::new()
        .field("u", "v", &space)
        .set("f", closure)
        .vector("f * v")
        .unwrap();
    assert!(calls.load(Ordering::Relaxed) < mesh.cell_count() / 20);
}

#[test]
fn a_closure_that_fails_or_miscounts_is_an_error() {
    let number = |data: Data| {
        Forms::on(&unit(Triangle, 4))
            .set("f", data)
            .number("norm2(f)")
    };
    assert_refused(
        number(Data::vectorised(|_| Err(Error::new("no table")))),
        "no table",
    );
    assert_refused(
        number(Data::vectorised(|_| Ok(vec![1.0]))),
        "gave 1 numbers for 8 points",
    );
    assert_refused(
        number(Data::vectorised(|_| Ok(vec![1.0; 8]))),
        "but had 1 for each point before",
    );
}

#[test]
fn values_at_many_points_are_those_at_each() {
    for mesh in [irregular(Tetrahedron, 3, 4), warped(Quadrilateral, 4)] {
        let problem = Problem::weak_form("u * v").linear("exp(x + 2 * y) * v");
        let solution = problem
            .field("u", "v", &element("discontinuous", mesh.cell(), 1))
            .solve(&mesh)
            .unwrap();
        // At a vertex, the function has a value from each cell.
        let mut points = mesh.points().repeat(2);
        let at_each = |&point: &Point| solution.evaluate("[u, y]", point).unwrap();
        let expected: Vec<f64> = points.iter().flat_map(at_each).collect();
        assert_eq!(solution.evaluate_all("[u, y]", &points).unwrap(), expected);
        assert_eq!(solution.value_shape("grad(u)").unwrap(), [mesh.dimension()]);
        points[7] = [9.0, 0.0, 0.0];
        assert_refused(solution.evaluate_all("u", &points), "(9, 0, 0) is outside");

        let corners = mesh.cell().reference_vertices();
        let expected: Vec<f64> = [5, 2]
            .into_iter()
            .flat_map(|cell| mesh.corners(cell))
            .flat_map(|[x, y, _]| [x, y])
            .collect();
        let found = solution.evaluate_in("[x, y]", &[5, 2], &corners).unwrap();
        assert!(
            found.len() == expected.len()
                && found
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() < 1e-14)
        );
        assert_refused(solution.evaluate_in("u", &[1000], &corners), "no cell 1000");
    }
}
