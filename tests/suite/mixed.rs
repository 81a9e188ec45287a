//! Meshes with several shapes of cell, none of them affine.

use crate::{common::*, curved::bend};
use unisolve::{
    Boundary, Cell, Cell::*, Function, Mesh, MeshBuilder, Point, Problem, Solver, Space,
};
use unisolve_elements::prelude::*;

/// Cells by the places of their corners, in the order of files.
type Cells = Vec<(Cell, Vec<Point>)>;

/// A cube of 3 × 2 × 2 boxes. From left to right they are hexahedra, prisms, and pyramids with tetrahedra at the end.
fn solid_cells() -> Cells {
    let mut cells = Cells::new();
    for (i, j, k) in (0..12).map(|at| (at % 3, at / 3 % 2, at / 6)) {
        let at = |[a, b, c]: [f64; 3]| {
            [
                (f64::from(i) + a) / 3.0,
                (f64::from(j) + b) / 2.0,
                (f64::from(k) + c) / 2.0,
            ]
        };
        // Vertex 8 is the centre.
        let vertex = |&v: &u8| {
            at(if v == 8 {
                [0.5; 3]
            } else {
                [0, 1, 2].map(|axis| f64::from(v >> axis & 1))
            })
        };
        let mut add =
            |cell, vertices: &[u8]| cells.push((cell, vertices.iter().map(vertex).collect()));
        match i {
            0 => add(Hexahedron, &[0, 1, 3, 2, 4, 5, 7, 6]),
            1 => [[0, 1, 3, 4, 5, 7], [0, 3, 2, 4, 7, 6]]
                .iter()
                .for_each(|prism| add(Prism, prism)),
            _ => {
                for [a, b, c, d] in [
                    [0, 1, 3, 2],
                    [4, 5, 7, 6],
                    [0, 1, 5, 4],
                    [2, 3, 7, 6],
                    [0, 2, 6, 4],
                ] {
                    add(Pyramid, &[a, b, c, d, 8]);
                }
                add(Tetrahedron, &[1, 3, 7, 8]);
                add(Tetrahedron, &[1, 5, 7, 8]);
            }
        }
    }
    cells
}

/// A chessboard of quadrilaterals and pairs of triangles.
fn plane_cells() -> Cells {
    let mut cells = Cells::new();
    for (i, j) in (0..9).map(|at| (at % 3, at / 3)) {
        let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)]
            .map(|(a, b)| [i + a, j + b, 0].map(|x| f64::from(x) / 3.0));
        match (i + j) % 2 {
            0 => cells.push((Quadrilateral, vec![a, b, c, d])),
            _ => cells.extend([(Triangle, vec![a, b, c]), (Triangle, vec![a, c, d])]),
        }
    }
    cells
}

/// The unit square or cube of mixed cells. The seed orders the points, the cells, and the corners of each cell.
pub fn mixed(dimension: usize, seed: u64) -> Mesh {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut cells = if dimension == 2 {
        plane_cells()
    } else {
        solid_cells()
    };
    rng.shuffle(&mut cells);
    let mut points: Vec<Point> = cells.iter().flat_map(|cell| cell.1.clone()).collect();
    points.sort_by(|a, b| a.partial_cmp(b).unwrap());
    points.dedup();
    rng.shuffle(&mut points);
    let mut builder = MeshBuilder::new(points.clone());
    for (cell, corners) in cells {
        let order = file_order(cell);
        let symmetry = rng.choice(cell.symmetries()).unwrap();
        let number = |&vertex: &usize| {
            let listed = order.iter().position(|&v| v == symmetry[vertex]).unwrap();
            points
                .iter()
                .position(|point| *point == corners[listed])
                .unwrap()
        };
        builder = builder.add_cells(cell, [order.iter().map(number).collect::<Vec<_>>()]);
    }
    builder.build().unwrap()
}

fn exact(name: &str, dimension: usize) -> &'static str {
    match (name, dimension) {
        ("lagrange", 2) => "sin(x + 2 * y)",
        ("lagrange", _) => "sin(x + 2 * y) * exp(z)",
        (_, 2) => "[sin(x + 2 * y), exp(x * y)]",
        _ => "[sin(x + 2 * y), exp(x * z), cos(y + z)]",
    }
}

fn problem(mesh: &Mesh, (name, derivative): (&str, &str), degree: usize) -> Problem {
    let exact = exact(name, mesh.dimension());
    helmholtz(&element(name, mesh.cell(), degree), derivative, exact)
        .boundary(Boundary::everywhere().value("u", exact))
}

#[test]
fn results_do_not_depend_on_the_numbering() {
    for (d, family) in [2, 3]
        .into_iter()
        .flat_map(|d| DE_RHAM.map(|family| (d, family)))
    {
        for degree in 1..=3 {
            for geometry in [None, Some(2)] {
                let errors = [1, 2].map(|seed| {
                    let mesh = mixed(d, seed);
                    let mesh = geometry
                        .map_or(mesh.clone(), |degree| mesh.mapped(degree, bend(d)).unwrap());
                    error(&problem(&mesh, family, degree).solve(&mesh).unwrap(), "l2")
                });
                assert!(
                    (errors[0] / errors[1] - 1.0).abs() < 1e-6,
                    "{family:?} {degree} {geometry:?}: {errors:?}"
                );
            }
        }
    }
}

#[test]
fn traces_are_continuous_between_all_shapes() {
    let traces = [
        "jump(u)",
        "jump(u) - dot(jump(u), n) * n",
        "dot(jump(u), n)",
    ];
    for (d, degree) in [2, 3]
        .into_iter()
        .flat_map(|d| [1, 2, 3].map(|degree| (d, degree)))
    {
        let mesh = mixed(d, degree as u64).mapped(2, bend(d)).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        for ((name, _), trace) in DE_RHAM.into_iter().zip(traces) {
            let space = Space::new(&mesh, &element(name, mesh.cell(), degree)).unwrap();
            let random =
                Function::new(&space, (0..space.dofs()).map(|_| rng.f64()).collect()).unwrap();
            // The 1 keeps the choice of a rule from chasing rounding errors.
            let [with_jump, without] = [trace, "0"].map(|jump| {
                random
                    .integrate(&format!("(1 + 1e8 * norm2({jump})) * dS"))
                    .unwrap()
            });
            assert!(
                (with_jump / without - 1.0).abs() < 1e-5,
                "{name} {degree} in {d}D"
            );
        }
    }
}

#[test]
fn refined_mixed_meshes_give_the_optimal_rates() {
    for (d, family) in [2, 3]
        .into_iter()
        .flat_map(|d| DE_RHAM.map(|family| (d, family)))
    {
        let coarse = mixed(d, 3).mapped(1, bend(d)).unwrap();
        let fine = coarse.refine_uniformly(1).unwrap();
        assert_near(&[fine.volume()], &[coarse.volume()], 1e-12);
        let [first, second] =
            [&coarse, &fine].map(|mesh| problem(mesh, family, 2).solve(mesh).unwrap());
        let optimal = if family.0 == "lagrange" { 3.0 } else { 2.0 };
        assert_near(&rates(&first, &second, 2.0)[..1], &[optimal], 0.25);
    }
}

#[test]
fn the_iterative_solver_agrees_with_the_direct_one() {
    let mesh = mixed(3, 4)
        .refine_uniformly(1)
        .unwrap()
        .mapped(1, bend(3))
        .unwrap();
    for degree in [1, 2] {
        let problem = Problem::maxwell(&element("nedelec", Prism, degree)).exact("u", SMOOTH);
        let [direct, iterative] = [Solver::direct(), Solver::iterative()]
            .map(|solver| problem.clone().solver(solver).solve(&mesh).unwrap());
        assert!(distance(&direct, &iterative) < 1e-6 && error(&direct, "l2") < 0.1);
    }
}

#[test]
fn a_family_that_lacks_a_shape_is_refused() {
    assert_refused(
        Space::new(&mixed(3, 1), &element("huang", Tetrahedron, 0)),
        "hexahedr",
    );
}

#[test]
fn a_saved_mesh_and_a_saved_solution_keep_their_geometry() {
    let folder = tempfile::tempdir().unwrap();
    for (d, degree) in [(2, 1), (2, 4), (3, 1), (3, 2), (3, 3)] {
        let mesh = mixed(d, 5)
            .mapped(degree, |point| bend(d)(bend(d)(point)))
            .unwrap();
        let [msh, vtu] = ["a.msh", "a.vtu"].map(|name| folder.path().join(name));
        mesh.write_gmsh(&msh).unwrap();
        problem(&mesh, DE_RHAM[0], 2)
            .solve(&mesh)
            .unwrap()
            .write_vtu(&vtu)
            .unwrap();
        let figures = |mesh: &Mesh| {
            ["dx", "x * y * dx", "x * n[0] * ds", "dS / 1e4"].map(|form| measure(mesh, form))
        };
        for path in [msh, vtu] {
            let again = Mesh::read(&path).unwrap();
            assert_eq!(
                (again.cell_count(), again.shapes()),
                (mesh.cell_count(), mesh.shapes())
            );
            assert_near(&figures(&again), &figures(&mesh), 1e-9);
        }
    }
}
