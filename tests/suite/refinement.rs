//! Random markings keep a mesh conforming, whole and well shaped.

use crate::common::*;
use nalgebra::{DMatrix, Vector3};
use unisolve::{Cell, Cell::*, Mesh, Shape};
use unisolve_elements::prelude::*;

/// The sine of the smallest dihedral angle: in 2D, of the smallest angle.
fn sharpest(mesh: &Mesh) -> f64 {
    let d = mesh.cell().dimension();
    let of_cell = |c: usize| {
        let corners: Vec<Vector3<f64>> = mesh.corners(c).map(Vector3::from).collect();
        let inverse = DMatrix::from_fn(d, d, |i, a| (corners[a + 1] - corners[0])[i])
            .try_inverse()
            .unwrap();
        let normals: Vec<_> = inverse
            .row_iter()
            .map(|row| row.normalize())
            .chain([inverse.row_sum().normalize()])
            .collect();
        (0..=d)
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .map(|(i, j)| (1.0 - normals[i].dot(&normals[j]).powi(2)).sqrt())
            .fold(1.0, f64::min)
    };
    (0..mesh.cell_count()).map(of_cell).fold(1.0, f64::min)
}

/// A hanging node would leave facets with one cell inside the domain, which count as boundary.
fn invariants(mesh: &Mesh) -> Vec<f64> {
    let of_group = |group: &unisolve::Group| {
        format!(
            "(1 + x) * {}({})",
            if group.dimension == mesh.cell().dimension() {
                "dx"
            } else {
                "ds"
            },
            group.number
        )
    };
    ["dx".to_owned(), "ds".to_owned()]
        .into_iter()
        .chain(mesh.groups().map(of_group))
        .map(|form| measure(mesh, &form))
        .collect()
}

#[test]
fn random_bisection_keeps_conformity_volume_groups_and_angles() {
    let gmsh = Mesh::read(root().join("tests/meshes/blocks-4.1-text.msh")).unwrap();
    let starts = [
        Shape::LShape.mesh(Triangle, 2).unwrap(),
        Shape::LPrism.mesh(Tetrahedron, 2).unwrap(),
        irregular(Triangle, 3, 1),
        irregular(Tetrahedron, 2, 2),
        gmsh,
    ];
    for (seed, start) in starts.iter().cycle().take(15).enumerate() {
        let mut mesh = start.clone();
        let mut rng = fastrand::Rng::with_seed(seed as u64);
        let mut angles = Vec::new();
        for _ in 0..24 {
            // Besides random cells, the smallest, so that refinement goes deep.
            let size = |c: &usize| {
                mesh.corners(*c)
                    .map(|a| {
                        mesh.corners(*c)
                            .map(|b| (Vector3::from(a) - Vector3::from(b)).norm())
                            .sum::<f64>()
                    })
                    .sum::<f64>()
            };
            let smallest = (0..mesh.cell_count()).min_by(|a, b| size(a).total_cmp(&size(b)));
            let marked: Vec<usize> = (0..3)
                .map(|_| rng.usize(..mesh.cell_count()))
                .chain(smallest)
                .collect();
            let finer = mesh.bisect(&marked).unwrap();
            let survives = |&c: &usize| {
                (0..finer.cell_count()).any(|other| finer.corners(other).eq(mesh.corners(c)))
            };
            assert!(!marked.iter().any(survives));
            mesh = finer;
            angles.push(sharpest(&mesh));
        }
        assert_near(&invariants(&mesh), &invariants(start), 1e-10);
        assert!(
            angles.iter().all(|&angle| angle > 0.25 * sharpest(start)),
            "{seed}: {} {angles:?}",
            sharpest(start)
        );
    }
}

#[test]
fn bisecting_all_cells_doubles_a_structured_mesh_and_repeats_its_shapes() {
    let start = unit(Tetrahedron, 1);
    let meshes: Vec<Mesh> = std::iter::successors(Some(start), |mesh| {
        mesh.bisect(&(0..mesh.cell_count()).collect::<Vec<_>>())
            .ok()
    })
    .take(10)
    .collect();
    assert_eq!(meshes[9].cell_count(), 6 << 9);
    assert_near(&[sharpest(&meshes[9])], &[sharpest(&meshes[0])], 1e-12);
}

#[test]
fn uniform_refinement_keeps_conformity_volume_and_groups() {
    let gmsh = Mesh::read(root().join("tests/meshes/blocks-2.2-text.msh")).unwrap();
    for start in Cell::NAMES
        .into_iter()
        .flat_map(|(_, cell)| [unit(cell, 1), irregular(cell, 2, 3)])
        .chain([gmsh])
    {
        let fine = start.refine_uniformly(2).unwrap();
        // A pyramid falls into 44 pyramids and 40 tetrahedra.
        let parts = match start.cell() {
            Pyramid => 84,
            cell => 1 << (2 * cell.dimension()),
        };
        assert_eq!(fine.cell_count(), start.cell_count() * parts);
        assert_near(&invariants(&fine), &invariants(&start), 1e-11);
    }
    assert_refused(unit(Hexahedron, 2).refine_uniformly(20), "above the limit");
    assert_refused(
        unit(Hexahedron, 2).bisect(&[0]),
        "cannot be refined locally",
    );
}
