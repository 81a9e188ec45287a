//! Surfaces and curves in space.

use crate::common::*;
use std::f64::consts::{PI, TAU};
use unisolve::{Boundary, Cell::*, Mesh, MeshBuilder, Point, Problem, Space};

/// The unit sphere. Half of the octahedron's faces are listed clockwise.
fn sphere(levels: usize, degree: usize) -> Mesh {
    let end = |v: usize| std::array::from_fn(|i| if i == v / 2 { [1.0, -1.0][v % 2] } else { 0.0 });
    let face = |signs: usize| [0, 1, 2].map(|axis| 2 * axis + (signs >> axis & 1));
    let builder = MeshBuilder::new((0..6).map(end).collect());
    let octahedron = builder
        .add_cells(Triangle, (0..8).map(face))
        .build()
        .unwrap();
    let project = |[x, y, z]: Point| [x, y, z].map(|c| c / x.hypot(y).hypot(z));
    let fine = octahedron.refine_uniformly(levels).unwrap();
    fine.mapped(degree, project).unwrap()
}

#[test]
fn a_spherical_harmonic_converges_at_the_optimal_rate() {
    // −Δ (x y) = 6 x y on the sphere.
    let problem = Problem::weak_form("dot(grad(u), grad(v)) + u * v")
        .linear("7 * x * y * v")
        .field("u", "v", &element("lagrange", Triangle, 3));
    let [coarse, fine] = [2, 3].map(|levels| {
        let solution = problem.solve(&sphere(levels, 3)).unwrap();
        solution.integrate("(u - x * y)^2").unwrap()
    });
    assert_near(
        &[(coarse / fine).log(4.0), sphere(3, 3).volume()],
        &[4.0, 4.0 * PI],
        0.25,
    );
}

#[test]
fn mixed_poisson_on_the_sphere_orients_its_cells() {
    let solution = Problem::weak_form("dot(u, v) + p * div(v) + div(u) * q - p * q")
        .linear("-7 * x * y * q")
        .field("u", "v", &element("raviart-thomas", Triangle, 3))
        .field("p", "q", &element("discontinuous", Triangle, 2))
        .solve(&sphere(3, 3))
        .unwrap();
    let gradient = "[y, x, 0] - 2 * x * y * [x, y, z]";
    let errors = ["(p - x * y)^2", &format!("norm2(u - ({gradient}))")]
        .map(|form| solution.integrate(form).unwrap().sqrt());
    assert_near(&errors, &[0.0; 2], 3e-3);
}

#[test]
fn maxwell_eigenvalues_on_the_sphere_are_those_of_the_harmonics() {
    let solution = Problem::maxwell_eigen(&element("nedelec", Triangle, 3), 5)
        .solve(&sphere(2, 4))
        .unwrap();
    assert_near(solution.eigenvalues(), &[2.0, 2.0, 2.0, 6.0, 6.0], 5e-3);
}

#[test]
fn a_helix_is_a_stretched_interval() {
    let helix = unit(Interval, 8)
        .mapped(5, |[t, _, _]| [(TAU * t).cos(), (TAU * t).sin(), t])
        .unwrap();
    let length = TAU.hypot(1.0);
    let solution = Problem::weak_form("dot(grad(u), grad(v))")
        .linear("v")
        .field("u", "v", &element("lagrange", Interval, 2))
        .boundary(Boundary::everywhere().value("u", 0.0))
        .solve(&helix)
        .unwrap();
    assert_eq!((helix.dimension(), helix.space_dimension()), (1, 3));
    assert_near(
        &[
            solution.integrate("u").unwrap(),
            solution.evaluate("u", [-1.0, 0.0, 0.5]).unwrap()[0],
        ],
        &[length.powi(3) / 12.0, length.powi(2) / 8.0],
        1e-4,
    );
}

#[test]
fn the_normal_on_the_edge_of_a_surface_lies_in_it() {
    let half_pipe = unit(Quadrilateral, 4)
        .mapped(5, |[t, z, _]| [(PI * t).cos(), (PI * t).sin(), z])
        .unwrap();
    let forms = ["dx", "ds", "n[1] * ds", "n[2] * ds(top)"];
    assert_near(
        &forms.map(|form| measure(&half_pipe, form)),
        &[PI, TAU + 2.0, -2.0, PI],
        1e-4,
    );
}

#[test]
fn a_moebius_strip_takes_only_elements_that_need_no_side() {
    let point = |v: usize| {
        let angle = TAU * (v / 2) as f64 / 12.0;
        let offset = [-0.2, 0.2][v % 2];
        let radius = 1.0 + offset * (angle / 2.0).cos();
        [
            radius * angle.cos(),
            radius * angle.sin(),
            offset * (angle / 2.0).sin(),
        ]
    };
    let cell = |i: usize| {
        if i < 11 {
            [2 * i, 2 * i + 2, 2 * i + 3, 2 * i + 1]
        } else {
            [22, 1, 0, 23]
        }
    };
    let builder = MeshBuilder::new((0..24).map(point).collect());
    let strip = builder
        .add_cells(Quadrilateral, (0..12).map(cell))
        .build()
        .unwrap();
    assert!(Space::new(&strip, &element("nedelec", Quadrilateral, 1)).is_ok());
    assert_refused(
        Space::new(&strip, &element("raviart-thomas", Quadrilateral, 1)),
        "side",
    );
}

#[test]
fn heat_divides_evenly_at_a_junction() {
    let points = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let builder = MeshBuilder::new(points).add_cells(Interval, [[0, 1], [2, 0], [0, 3]]);
    let tripod = builder.build().unwrap().refine_uniformly(1).unwrap();
    let solution = Problem::weak_form("dot(grad(u), grad(v))")
        .linear("0 * v")
        .field("u", "v", &element("lagrange", Interval, 2))
        .boundary(Boundary::everywhere().value("u", "3 * x"))
        .solve(&tripod)
        .unwrap();
    assert_near(&solution.evaluate("u", [0.0; 3]).unwrap(), &[1.0], 1e-12);
    assert_refused(solution.integrate("jump(u) * dS"), "branches");
}

#[test]
fn a_cell_may_turn_far_but_not_back_on_itself() {
    let space = |mesh: Mesh| Space::new(&mesh, &element("lagrange", Quadrilateral, 1));
    let pipe = unit(Quadrilateral, 1).mapped(8, |[t, z, _]| [(5.0 * t).cos(), (5.0 * t).sin(), z]);
    assert_near(
        &[pipe.and_then(space).unwrap().mesh().volume()],
        &[5.0],
        1e-3,
    );
    let crease = unit(Quadrilateral, 1).mapped(2, |[t, z, _]| [(t - 0.3).powi(2), z, z]);
    assert_refused(crease.and_then(space), "folded");
}
