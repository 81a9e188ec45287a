//! The kernels on cells of the user's own, with no mesh: against duality, differences, quadrature and the assembler.

use crate::{
    catalogue::for_each_element,
    common::{assert_refused, edited, element},
};
use nalgebra::{DMatrix, DVector};
use std::collections::HashMap;
use unisolve::{
    Assembler, Cell, CellMap, CellMaps, CellMatrices, Derivatives, Element, Entity, Function, Mesh,
    Operator, OperatorSum, Point, Quadrature, Space,
};

/// The corners of a skew cell away from the origin, of either orientation.
fn random_corners(cell: Cell, rng: &mut fastrand::Rng) -> Vec<Point> {
    let d = cell.dimension();
    let mirror = if rng.bool() { 1.0 } else { -1.0 };
    let map = DMatrix::from_fn(d, d + 1, |i, a| 0.4 * rng.f64() + 0.7 * f64::from(i == a));
    let place = |vertex: Point| {
        let image = |i: usize| map[(i, d)] + (0..d).map(|a| map[(i, a)] * vertex[a]).sum::<f64>();
        let mut point: Point = std::array::from_fn(|i| if i < d { image(i) } else { 0.0 });
        point[0] *= mirror;
        point
    };
    cell.reference_vertices().into_iter().map(place).collect()
}

fn random_cell(cell: Cell, rng: &mut fastrand::Rng) -> CellMap {
    CellMap::affine(cell, &random_corners(cell, rng)).unwrap()
}

/// Runs a test on the whole catalogue, on a vector of copies and on an interpreted element.
fn for_each(test: impl Fn(&Element, &mut fastrand::Rng) + Sync) {
    let run = |element: &Element| {
        test(
            element,
            &mut fastrand::Rng::with_seed(element.dofs() as u64),
        )
    };
    for_each_element(|family, cell, degree| run(&family.element(cell, degree).unwrap()));
    run(&element("argyris", Cell::Triangle, 5).vector().unwrap());
    run(&element("zhang-zhang", Cell::Tetrahedron, 1).interpreted());
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, context: impl std::fmt::Debug) {
    let size = expected.iter().fold(1.0, |most, x| x.abs().max(most));
    assert_eq!(found.len(), expected.len(), "{context:?}");
    for (a, b) in found.iter().zip(expected) {
        assert!(
            (a - b).abs() <= tolerance * size,
            "{context:?}: {a} is not {b}"
        );
    }
}

/// A partial derivative of Σ cᵢ φᵢ at a physical point.
fn combination(
    element: &Element,
    cell: &CellMap,
    c: &[f64],
) -> impl FnMut(Point, [usize; 3]) -> Vec<f64> {
    let order = element.functionals(0).unwrap().derivative_order();
    let mut basis = element
        .basis_on(cell, &[], Derivatives::UpTo(order))
        .unwrap();
    move |x, derivative| {
        basis
            .update(cell, &[cell.to_reference(x).unwrap()])
            .unwrap();
        let mut sum = vec![0.0; element.value_shape().iter().product()];
        for (dof, c) in c.iter().enumerate() {
            for (sum, value) in sum
                .iter_mut()
                .zip(basis.partial(derivative, 0, dof).unwrap().iter())
            {
                *sum += c * value;
            }
        }
        sum
    }
}

#[test]
fn the_functionals_are_dual_to_the_basis() {
    for_each(|element, rng| {
        let cell = random_cell(element.cell(), rng);
        let c: Vec<f64> = (0..element.dofs()).map(|_| rng.f64() - 0.5).collect();
        let functionals = element.functionals(element.polynomial_degree()).unwrap();
        let found = functionals.apply_with_derivatives(&cell, combination(element, &cell, &c));
        assert_close(&found.unwrap(), &c, 1e-7, element);
    });
}

#[test]
fn the_functionals_of_a_closure_are_those_that_a_space_interpolates() {
    let mut rng = fastrand::Rng::with_seed(1);
    let check =
        |element: Element, text: &str, closure: fn(Point) -> Vec<f64>, rng: &mut fastrand::Rng| {
            let corners = random_corners(element.cell(), rng);
            let vertices: Vec<usize> = (0..corners.len()).collect();
            let mesh = Mesh::new(element.cell(), corners.clone(), &vertices).unwrap();
            let expected =
                Function::interpolate(&Space::new(&mesh, &element).unwrap(), text).unwrap();
            let cell = CellMap::affine(element.cell(), &corners).unwrap();
            let found = element
                .functionals(14)
                .unwrap()
                .apply(&cell, closure)
                .unwrap();
            assert_close(&found, expected.coefficients(), 1e-8, element);
        };
    for (name, degree) in [("argyris", 5), ("morley", 2), ("lagrange", 3)] {
        let closure = |[x, y, _]: Point| vec![x.exp() * y.sin()];
        check(
            element(name, Cell::Triangle, degree),
            "exp(x) * sin(y)",
            closure,
            &mut rng,
        );
    }
    for name in ["huang", "zhang-zhang", "raviart-thomas"] {
        let closure = |[x, y, z]: Point| vec![y.sin(), x * z.exp(), x * y];
        check(
            element(name, Cell::Tetrahedron, 1),
            "[sin(y), x * exp(z), x * y]",
            closure,
            &mut rng,
        );
    }
}

#[test]
fn derivatives_are_the_differences_of_lower_ones() {
    const STEP: f64 = 1e-5;
    for_each(|element, rng| {
        let cell = random_cell(element.cell(), rng);
        let d = element.cell().dimension();
        // It lies on no facet of a subcell.
        let centre = cell.to_physical([0.17, 0.26, 0.35]);
        for axis in 0..d {
            let points = [0.0, STEP, -STEP].map(|shift| {
                let mut x = centre;
                x[axis] += shift;
                cell.to_reference(x).unwrap()
            });
            let basis = element
                .basis_on(&cell, &points, Derivatives::Second)
                .unwrap();
            let mut pairs = vec![
                (Operator::Value, Operator::Grad),
                (Operator::Grad, Operator::Hessian),
            ];
            let has_curl = d == 2 || element.value_shape() == [3];
            pairs.extend(has_curl.then_some((Operator::Curl, Operator::GradCurl)));
            for (lower, higher) in pairs {
                let all = |operator, point| -> Vec<f64> {
                    (0..element.dofs())
                        .flat_map(|dof| basis.apply(operator, point, dof).unwrap().iter())
                        .collect()
                };
                let differences = (DVector::from_vec(all(lower, 1))
                    - DVector::from_vec(all(lower, 2)))
                    / (2.0 * STEP);
                let found: Vec<f64> = all(higher, 0).into_iter().skip(axis).step_by(d).collect();
                assert_close(&found, differences.as_slice(), 1e-5, (element, higher));
            }
        }
    });
}

#[test]
fn the_views_of_whitney_s_function_have_their_known_values() {
    // On edge (0, 1) it is λ₀ ∇λ₁ − λ₁ ∇λ₀, with λ₁ = x / 2, λ₂ = y / 3 and λ₃ = z / 4.
    let corners = [[0.0; 3], [2.0, 0.0, 0.0], [0.0, 3.0, 0.0], [0.0, 0.0, 4.0]];
    let cell = CellMap::affine(Cell::Tetrahedron, &corners).unwrap();
    let nedelec = element("nedelec", Cell::Tetrahedron, 1);
    let basis = nedelec
        .basis_on(&cell, &[[0.25, 0.25, 0.25]], Derivatives::First)
        .unwrap();
    assert_close(
        &basis.value(0, 0).unwrap().to_vec(),
        &[0.25, 1.0 / 12.0, 1.0 / 16.0],
        1e-14,
        "value",
    );
    assert_close(
        &basis.curl(0, 0).unwrap().to_vec(),
        &[0.0, -0.25, 1.0 / 3.0],
        1e-14,
        "curl",
    );
    let entries = [
        basis.grad(0, 0).unwrap().get(&[0, 1]).unwrap(),
        basis.div(0, 0).unwrap().get(&[]).unwrap(),
    ];
    assert_close(&entries, &[-1.0 / 6.0, 0.0], 1e-14, "grad and div");
    assert_close(&[cell.density([0.0; 3])], &[24.0], 1e-14, "density");
}

#[test]
fn cell_matrices_are_the_integrals_of_the_tabulated_basis() {
    for_each(|element, rng| {
        let cell = random_cell(element.cell(), rng);
        let rule = element.quadrature(2 * element.polynomial_degree()).unwrap();
        let basis = element
            .basis_on(&cell, rule.points(), Derivatives::Second)
            .unwrap();
        // A few entries keep this quick.
        let entries: Vec<_> = (0..element.dofs())
            .step_by(element.dofs().div_ceil(6))
            .map(|i| (i, rng.usize(..element.dofs())))
            .collect();
        for operator in element.operators() {
            let matrix = element.cell_matrix(operator, &cell).unwrap();
            for &(i, j) in &entries {
                let integrand = |q: usize| {
                    let [a, b] = [i, j].map(|dof| basis.apply(operator, q, dof).unwrap());
                    rule.weights()[q] * cell.density(rule.points()[q]) * a.inner(b.iter()).unwrap()
                };
                let integral: f64 = (0..basis.point_count()).map(integrand).sum();
                assert!(
                    (integral - matrix[(i, j)]).abs() <= 1e-9 * matrix.amax().max(1.0),
                    "{element:?} {operator:?}"
                );
            }
        }
    });
}

#[test]
fn many_cells_at_once_give_the_sums_of_the_matrices_of_each() {
    for_each(|element, rng| {
        let shape = element.cell();
        let coefficient = |k: usize| 1.5 - k as f64;
        let terms = element.operators().enumerate();
        let sum = terms.fold(OperatorSum::default(), |sum, (k, operator)| {
            sum + coefficient(k) * operator
        });
        let most = if element.dofs() < 15 { 75 } else { 9 };
        let mut buffer = CellMatrices::new(element, most);
        for count in [most, 0, 1] {
            let corners: Vec<Point> = (0..count)
                .flat_map(|_| random_corners(shape, rng))
                .collect();
            element
                .cell_matrices(
                    sum,
                    &CellMaps::affine(shape, &corners).unwrap(),
                    &mut buffer,
                )
                .unwrap();
            assert_eq!(buffer.iter().count(), count);
            for (found, corners) in buffer
                .iter()
                .zip(corners.chunks(shape.vertex_count()))
                .step_by(4)
            {
                let cell = CellMap::affine(shape, corners).unwrap();
                let terms = element.operators().enumerate();
                let expected: DMatrix<f64> = terms
                    .map(|(k, operator)| {
                        element.cell_matrix(operator, &cell).unwrap() * coefficient(k)
                    })
                    .sum();
                assert_close(
                    found.to_dense().as_slice(),
                    expected.as_slice(),
                    1e-11,
                    element,
                );
            }
            buffer = buffer.without_simd();
        }
    });
}

#[test]
fn a_cell_matrix_is_what_the_assembler_gives_on_that_cell() {
    let element = element("zhang-zhang", Cell::Tetrahedron, 1);
    let corners = random_corners(Cell::Tetrahedron, &mut fastrand::Rng::with_seed(2));
    let space = Space::new(
        &Mesh::new(Cell::Tetrahedron, corners.clone(), &[0, 1, 2, 3]).unwrap(),
        &element,
    )
    .unwrap();
    let assembler = Assembler::new(
        &space,
        "0.1 * inner(grad(curl(u)), grad(curl(v))) + 3 * dot(u, v)",
    )
    .unwrap();
    let cell = CellMap::affine(Cell::Tetrahedron, &corners).unwrap();
    let matrix = element
        .cell_matrix(0.1 * Operator::GradCurl + 3.0 * Operator::Value, &cell)
        .unwrap();
    assert_eq!(assembler.matrix().nnz(), matrix.len());
    for (value, (i, j)) in assembler.matrix().iter() {
        assert!((value - matrix[(i as usize, j as usize)]).abs() < 1e-11 * matrix.amax());
    }
}

/// The two cubes that share a face, with random vertex numbers and each in a random one of its 48 orders.
fn two_boxes(rng: &mut fastrand::Rng) -> [Vec<(usize, Point)>; 2] {
    let mut numbers: Vec<usize> = (0..12).collect();
    rng.shuffle(&mut numbers);
    [0, 1].map(|shift| {
        let mut axes = [0, 1, 2];
        rng.shuffle(&mut axes);
        let flips = rng.usize(..8);
        let corner = |v: usize| {
            let [x, y, z] = axes.map(|axis| (v ^ flips) >> axis & 1);
            let x = x + shift;
            (
                numbers[4 * x + 2 * y + z],
                [x as f64 + 0.3 * y as f64, y as f64, 0.8 * z as f64],
            )
        };
        (0..8).map(corner).collect()
    })
}

#[test]
fn oriented_boxes_agree_on_what_they_share_and_keep_their_energies() {
    let mut rng = fastrand::Rng::with_seed(3);
    let shape = Cell::Hexahedron;
    for (name, degree) in [
        ("lagrange", 3),
        ("nedelec", 2),
        ("raviart-thomas", 2),
        ("gradcurl-box", 2),
    ] {
        let element = element(name, shape, degree);
        let functionals = element.functionals(4).unwrap();
        let components = element.value_shape().iter().product();
        let field = |[x, y, z]: Point| {
            [y * y * z + x, x * z * z + y * y * y, x * y + z * z][..components].to_vec()
        };
        for _ in 0..3 {
            let mut known = HashMap::new();
            let mut shared = 0;
            for corners in two_boxes(&mut rng) {
                let (vertices, corners): (Vec<usize>, Vec<Point>) = corners.into_iter().unzip();
                let cell = CellMap::affine(shape, &corners).unwrap();
                let orientation = element.orientation(&vertices).unwrap();
                let local = DVector::from_vec(functionals.apply(&cell, field).unwrap());
                let mut global = local.clone();
                orientation
                    .coefficients_to_global(global.as_mut_slice())
                    .unwrap();
                for entity in shape.all_entities() {
                    let mut key: Vec<usize> = shape
                        .vertices_of(entity)
                        .iter()
                        .map(|&v| vertices[v])
                        .collect();
                    key.sort();
                    let own = global.as_slice()[element.dofs_on(entity)].to_vec();
                    if let Some(other) = known.insert(key, own.clone()) {
                        assert_close(&own, &other, 1e-10, &element);
                        shared += own.len();
                    }
                }

                let mut matrix = element.cell_matrix(Operator::Value, &cell).unwrap();
                let mut load = &matrix * &local;
                orientation.matrix_to_global(&mut matrix).unwrap();
                orientation.load_to_global(load.as_mut_slice()).unwrap();
                assert_close(
                    load.as_slice(),
                    (matrix * &global).as_slice(),
                    1e-10,
                    &element,
                );
                orientation
                    .coefficients_to_local(global.as_mut_slice())
                    .unwrap();
                assert_close(global.as_slice(), local.as_slice(), 1e-12, &element);
            }
            assert!(shared > 0);
        }
    }
}

#[test]
fn the_layout_of_huang_s_element_is_as_published() {
    let huang = element("huang", Cell::Tetrahedron, 0);
    let on = |dimension, index| huang.dofs_on(Entity { dimension, index });
    assert_eq!(
        [on(0, 3), on(1, 5), on(2, 1), on(3, 0)],
        [0..0, 5..6, 8..10, 14..14]
    );
    assert!(on(2, 4).is_empty() && on(7, 0).is_empty());
    assert_eq!(
        Cell::Tetrahedron.vertices_of(Entity {
            dimension: 2,
            index: 1
        }),
        [0, 1, 3]
    );
}

#[test]
fn quadrature_integrates_the_highest_power_of_its_degree() {
    for degree in [0, 3, 16, 31, 44] {
        let n = degree as f64;
        // ∫ xⁿ on a simplex, and ∫ (1 + x)ⁿ on a box, with x the last coordinate.
        let on_line = 2f64.powf(n + 1.0) / (n + 1.0);
        for (cell, shift, expected) in [
            (Cell::Interval, 0.0, 1.0 / (n + 1.0)),
            (Cell::Triangle, 0.0, 1.0 / ((n + 1.0) * (n + 2.0))),
            (
                Cell::Tetrahedron,
                0.0,
                1.0 / ((n + 1.0) * (n + 2.0) * (n + 3.0)),
            ),
            (Cell::Quadrilateral, 1.0, 2.0 * on_line),
            (Cell::Hexahedron, 1.0, 4.0 * on_line),
        ] {
            let rule = Quadrature::new(cell, degree).unwrap();
            let nodes = rule.points().iter().zip(rule.weights());
            let sum: f64 = nodes
                .map(|(x, weight)| weight * (shift + x[cell.dimension() - 1]).powi(degree as i32))
                .sum();
            assert_close(&[sum / expected], &[1.0], 1e-11, (cell, degree));
        }
    }
}

#[test]
fn bad_cells_are_refused_alone_and_among_others() {
    let sound = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
    for (cell, corner, moved, fault) in [
        (Cell::Triangle, 2, [3.0, 0.0, 0.0], "is flat"),
        (Cell::Triangle, 2, [0.0, 1.0, 1.0], "only in x and y"),
        (Cell::Triangle, 1, [f64::NAN, 0.0, 0.0], "not finite"),
        (
            Cell::Quadrilateral,
            3,
            [1.1, 1.0, 0.0],
            "corner 3 is out of place",
        ),
        (Cell::Tetrahedron, 3, [1.0, 1.0, 0.0], "is flat"),
        (
            Cell::Tetrahedron,
            3,
            [0.0, 0.0, f64::INFINITY],
            "not finite",
        ),
    ] {
        let mut corners = sound[..cell.vertex_count()].to_vec();
        corners[corner] = moved;
        assert_refused(CellMap::affine(cell, &corners), fault);
        let lagrange = element("lagrange", cell, 1);
        let all = [cell.reference_vertices().repeat(10), corners].concat();
        let mut buffer = CellMatrices::new(&lagrange, 11);
        let outcome = lagrange.cell_matrices(
            Operator::Grad,
            &CellMaps::affine(cell, &all).unwrap(),
            &mut buffer,
        );
        assert_refused(outcome.clone(), fault);
        assert_refused(outcome, "cell 10");
        assert!(buffer.is_empty());
    }
    for scale in [1e-30, 1e30] {
        CellMap::affine(
            Cell::Quadrilateral,
            &sound.map(|corner| corner.map(|x| x * scale)),
        )
        .unwrap();
    }
    assert_refused(CellMap::affine(Cell::Triangle, &sound), "3 corners each");
    assert_refused(CellMaps::affine(Cell::Triangle, &sound), "3 corners each");
    assert_refused(CellMap::reference(Cell::Point), "no cell");
}

#[test]
fn what_an_element_cannot_do_is_refused() {
    let lagrange = element("lagrange", Cell::Triangle, 1);
    let cell = CellMap::reference(Cell::Triangle).unwrap();
    let square = CellMap::reference(Cell::Quadrilateral).unwrap();
    assert_refused(
        lagrange.cell_matrix(Operator::Hessian, &cell),
        "no kernel for `hessian`",
    );
    assert_refused(
        lagrange.cell_matrix(f64::NAN * Operator::Grad, &cell),
        "is NaN",
    );
    assert_refused(
        lagrange.cell_matrix(Operator::Grad, &square),
        "cannot be used on quadrilaterals",
    );

    let corners = Cell::Triangle.reference_vertices().repeat(3);
    let cells = CellMaps::affine(Cell::Triangle, &corners).unwrap();
    let fill = |mut buffer| lagrange.cell_matrices(Operator::Grad, &cells, &mut buffer);
    assert_refused(
        fill(CellMatrices::new(&lagrange, 2)),
        "room for 2 cells, not 3",
    );
    assert_refused(
        fill(CellMatrices::new(
            &element("lagrange", Cell::Triangle, 2),
            3,
        )),
        "another element",
    );

    assert_refused(
        lagrange.basis_on(&square, &[], Derivatives::None),
        "cannot be used",
    );
    assert_refused(
        lagrange.basis_on(&cell, &[], Derivatives::UpTo(16)),
        "up to order 15",
    );
    assert_refused(
        lagrange.basis_on(&cell, &[[f64::NAN; 3]], Derivatives::None),
        "not finite",
    );
    let basis = lagrange
        .basis_on(&cell, &[[0.0; 3]], Derivatives::First)
        .unwrap();
    assert_refused(basis.hessian(0, 0), "derivatives of order 2");
    assert_refused(basis.div(0, 0), "does not apply to a scalar");
    assert_refused(basis.value(1, 0), "at point 1");
    assert_refused(basis.value(0, 3), "function 3");
    assert_refused(basis.partial([0, 0, 1], 0, 0), "the derivative [0, 0, 1]");
    assert_refused(basis.grad(0, 0).unwrap().get(&[2]), "no component [2]");
    assert_refused(basis.grad(0, 0).unwrap().inner([1.0]), "2 and 1 components");

    let functionals = lagrange.functionals(1).unwrap();
    assert_refused(functionals.apply(&cell, |x| x), "has 3 components");
    assert_refused(functionals.apply(&cell, |[x, _, _]| [1.0 / x]), "is [inf]");
    assert_refused(lagrange.functionals(usize::MAX), "up to degree 100");
    assert_refused(lagrange.orientation(&[4, 9, 7]), "not in ascending order");
    assert_refused(lagrange.orientation(&[4, 4, 7]), "3 distinct vertices");
    assert_refused(
        lagrange
            .orientation(&[4, 7, 9])
            .unwrap()
            .load_to_global(&mut [0.0]),
        "expected 3 values",
    );

    let with_curl = edited(
        "lagrange",
        &[("mapping =", "kernels = [\"grad\", \"curl\"]\nmapping =")],
    );
    let vector = with_curl
        .element(Cell::Triangle, 1)
        .unwrap()
        .vector()
        .unwrap();
    assert_refused(
        vector.cell_matrix(Operator::Curl, &cell),
        "no kernel for `curl`",
    );
}
