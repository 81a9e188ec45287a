//! Walls whose sides matter: inside the domain, at a sharp tip, and around a cavity.

use crate::{common::*, curved::round};
use std::f64::consts::TAU;
use unisolve::{Boundary, Cell::*, Forms, Function, Mesh, MeshBuilder, Problem, Solver, Space};

fn slip(boundary: Boundary) -> Boundary {
    boundary.value("u", 0.0).trace("normal")
}

/// The linear vector field that is nearest to `target` and slips along a wall.
fn projection(target: &str, wall: Boundary) -> Problem {
    Problem::weak_form("dot(u, v)")
        .linear("dot(f, v)")
        .set("f", target)
        .field(
            "u",
            "v",
            &element("lagrange", Triangle, 1).vector().unwrap(),
        )
        .boundary(slip(wall))
}

#[test]
fn a_rotation_slips_along_a_round_baffle_inside_the_domain() {
    const SIDES: usize = 24;
    let vertex = |ring: usize, k: usize| ring * SIDES + k % SIDES;
    let point = |v: usize| {
        let (sin, cos) = (TAU * (v % SIDES) as f64 / SIDES as f64).sin_cos();
        [cos, sin, 0.0].map(|x| x * (1.0 + 0.3 * (v / SIDES) as f64))
    };
    let halves = |at: usize| {
        let [a, b, c, d] =
            [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(i, k)| vertex(at / SIDES + i, at + k));
        [[a, b, c], [a, c, d]]
    };
    let mesh = MeshBuilder::new((0..3 * SIDES).map(point).collect())
        .add_cells(Triangle, (0..2 * SIDES).flat_map(halves))
        .add_facet_group(
            1,
            "baffle",
            (0..SIDES).map(|k| [vertex(1, k), vertex(1, k + 1)]),
        )
        .build()
        .unwrap();
    let miss = |target: &str| {
        let solution = projection(target, Boundary::on("baffle"))
            .solve(&mesh)
            .unwrap();
        solution.integrate(&format!("norm2(u - {target})")).unwrap()
    };
    assert!(miss("[-y, x]") < 1e-20 && miss("[x, y]") > 1.0);
}

#[test]
fn a_tip_whose_sides_nearly_lie_on_each_other_is_a_corner() {
    let points = vec![[0.0; 3], [1.0, -0.1, 0.0], [1.0, 0.1, 0.0]];
    let wedge = Mesh::new(Triangle, points, &[0, 1, 2])
        .unwrap()
        .refine_uniformly(2)
        .unwrap();
    let solution = projection("[1, 0]", Boundary::everywhere())
        .solve(&wedge)
        .unwrap();
    assert_near(&solution.evaluate("u", [0.0; 3]).unwrap(), &[0.0; 2], 1e-12);
}

#[test]
fn a_flow_that_slips_on_its_whole_boundary_is_found_by_iteration() {
    let velocity = element("lagrange", Triangle, 2).vector().unwrap();
    let flow = Problem::brinkman(&velocity, Some(&element("lagrange", Triangle, 1)))
        .set("alpha", 1.0)
        .set("f", "[-y, x]")
        .boundary(slip(Boundary::everywhere()));
    let [direct, iterative] = [Solver::direct(), Solver::iterative()].map(|solver| {
        flow.clone()
            .solver(solver)
            .solve(&round(Triangle, 3, 1))
            .unwrap()
    });
    assert!(distance(&direct, &iterative) < 1e-6 && direct.integrate("norm2(u)").unwrap() > 0.01);
}

#[test]
fn a_source_leaves_through_the_outer_wall_however_the_vertices_are_numbered() {
    let is_inside = |point: [f64; 3]| point.iter().all(|x| (x - 0.5).abs() < 0.17);
    let numbered = |seed| {
        rebuilt(
            &unit(Tetrahedron, 3),
            seed,
            |centre| !is_inside(centre),
            |point| point,
        )
    };
    let mesh = (0..)
        .map(numbered)
        .find(|mesh| is_inside(mesh.points()[0]))
        .unwrap();
    let solution = Problem::maxwell(&element("nedelec", Tetrahedron, 1))
        .set("g", 1.0)
        .solve(&mesh)
        .unwrap();
    let linear = Space::new(&mesh, &element("lagrange", Tetrahedron, 1)).unwrap();
    let on_cavity =
        Function::interpolate(&linear, move |point: [f64; 3]| f64::from(is_inside(point))).unwrap();
    let forms = Forms::on(&mesh)
        .set("w", solution.field("u").unwrap())
        .set("psi", &on_cavity);
    assert_near(
        &[forms.number("dot(w, grad(psi)) + psi").unwrap()],
        &[0.0],
        1e-9,
    );
}
