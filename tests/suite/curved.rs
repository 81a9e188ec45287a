//! Cells whose Jacobian varies: rates on round domains, kernels, refinement and folds.

use crate::common::*;
use rayon::prelude::*;
use std::f64::consts::PI;
use unisolve::{
    Assembler, Boundary, Cell, Cell::*, CellMap, CellMaps, CellMatrices, Derivatives, Mesh,
    MeshBuilder, Operator, Point, Problem, Quadrature, Solver, Space, nalgebra::DMatrix,
};
use unisolve_elements::prelude::*;

/// The unit disk or ball: a square or an octahedron, refined and then inflated. The geometry has the given degree.
pub fn round(cell: Cell, levels: usize, degree: usize) -> Mesh {
    let d = cell.dimension();
    let mut points = vec![[0.0; 3]];
    for axis in 0..d {
        points.extend(
            [1.0, -1.0].map(|end| std::array::from_fn(|i| if i == axis { end } else { 0.0 })),
        );
    }
    let orthant = |signs: usize| {
        (0..d)
            .map(move |axis| 1 + 2 * axis + (signs >> axis & 1))
            .chain([0])
    };
    let vertices: Vec<usize> = (0..1 << d).flat_map(orthant).collect();
    let coarse = Mesh::new(cell, points, &vertices).unwrap();
    // The map is smooth in each orthant, and close enough to the identity at the centre.
    let inflate = |point: Point| {
        let sum: f64 = point.iter().map(|x| x.abs()).sum();
        let radius = point.iter().map(|x| x * x).sum::<f64>().sqrt();
        point.map(|x| x * (1.0 + sum * sum * (sum / radius.max(1e-300) - 1.0)))
    };
    let fine = coarse.refine_uniformly(levels).unwrap();
    fine.mapped(degree, inflate).unwrap()
}

/// A smooth distortion that leaves no cell affine.
pub fn bend(dimension: usize) -> impl Fn(Point) -> Point + Copy {
    move |[x, y, z]| {
        let moved = [
            x + 0.1 * (x * x + y * z - x * y),
            y + 0.15 * x * (y + z),
            z + 0.1 * y * (x + z),
        ];
        std::array::from_fn(|i| if i < dimension { moved[i] } else { 0.0 })
    }
}

/// The rates in L² and of the derivative, for a solution that is zero on the true boundary alone.
fn round_rates(
    cell: Cell,
    (name, derivative): (&str, &str),
    degree: usize,
    geometry: usize,
) -> Vec<f64> {
    let factor = match (name, cell) {
        ("lagrange", _) => "exp(x / 2)",
        (_, Triangle) => "[exp(y / 2), cos(x)]",
        _ => "[exp(y / 2), cos(z), sin(x)]",
    };
    let exact = format!(
        "(1 - norm2([{}])) * {factor}",
        ["x", "y", "z"][..cell.dimension()].join(", ")
    );
    let zero = format!("0 * {factor}");
    let problem = helmholtz(&element(name, cell, degree), derivative, &exact)
        .boundary(Boundary::everywhere().value("u", zero.as_str()));
    let levels = if cell == Triangle { 3 } else { 2 };
    let [coarse, fine] =
        [levels, levels + 1].map(|levels| problem.solve(&round(cell, levels, geometry)).unwrap());
    let rate =
        |form: String| (coarse.integrate(&form).unwrap() / fine.integrate(&form).unwrap()).log(4.0);
    vec![
        rate("norm2(u - u_exact)".into()),
        rate(format!("norm2({derivative}(u - u_exact))")),
    ]
}

fn assert_optimal_rates(cell: Cell) {
    let cases: Vec<_> = DE_RHAM
        .iter()
        .flat_map(|&family| [1, 2, 3].map(|degree| (family, degree)))
        .collect();
    cases.par_iter().for_each(|&(family, degree)| {
        let found = round_rates(cell, family, degree, degree.max(2));
        let k = degree as f64;
        let optimal = [if family.0 == "lagrange" { k + 1.0 } else { k }, k];

        assert!(
            found
                .iter()
                .zip(optimal)
                .all(|(found, optimal)| *found > optimal - 0.3),
            "{family:?} {degree} has the rates {found:?}"
        );
    });
}

#[test]
fn the_rates_on_a_curved_disk_are_optimal() {
    assert_optimal_rates(Triangle);
}

#[test]
fn the_rates_on_a_curved_ball_are_optimal() {
    assert_optimal_rates(Tetrahedron);
}

#[test]
fn straight_cells_hold_cubics_on_a_disk_to_the_second_order() {
    assert_near(&round_rates(Triangle, DE_RHAM[0], 3, 1), &[2.0, 1.5], 0.1);
}

#[test]
fn measures_and_normals_are_those_of_the_ball() {
    let ball = round(Tetrahedron, 1, 6);
    let forms = [
        "dx",
        "ds",
        "dot([x, y, z], n) * ds",
        "norm([x, y, z] - n) * ds",
    ];
    assert_near(
        &forms.map(|form| measure(&ball, form)),
        &[4.0 * PI / 3.0, 4.0 * PI, 4.0 * PI, 0.0],
        2e-2,
    );
    assert_near(
        &[ball.volume(), measure(&ball, "ds")],
        &[4.0 * PI / 3.0, 4.0 * PI],
        3e-4,
    );
    // The three planes between the orthants are disks.
    let planes = "if(abs(x * y * z) < 1e-13, 1, 0) * dS";
    assert_near(&[measure(&ball, planes)], &[3.0 * PI], 3e-4);
}

#[test]
fn refinement_follows_the_geometry() {
    for (_, cell) in Cell::NAMES {
        let mesh = unit(cell, 1)
            .mapped(3, |point| {
                bend(cell.dimension())(bend(cell.dimension())(point))
            })
            .unwrap();
        let figures = |mesh: &Mesh| {
            ["dx", "x^2 * dx", "n[0] * x * ds(right)"].map(|form| measure(mesh, form))
        };
        assert_near(
            &figures(&mesh.refine_uniformly(2).unwrap()),
            &figures(&mesh),
            1e-7,
        );
    }
    let disk = round(Triangle, 1, 4);
    assert_near(
        &[disk.bisect(&[0, 3, 7]).unwrap().volume()],
        &[disk.volume()],
        1e-12,
    );
}

#[test]
fn a_point_between_the_chord_and_the_arc_has_a_value() {
    let function = Problem::weak_form("dot(grad(u), grad(v))")
        .linear("0 * v")
        .boundary(Boundary::everywhere().value("u", "2 * x - y"))
        .field("u", "v", &element("lagrange", Triangle, 3))
        .solve(&round(Triangle, 0, 3))
        .unwrap();
    assert_near(
        &function
            .evaluate("[u, grad(u)[0], laplace(u)]", [0.7, 0.6, 0.0])
            .unwrap(),
        &[0.8, 2.0, 0.0],
        1e-9,
    );
    assert_refused(function.evaluate("u", [0.75, 0.75, 0.0]), "outside");
}

#[test]
fn the_kernels_of_curved_cells_equal_quadrature_of_the_basis() {
    for (cell, (name, derivative)) in Cell::NAMES
        .into_iter()
        .flat_map(|(_, cell)| DE_RHAM.map(|family| (cell, family)))
    {
        if cell == Interval && name != "lagrange" {
            continue;
        }
        let element = element(name, cell, 2);
        let derivative: Operator = derivative.parse().unwrap();
        // The kernels' rule is not exact, but it finds nearly all of the change that the distortion makes.
        let reference = CellMap::reference_nodes(cell, 2).unwrap();
        let nodes: Vec<Point> = reference
            .iter()
            .map(|node| bend(cell.dimension())(node.map(|x| 0.02 * x)).map(|x| 50.0 * x))
            .collect();
        let map = CellMap::curved(cell, 2, &nodes).unwrap();
        let rule = Quadrature::new(cell, 12).unwrap();
        let basis = element
            .basis_on(&map, rule.points(), Derivatives::First)
            .unwrap();
        let mut expected = DMatrix::zeros(element.dofs(), element.dofs());
        for (q, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
            for (operator, coefficient) in [(derivative, 1.0), (Operator::Value, 3.0)] {
                let image = |dof| basis.apply(operator, q, dof).unwrap().to_vec();
                let images =
                    DMatrix::from_fn(element.dofs(), image(0).len(), |dof, c| image(dof)[c]);
                expected +=
                    &images * images.transpose() * (coefficient * weight * map.density(point));
            }
        }
        let mut buffer = CellMatrices::new(&element, 11);
        let all = nodes.repeat(11);
        let sum = derivative + 3.0 * Operator::Value;
        element
            .cell_matrices(sum, &CellMaps::curved(cell, 2, &all).unwrap(), &mut buffer)
            .unwrap();
        let affine = element
            .cell_matrix(sum, &CellMap::reference(cell).unwrap())
            .unwrap();
        let error = (buffer.get(10).unwrap().to_dense() - &expected).norm();

        assert!(
            error < 0.02 * (affine - &expected).norm(),
            "{element:?} is off by {error}"
        );
    }
}

#[test]
fn assembled_kernels_equal_the_general_path_on_a_partly_curved_mesh() {
    for cell in [
        Triangle,
        Quadrilateral,
        Tetrahedron,
        Hexahedron,
        Prism,
        Pyramid,
    ] {
        let map = |[x, y, z]: Point| [x, y * (1.0 + 0.02 * (x - 0.5).max(0.0).powi(2)), z];
        let mesh = unit(cell, 2).mapped(3, map).unwrap();
        assert!((1..=mesh.cell_count() / 2).contains(&mesh.curved_cell_count()));
        for (name, derivative) in DE_RHAM {
            let space = Space::new(&mesh, &element(name, cell, 2)).unwrap();
            let [kernels, general] = ["2", "if(x < 9, 2, 3)"].map(|two| {
                let form =
                    format!("{two} * (inner({derivative}(u), {derivative}(v)) + inner(u, v))");
                Assembler::new(&space, &form).unwrap().into_matrix()
            });
            let size = general.data().iter().fold(0.0, |most, x| x.abs().max(most));
            assert_near(kernels.data(), general.data(), 1e-5 * size);
        }
    }
}

#[test]
fn the_iterative_solver_agrees_with_the_direct_one_on_the_ball() {
    let ball = round(Tetrahedron, 2, 2);
    let problem = Problem::maxwell(&element("nedelec", Tetrahedron, 2)).exact("u", SMOOTH);
    let [direct, iterative] = [Solver::direct(), Solver::iterative()]
        .map(|solver| problem.clone().solver(solver).solve(&ball).unwrap());
    assert_near(&[distance(&direct, &iterative)], &[0.0], 1e-6);
    assert_near(&[error(&direct, "l2")], &[0.0], 0.07);
}

#[test]
fn other_elements_are_straightened_on_simplices_and_refused_on_general_boxes() {
    let problem = Problem::quad_curl(&element("huang", Tetrahedron, 0)).exact("u", SMOOTH);
    let [curved, straight] =
        [2, 1].map(|degree| problem.solve(&round(Tetrahedron, 1, degree)).unwrap());
    assert!(
        curved
            .warnings()
            .iter()
            .any(|warning| warning.contains("cells are curved"))
    );
    assert_near(
        &[error(&curved, "curl")],
        &[error(&straight, "curl")],
        1e-10,
    );

    let warped = unit(Hexahedron, 2).mapped(1, bend(3)).unwrap();
    assert_refused(
        Space::new(&warped, &element("gradcurl-box", Hexahedron, 2)),
        "Piola",
    );
}

#[test]
fn a_fold_between_sound_corners_is_named_with_its_place() {
    // x = X + 4.2 X (X − ½) (X − 1) rises at both ends, and falls around ½.
    let fold = |[x, y, _]: Point| [x + 4.2 * x * (x - 0.5) * (x - 1.0), y, 0.0];
    let space = |mesh: Mesh| Space::new(&mesh, &element("lagrange", Quadrilateral, 1));
    let folded = unit(Quadrilateral, 1).mapped(3, fold).and_then(space);
    assert_refused(folded, "folded");
    let nearly = |[x, y, _]: Point| [x + 3.9 * x * (x - 0.5) * (x - 1.0), y, 0.0];
    assert!(
        unit(Quadrilateral, 1)
            .mapped(3, nearly)
            .and_then(space)
            .is_ok()
    );

    let points = vec![
        [0.0, 0.0, 0.0],
        [1.0, 0.0, 0.0],
        [0.3, 0.3, 0.0],
        [0.0, 1.0, 0.0],
    ];
    let dart = MeshBuilder::new(points)
        .add_cells(Quadrilateral, [[0, 1, 2, 3]])
        .build();
    assert_refused(dart.and_then(space), "(0.3, 0.3)");
}

#[test]
fn boxes_that_are_nearly_affine_pass_the_patch_test() {
    let nudge = |[x, y, _]: Point| [x + 1e-6 * x * y, y, 0.0];
    let solution = Problem::weak_form("dot(grad(u), grad(v))")
        .field("u", "v", &element("lagrange", Quadrilateral, 1))
        .exact("u", "x + 2 * y")
        .boundary(Boundary::everywhere().value("u", "u_exact"))
        .solve(&unit(Quadrilateral, 3).mapped(1, nudge).unwrap());
    assert_near(&[error(&solution.unwrap(), "grad")], &[0.0], 1e-12);
}

#[test]
fn warped_faces_are_not_taken_for_contacts() {
    let twisted_ring = |[x, y, z]: Point| {
        let (sin, cos) = (4.0 * z).sin_cos();
        let radius = 1.0 + 0.5 * ((x - 0.5) * cos - (y - 0.5) * sin);
        [
            radius * (5.0 * z).cos(),
            radius * (5.0 * z).sin(),
            0.5 * ((x - 0.5) * sin + (y - 0.5) * cos),
        ]
    };
    let column = rebuilt(
        &unit(Hexahedron, 5),
        1,
        |[x, y, _]| x.max(y) < 0.2,
        |[x, y, z]| [5.0 * x, 5.0 * y, z],
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    column
        .mapped(3, twisted_ring)
        .unwrap()
        .write_gmsh(file.path())
        .unwrap();
    assert_eq!(unisolve::MeshFile::read(&file).unwrap().warnings(), [""; 0]);
}
