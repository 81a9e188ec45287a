//! Products with no matrix, against those with the assembled one.

use crate::common::*;
use unisolve::{Cell::*, Element, Family, Forms, Function, Mesh, Operator, Space};
use unisolve_elements::{Action, Cells, Isa, Pack, Workspace, prelude::*};

fn random(length: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..length).map(|_| rng.f64() - 0.5).collect()
}

fn product(forms: &Forms, form: &str) -> Vec<f64> {
    let operator = forms.matrix_free(form).unwrap();
    let (rows, columns) = operator.shape();
    // What y held before must not matter.
    let mut y = vec![f64::NAN; rows];
    operator.multiply(&random(columns), &mut y).unwrap();
    y
}

#[track_caller]
fn assert_equals_assembled(forms: &Forms, form: &str) {
    let matrix = forms.matrix(form).unwrap();
    let x = random(matrix.cols());
    let mut expected = vec![[0.0; 2]; matrix.rows()];
    for (entry, (i, j)) in &matrix {
        let [sum, size] = &mut expected[i as usize];
        *sum += entry * x[j as usize];
        *size += (entry * x[j as usize]).abs();
    }
    let found = product(forms, form);
    assert_eq!(found.len(), expected.len());
    for (found, [sum, size]) in found.iter().zip(expected) {
        assert!(
            (found - sum).abs() <= 1e-10 * size,
            "{form} in {forms:?}: {found} for {sum}"
        );
    }
}

fn in_space(mesh: &Mesh, element: &Element) -> Forms {
    Forms::new().field("u", "v", &Space::new(mesh, element).unwrap())
}

#[test]
fn sum_factorisation_gives_the_assembled_product_on_affine_and_warped_boxes() {
    for cell in [Quadrilateral, Hexahedron] {
        for mesh in [irregular(cell, 3, 1), warped(cell, 3)] {
            let constants = Space::new(&mesh, &element("discontinuous", cell, 0)).unwrap();
            let by_cells = Function::interpolate(&constants, "1 + x + 5 * y").unwrap();
            let mut cases = vec![
                (element("lagrange", cell, 2).vector().unwrap(), "grad"),
                (element("gauss-lobatto", cell, 4), "grad"),
                (
                    element("lagrange", cell, if cell == Hexahedron { 1 } else { 7 }),
                    "grad",
                ),
            ];
            cases.extend(DE_RHAM.map(|(name, derivative)| (element(name, cell, 2), derivative)));
            for (element, derivative) in cases {
                assert!(
                    Action::of(&element, derivative.parse().unwrap(), None).is_some(),
                    "{element:?}"
                );
                let form = format!("c * inner({derivative}(u), {derivative}(v)) + 3 * inner(u, v)");
                assert_equals_assembled(&in_space(&mesh, &element).set("c", &by_cells), &form);
            }
        }
    }
}

#[test]
fn any_other_term_gives_the_assembled_product_too() {
    let form =
        "(1 + x * y) * dot(grad(u), grad(v)) + grad(u)[0] * v + u * v * ds + avg(u) * jump(v) * dS";
    for cell in [Triangle, Hexahedron] {
        let mesh = irregular(cell, 3, 2);
        assert_equals_assembled(&in_space(&mesh, &element("discontinuous", cell, 1)), form);
        let space = |name, degree| Space::new(&mesh, &element(name, cell, degree)).unwrap();
        let mixed = Forms::new()
            .field("u", "v", &space("raviart-thomas", 2))
            .field("p", "q", &space("discontinuous", 1));
        assert_equals_assembled(&mixed, "div(u) * q");
    }
    let moving = in_space(
        &irregular(Hexahedron, 2, 3),
        &element("gradcurl-box", Hexahedron, 2),
    );
    assert_equals_assembled(&moving, "inner(grad(curl(u)), grad(curl(v))) + dot(u, v)");
}

#[test]
fn a_product_does_not_depend_on_the_number_of_threads() {
    let forms = in_space(
        &warped(Quadrilateral, 80),
        &element("lagrange", Quadrilateral, 3),
    );
    let form = "dot(grad(u), grad(v)) + u * v * ds";
    let [one, three] = [1, 3].map(|threads| on_threads(threads, || product(&forms, form)));
    assert!(one == three);
}

#[test]
fn wrong_lengths_and_overflow_are_errors() {
    let forms = in_space(
        &unit(Quadrilateral, 1),
        &element("lagrange", Quadrilateral, 1),
    );
    let operator = forms.matrix_free("1e300 * u * v").unwrap();
    assert_refused(
        operator.multiply(&[1.0; 3], &mut [0.0; 4]),
        "4×4, but x has 3 entries",
    );
    assert_refused(operator.multiply(&[1.0; 4], &mut [0.0; 5]), "y has 5");
    assert_refused(operator.multiply(&[1e300; 4], &mut [0.0; 4]), "the product");
}

#[test]
fn the_kernels_of_products_agree_with_those_of_matrices_on_every_instruction_set() {
    for (name, degree, operator) in [
        ("lagrange", 3, Operator::Grad),
        ("nedelec", 2, Operator::Curl),
    ] {
        let element = Family::named(name)
            .unwrap()
            .element(Hexahedron, degree)
            .unwrap();
        let n = element.dofs();
        let mut rng = fastrand::Rng::with_seed(2);
        let x: Vec<Pack> = (0..n).map(|_| Pack::from_fn(|_| rng.f64())).collect();
        // An upper triangular J, and then its determinant.
        let mut inputs: Vec<Pack> = (0..9)
            .map(|at| Pack::from_fn(|_| f64::from(at % 3 >= at / 3) * (1.0 + rng.f64())))
            .collect();
        inputs.push(Pack::from_fn(|lane| {
            [0, 4, 8].map(|at| inputs[at].0[lane]).iter().product()
        }));
        let mut matrix = vec![Pack::ZERO; element.matrix_length()];
        element.matrix(
            operator,
            &inputs,
            &mut matrix,
            &mut Workspace::new(Isa::SCALAR),
        );
        let mut expected = vec![Pack::ZERO; n];
        for (at, &position) in element.matrix_positions().iter().enumerate() {
            expected[at / n].add_product(&matrix[position as usize], &x[at % n]);
        }
        let size = expected.iter().flat_map(|pack| pack.0).fold(0.0, f64::max);

        let action = Action::of(&element, operator, None).unwrap();
        for isa in Isa::available() {
            let workspace = &mut Workspace::new(isa);
            let mut tensors = vec![Pack::ZERO; action.tensor_length()];
            let cells = Cells {
                nodes: &inputs,
                coefficient: Pack::splat(-1.0),
            };
            action.describe(cells, &mut tensors, workspace);
            let mut rest = expected.clone();
            action.add_product(&tensors, &x, &mut rest, workspace);
            assert!(
                rest.iter()
                    .flat_map(|pack| pack.0)
                    .all(|rest| rest.abs() < 1e-11 * size),
                "{name} {isa:?}"
            );
        }
    }
}
