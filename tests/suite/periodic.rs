//! Meshes whose sides are joined, by translations and by rotations.

use crate::common::*;
use std::f64::consts::TAU;
use unisolve::{Boundary, Cell::*, Function, Mesh, MeshFile, Problem, Solver, Space};

#[test]
fn a_torus_has_no_boundary_and_one_unknown_for_each_box() {
    for cell in [
        Interval,
        Triangle,
        Quadrilateral,
        Tetrahedron,
        Hexahedron,
        Prism,
    ] {
        let d = cell.dimension();
        for n in [1, 2, 3] {
            let torus = unit(cell, n).periodic_along(&[0, 1, 2][..d]).unwrap();
            let space = Space::new(&torus, &element("lagrange", cell, 1)).unwrap();
            assert_eq!(
                (space.dofs(), measure(&torus, "ds")),
                (n.pow(d as u32), 0.0),
                "{cell} {n}"
            );
        }
    }
}

#[test]
fn periodic_fields_converge_with_no_condition_on_the_joined_sides() {
    for cell in [Triangle, Quadrilateral, Tetrahedron, Hexahedron] {
        let d = cell.dimension();
        let shuffled = rebuilt(&unit(cell, 3), 7, |_| true, |point| point);
        let coarse = shuffled.periodic_along(&[0, 1, 2][..d]).unwrap();
        let wave = "sin(2 * pi * x + 1) + cos(2 * pi * y + 2)";
        for (name, derivative) in DE_RHAM {
            let exact = match name {
                "lagrange" => wave.to_owned(),
                _ => format!("({wave}) * {:?}", &[1, 2, 3][..d]),
            };
            let problem = helmholtz(&element(name, cell, 2), derivative, &exact);
            let [first, second] = [0, 1].map(|levels| {
                problem
                    .solve(&coarse.refine_uniformly(levels).unwrap())
                    .unwrap()
            });
            assert!(rates(&first, &second, 2.0)[0] > 1.6, "{name} {cell}");
        }
    }
}

#[test]
fn maxwell_on_a_torus_has_harmonic_fields_and_plane_waves() {
    let torus = unit(Triangle, 6).periodic_along(&[0, 1]).unwrap();
    let solution = Problem::maxwell_eigen(&element("nedelec", Triangle, 3), 4)
        .solve(&torus)
        .unwrap();
    assert_eq!(solution.harmonic_fields(), 2);
    assert_near(solution.eigenvalues(), &[TAU * TAU; 4], 1e-2);
}

#[test]
fn the_iterative_solver_agrees_with_the_direct_one_in_a_periodic_channel() {
    let channel = unit(Tetrahedron, 4).periodic_along(&[0, 1]).unwrap();
    let exact = "[sin(2 * pi * y + 1) * z, cos(2 * pi * x + 1), sin(2 * pi * x)]";
    let problem = Problem::maxwell(&element("nedelec", Tetrahedron, 2))
        .set("gamma", 1.0)
        .exact("u", exact);
    let [direct, iterative] = [Solver::direct(), Solver::iterative()]
        .map(|solver| problem.clone().solver(solver).solve(&channel).unwrap());
    assert!(distance(&direct, &iterative) < 1e-6 && error(&direct, "l2") < 0.15);
}

/// A sixth of a ring, or of a tube, whose cut faces Gmsh has paired.
fn sector(name: &str) -> Mesh {
    let file = MeshFile::read(root().join("tests/formats").join(name)).unwrap();
    file.periodic().unwrap().into_mesh().unwrap()
}

#[test]
fn vectors_turn_across_a_rotated_seam() {
    for (file, last) in [("ring-sector.msh", ""), ("tube-sector.msh", ", z")] {
        let mesh = sector(file);
        let wave = "(2 + sin(6 * theta + 1))";
        let swirl = format!("{wave} * [x - 2 * y, y + 2 * x{last}]");
        let of = |name| element(name, mesh.cell(), 2);
        for (element, derivative, exact, trace) in [
            (of("lagrange"), "grad", wave, "u"),
            (of("lagrange").vector().unwrap(), "grad", &swirl, "u"),
            (of("nedelec"), "curl", &swirl, "u - dot(u, n) * n"),
            (of("raviart-thomas"), "div", &swirl, "dot(u, n)"),
        ] {
            let problem = helmholtz(&element, derivative, exact)
                .boundary(Boundary::everywhere().value("u", exact));
            let [coarse, fine] = [0, 1].map(|levels| {
                problem
                    .solve(&mesh.refine_uniformly(levels).unwrap())
                    .unwrap()
            });
            assert!(rates(&coarse, &fine, 2.0)[0] > 1.6, "{element:?}");
            assert!(
                fine.integrate(&format!("norm2(jump({trace})) * dS"))
                    .unwrap()
                    < 1e-18,
                "{element:?}"
            );
        }
    }
}

#[test]
fn a_saved_mesh_stays_periodic() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.msh");
    for mesh in [
        sector("tube-sector.msh"),
        unit(Hexahedron, 2).periodic_along(&[0, 2]).unwrap(),
    ] {
        mesh.write_gmsh(&path).unwrap();
        let again = MeshFile::read(&path)
            .unwrap()
            .periodic()
            .unwrap()
            .into_mesh()
            .unwrap();
        let dofs = |mesh: &Mesh| {
            Space::new(mesh, &element("nedelec", mesh.cell(), 2))
                .unwrap()
                .dofs()
        };
        assert_eq!(dofs(&again), dofs(&mesh));
    }
}

#[test]
fn the_seam_is_an_inner_facet() {
    let ring = unit(Quadrilateral, 2).periodic_along(&[0]).unwrap();
    let space = Space::new(&ring, &element("discontinuous", Quadrilateral, 1)).unwrap();
    let sawtooth = Function::interpolate(&space, "3 * x").unwrap();
    let forms = ["ds", "dS", "jump(u)^2 * dS"];
    assert_near(
        &forms.map(|form| sawtooth.integrate(form).unwrap()),
        &[2.0, 3.0, 9.0],
        1e-12,
    );
}

#[test]
fn ends_that_are_not_meshed_alike_are_refused() {
    let skew = |[x, y, _]: [f64; 3]| [x, y + 0.2 * x * y * (1.0 - y), 0.0];
    assert_refused(
        unit(Triangle, 2)
            .mapped(1, skew)
            .unwrap()
            .periodic_along(&[0]),
        "0.5",
    );
}

#[test]
fn a_problem_file_joins_sides_and_straightens_cells_as_asked() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.toml");
    let solve = |mesh: &str| {
        let fields = "fields.u = 'lagrange(1)'\nforms = { bilinear = 'u * v', linear = 'v' }";
        let text = format!("equation = 'weak-form'\n{fields}\n[mesh]\n{mesh}");
        std::fs::write(&path, text).unwrap();
        let solution = solve_file(&path, |_| false).remove(0);
        ["u * dx", "u * ds"].map(|form| solution.integrate(form).unwrap())
    };
    let square = "shape = 'square'\nn = 3\nperiodic";
    assert_near(&solve(&format!("{square} = true")), &[1.0, 0.0], 1e-9);
    assert_near(&solve(&format!("{square} = ['y']")), &[1.0, 2.0], 1e-9);

    let sector = root().join("tests/formats/ring-sector.msh");
    let file = format!("file = '{}'", sector.display());
    let joined = solve(&format!("{file}\nperiodic = true"));
    assert_near(&joined, &[TAU / 4.0, TAU / 2.0], 1e-4);
    let polygon = MeshFile::read(sector).unwrap().volume();
    let straight = solve(&format!("{file}\ngeometry = 'straight'"));
    assert_near(&straight[..1], &[polygon], 1e-9);
}
