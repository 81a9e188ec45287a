//! The parts of a boundary condition that a converging solution does not show.

use super::{
    Boundary,
    curvature::Taylor,
    sheets::{Demand, Sheet, Weighting},
    walls::Wall,
};
use crate::{
    Cell, Cell::*, Constraints, Element, Family, Mesh, MeshBuilder, Shape, Space, algebra::row,
    space::Conductors,
};
use nalgebra::{DMatrix, DVector};
use unisolve_compiler::{Trace, exact::Monomial};

fn element(name: &str, cell: Cell, degree: usize) -> Element {
    Family::named(name).unwrap().element(cell, degree).unwrap()
}

fn square(n: usize) -> Mesh {
    Shape::Square.mesh(Triangle, n).unwrap()
}

fn triangles<const N: usize>(points: &[[f64; 3]], cells: [[usize; 3]; N]) -> Mesh {
    MeshBuilder::new(points.to_vec())
        .add_cells(Triangle, cells)
        .build()
        .unwrap()
}

/// A slip condition on a wall, with a corner angle of 0.3.
fn demand(wall: Wall) -> Demand<'static> {
    Demand {
        condition: 0,
        traces: &[Trace::Normal],
        corner_angle: 0.3,
        directions: DMatrix::from_column_slice(2, 1, &wall.normal[..2]),
        target: DVector::zeros(2),
        wall,
    }
}

/// The same on a wall whose normal has the given angle.
fn turned(angle: f64, change: impl FnOnce(&mut Wall)) -> Demand<'static> {
    let mesh = square(1);
    let mut wall = Wall::new(&mesh, mesh.boundary_facets()[0]);
    wall.normal = [angle.cos(), angle.sin(), 0.0];
    change(&mut wall);
    demand(wall)
}

#[test]
fn a_turn_is_a_bend_up_to_the_corner_angle_and_both_wobbles() {
    let sheets = |turn: f64, wobble: f64| {
        let demands = [0.0, turn].map(|angle| turned(angle, |wall| wall.wobble = wobble));
        Sheet::all(&demands, Weighting::Area).len()
    };
    assert_eq!([sheets(0.5, 0.11), sheets(0.5, 0.09)], [1, 2]);
}

#[test]
fn a_sheet_holds_the_weighted_mean_of_its_directions() {
    let demands =
        [(0.0, 3.0), (0.2, 1.0)].map(|(angle, area)| turned(angle, |wall| wall.area = area));
    let (_, held) = &Sheet::all(&demands, Weighting::Area)[0];
    assert!((held[1] / held[0] - 0.2f64.sin() / (3.0 + 0.2f64.cos())).abs() < 1e-14);
    assert!((held.norm() - 1.0).abs() < 0.01);

    // The ends of an interval have no size.
    let end = [turned(0.0, |wall| wall.diameter = 0.0)];
    assert_eq!(
        Sheet::all(&end, Weighting::InverseSize)[0].0.normal(),
        [1.0, 0.0, 0.0]
    );
}

#[test]
fn unlike_directions_on_one_plane_are_held_each_by_itself() {
    let mut demands = [3.0, 1.0].map(|area| turned(0.0, |wall| wall.area = area));
    demands[1].directions = DMatrix::from_column_slice(2, 1, &[0.05, 0.9975f64.sqrt()]);
    assert_eq!(Sheet::all(&demands, Weighting::Area).len(), 2);
}

#[test]
fn the_height_of_a_parabola_over_its_tangent_is_found_exactly() {
    let points = [
        [0.0; 3],
        [-0.1, 0.01, 0.0],
        [0.1, 0.01, 0.0],
        [0.0, 1.0, 0.0],
    ];
    let mesh = triangles(&points, [[0, 3, 1], [0, 2, 3]]);
    let vertex = mesh
        .points()
        .iter()
        .position(|&point| point == [0.0; 3])
        .unwrap() as u32;
    let mut facets = mesh.boundary_facets();
    facets.retain(|&facet| mesh.facet_vertices(facet).any(|own| own == vertex));
    let demands: Vec<Demand> = facets
        .iter()
        .map(|&facet| demand(Wall::new(&mesh, facet)))
        .collect();
    let (sheet, _) = &Sheet::all(&demands, Weighting::InverseSize)[0];

    let taylor = Taylor::new(
        &Space::new(&mesh, &element("argyris", Triangle, 5)).unwrap(),
        &facets,
    )
    .unwrap();
    let quadratics = Monomial::of_degree(2, 2);
    for (monomial, coefficient) in quadratics
        .iter()
        .zip(&taylor.height(sheet, vertex, &quadratics))
    {
        // The normal points down.
        let expected = if monomial.powers()[0] == 2 { -1.0 } else { 0.0 };
        assert!(
            (coefficient - expected).abs() < 1e-12,
            "{monomial:?}: {coefficient}"
        );
    }
}

fn held(mesh: &Mesh, element: &Element, trace: &str) -> Constraints {
    let wall = Boundary::everywhere().value("u", 0.0).trace(trace);
    Constraints::on(&Space::new(mesh, element).unwrap(), wall).unwrap()
}

#[test]
fn only_a_part_of_cartesian_components_needs_flat_walls() {
    let curved = square(2)
        .mapped(2, |[x, y, z]| [x, y + 0.1 * x * x, z])
        .unwrap();
    let vectors = element("lagrange", Triangle, 2).vector().unwrap();
    let cases = [
        (&vectors, "normal", true),
        (&vectors, "value", false),
        (&element("raviart-thomas", Triangle, 1), "normal", false),
    ];
    for (element, trace, is_partial) in cases {
        assert_eq!(
            held(&curved, element, trace).flattens_walls,
            is_partial,
            "{element} {trace}"
        );
    }
}

/// The second derivative across a clamped edge stays free.
#[test]
fn a_default_condition_is_plain_unless_it_leaves_part_of_a_node_free() {
    let is_plain = |(name, degree)| {
        let space = Space::new(&square(2), &element(name, Triangle, degree)).unwrap();
        Constraints::on(&space, Boundary::everywhere())
            .unwrap()
            .is_plain
    };
    assert_eq!(
        [("argyris", 5), ("hsieh-clough-tocher", 3), ("lagrange", 2)].map(is_plain),
        [false, true, true]
    );
}

/// On a scalene triangle the function of an edge has values on that edge, which the other functions can cancel.
#[test]
fn a_supported_morley_plate_keeps_its_slopes_on_any_triangle() {
    let mesh = triangles(&[[0.0; 3], [1.0, 0.1, 0.0], [0.3, 0.7, 0.0]], [[0, 1, 2]]);
    assert_eq!(
        held(&mesh, &element("morley", Triangle, 2), "value").unknowns(),
        3
    );
}

fn potential(mesh: &Mesh, facets: &[u32]) -> Constraints {
    let space = Space::new(mesh, &element("lagrange", Triangle, 1)).unwrap();
    Constraints::of_potential(&space, facets, &Conductors::FLOATING_WALLS).unwrap()
}

#[test]
fn a_potential_is_grounded_just_where_its_body_has_no_boundary() {
    let corners = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let closed_surface = triangles(&corners, [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]);
    let torus = square(3).periodic_along(&[0, 1]).unwrap();
    let unknowns = [square(3), torus, closed_surface].map(|mesh| potential(&mesh, &[]).unknowns());
    assert_eq!(unknowns, [16, 8, 3]);
}

#[test]
fn the_inner_wall_floats_whichever_is_listed_first() {
    let inner = [[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [0.0, 1.0, 0.0]];
    let points = [inner, inner.map(|point| point.map(|x| 3.0 * x))].concat();
    let ring = triangles(
        &points,
        [
            [0, 3, 4],
            [0, 4, 1],
            [1, 4, 5],
            [1, 5, 2],
            [2, 5, 3],
            [2, 3, 0],
        ],
    );
    let mut facets = ring.boundary_facets();
    let is_inner = |facet: &u32| {
        ring.facet_vertices(*facet)
            .all(|vertex| inner.contains(&ring.points()[vertex as usize]))
    };
    facets.sort_by_key(is_inner);
    for _ in 0..2 {
        let constraints = potential(&ring, &facets);
        for facet in &facets {
            let dofs = constraints
                .space
                .nodes_on(&[*facet])
                .flatten()
                .collect::<Vec<_>>();
            assert!(
                dofs.iter().all(
                    |&dof| row(&constraints.basis, dof).count() == usize::from(is_inner(facet))
                )
            );
        }
        facets.reverse();
    }
}
