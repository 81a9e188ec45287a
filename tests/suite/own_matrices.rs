//! Our solvers on matrices that users have made, against solutions that were chosen beforehand.

use crate::common::*;
use unisolve::{
    Boundary, Cell::*, Constraints, Element, Forms, Matrix, Solver, Space, sprs::TriMatI,
};

fn sparse<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
    let mut triplets = TriMatI::<f64, u32>::new((N, N));
    for i in 0..N {
        (0..N)
            .filter(|&j| rows[i][j] != 0.0)
            .for_each(|j| triplets.add_triplet(i, j, rows[i][j]));
    }
    triplets.to_csr()
}

fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; matrix.rows()];
    for (entry, (i, j)) in matrix.iter() {
        product[i as usize] += entry * x[j as usize];
    }
    product
}

/// The matrix of a form on the unit cube, with zero boundary values.
fn reduced(element: &Element, form: &str, n: usize) -> (Matrix, Constraints) {
    let space = Space::new(&unit(element.cell(), n), element).unwrap();
    let walls = Constraints::on(&space, Boundary::everywhere()).unwrap();
    let matrix = Forms::new().field("u", "v", &space).matrix(form).unwrap();
    (walls.reduce_matrix(&matrix, &walls).unwrap(), walls)
}

#[test]
fn any_regular_matrix_is_factored_in_any_units_and_either_storage() {
    let saddle = [[2.0, 0.0, 1.0], [0.0, 3.0, 1.0], [1.0, 1.0, 0.0]];
    let permutation = [[0.0, 1.0, 0.0], [0.0, 0.0, 2.0], [3.0, 0.0, 0.0]];
    for rows in [saddle, permutation] {
        for units in [[1.0; 3], [1e-9, 1.0, 1e12]] {
            let matrix = sparse::<3>(std::array::from_fn(|i| {
                std::array::from_fn(|j| units[i] * rows[i][j] * units[j])
            }));
            let b = times(&matrix, &[1.0 / units[0], 2.0 / units[1], 3.0 / units[2]]);
            for matrix in [matrix.to_csc(), matrix] {
                let x = Solver::default().solve(&matrix, &b).unwrap();
                assert_near(&[0, 1, 2].map(|i| x[i] * units[i]), &[1.0, 2.0, 3.0], 1e-9);
            }
        }
    }
    assert_eq!(
        Solver::default().solve(&Matrix::zero((0, 0)), &[]).unwrap(),
        [0.0; 0]
    );
}

#[test]
fn iteration_suits_the_element_and_does_not_slow_with_the_mesh() {
    let laplace = "inner(grad(u), grad(v))";
    let cases = [
        (element("lagrange", Tetrahedron, 2), laplace),
        (
            element("lagrange", Hexahedron, 1).vector().unwrap(),
            laplace,
        ),
        (
            element("nedelec", Tetrahedron, 1),
            "dot(curl(u), curl(v)) + dot(u, v)",
        ),
    ];
    for (element, form) in cases {
        let [coarse, fine] = [5, 10].map(|n| {
            let (matrix, walls) = reduced(&element, form, n);
            let expected: Vec<f64> = (0..matrix.rows()).map(|i| (i as f64).sin()).collect();
            let mut solver = Solver::iterative()
                .tolerance(1e-11)
                .prepare_in(&matrix, &walls)
                .unwrap();
            assert_near(
                &solver.solve(&times(&matrix, &expected)).unwrap(),
                &expected,
                1e-7,
            );
            assert_ne!(solver.solves()[0].method, "direct");
            solver.solves()[0].iterations
        });
        assert!(
            fine < 35 && fine <= coarse + 10,
            "{element}: {coarse} {fine}"
        );
    }
    let (matrix, _) = reduced(&element("lagrange", Triangle, 1), laplace, 40);
    let expected = vec![1.0; matrix.rows()];
    let found = Solver::iterative().solve(&matrix, &times(&matrix, &expected));
    assert_near(&found.unwrap(), &expected, 1e-7);
}

#[test]
fn a_failed_iteration_of_our_choice_ends_in_a_factorisation() {
    let element = element("lagrange", Hexahedron, 1).vector().unwrap();
    let (matrix, walls) = reduced(&element, "inner(grad(u), grad(v))", 2);
    let hurried = Solver::iterative().max_iterations(1).tolerance(1e-14);
    assert_refused(
        hurried.prepare_in(&matrix, &Constraints::none(walls.space())),
        "reduce_matrix",
    );

    // A rod has enough unknowns for iteration, and is still quick to factor.
    let mut points = Vec::new();
    let mut cells = Vec::new();
    for layer in 0..8400 {
        points
            .extend([[0, 0], [1, 0], [1, 1], [0, 1]].map(|[x, y]| [x, y, layer].map(|x| x as f64)));
        cells.extend(4 * layer..4 * layer + 8);
    }
    let rod = unisolve::Mesh::new(Hexahedron, points, &cells[..cells.len() - 8]).unwrap();
    let space = Space::new(&rod, &element).unwrap();
    let matrix = Forms::new()
        .field("u", "v", &space)
        .matrix("inner(grad(u), grad(v)) + dot(u, v)")
        .unwrap();
    let expected: Vec<f64> = (0..matrix.rows()).map(|i| (i as f64).sin()).collect();
    let b = times(&matrix, &expected);
    let free = Constraints::none(&space);
    assert_refused(
        hurried.prepare_in(&matrix, &free).unwrap().solve(&b),
        "no convergence",
    );
    for (iterations, method) in [(100, "cg + multigrid"), (1, "direct")] {
        let mut solver = Solver::default()
            .max_iterations(iterations)
            .prepare_in(&matrix, &free)
            .unwrap();
        assert_near(&solver.solve(&b).unwrap(), &expected, 1e-6);
        assert_eq!(solver.solves()[0].method, method);
    }
}

#[test]
fn faulty_systems_are_named() {
    let direct = Solver::direct();
    assert_refused(
        direct.solve(&sparse([[1.0, 1.0], [1.0, 1.0]]), &[1.0; 2]),
        "singular",
    );
    assert_refused(
        direct.solve(&sparse([[1.0, 0.0], [0.0, 0.0]]), &[1.0; 2]),
        "does not determine unknown 1",
    );
    assert_refused(
        direct.solve(&sparse([[f64::NAN]]), &[1.0]),
        "entry (0, 0) of the matrix is NaN",
    );
    assert_refused(
        direct.solve(&sparse([[1.0]]), &[f64::INFINITY]),
        "entry 0 of the right-hand side",
    );
    assert_refused(direct.solve(&sparse([[1.0]]), &[1.0; 2]), "has 2 entries");
    assert_refused(direct.prepare(&Matrix::zero((2, 3))), "not square");
    assert_refused(direct.tolerance(0.0).prepare(&sparse([[1.0]])), "tolerance");
    let iterative = Solver::iterative();
    assert_refused(
        iterative.prepare(&sparse([[2.0, 1.0], [0.0, 2.0]])),
        "not symmetric",
    );
    assert_refused(
        iterative.prepare(&sparse([[0.0, 1.0], [1.0, 0.0]])),
        "diagonal is not positive",
    );
    assert_refused(
        iterative.solve(&sparse([[1.0, 1.0], [1.0, 1.0]]), &[1.0, 0.0]),
        "no convergence",
    );
    let (matrix, walls) = reduced(&element("argyris", Triangle, 5), "u * v", 2);
    assert_refused(
        iterative.prepare_in(&matrix, &walls),
        "no iterative solver for argyris(5)",
    );
}
