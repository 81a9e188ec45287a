//! Building a mesh from arrays, and walking its entities.

use crate::common::*;
use std::collections::BTreeSet;
use unisolve::{Cell::*, MeshBuilder};

#[test]
fn entities_are_counted_and_agree_with_their_cells() {
    let known: [(_, &[usize], _); 5] = [
        (Interval, &[3, 2], 2),
        (Triangle, &[9, 16, 8], 8),
        (Quadrilateral, &[9, 12, 4], 8),
        (Tetrahedron, &[27, 98, 120, 48], 48),
        (Hexahedron, &[27, 54, 36, 8], 24),
    ];
    for (shape, counts, on_boundary) in known {
        let mesh = irregular(shape, 2, 3);
        let topology = mesh.topology();
        for (dimension, &count) in counts.iter().enumerate() {
            let entities = topology.entities(dimension);
            let distinct: BTreeSet<BTreeSet<usize>> =
                entities.map(|entity| entity.vertices().collect()).collect();
            assert_eq!([topology.count(dimension), distinct.len()], [count; 2]);
            assert!(topology.entity(dimension, count).is_none());
        }
        assert_eq!(topology.count(counts.len()), 0);
        assert_eq!(topology.boundary_facets().count(), on_boundary);

        for cell in topology.cells() {
            let vertices: Vec<usize> = cell.vertices().collect();
            assert!(
                mesh.corners(cell.index())
                    .eq(vertices.iter().map(|&v| mesh.points()[v]))
            );
            assert_eq!(cell.entities(7).len(), 0);
            for dimension in 0..counts.len() {
                // Each entity as the corners of the cell that it has.
                let corner = |vertex| vertices.iter().position(|&v| v == vertex).unwrap();
                let entities = cell.entities(dimension);
                let corners: Vec<BTreeSet<usize>> = entities
                    .map(|entity| entity.vertices().map(corner).collect())
                    .collect();
                assert!(corners.is_sorted_by(|a, b| a < b));
            }
            for facet in cell.facets() {
                assert!(facet.cells().any(|own| own.index() == cell.index()));
                assert_eq!(facet.cells().len() == 1, facet.is_on_boundary());
            }
        }
    }
}

/// The rectangles (1, 3) × (0, 1) and (0, 1) × (0, 1), in that order.
fn rectangles() -> MeshBuilder {
    let row = |y| [0.0, 1.0, 3.0].map(|x| [x, y, 0.0]);
    MeshBuilder::new([row(0.0), row(1.0)].concat())
        .add_cells(Quadrilateral, [[1, 2, 5, 4]])
        .add_cells(Quadrilateral, [[0, 1, 4, 3]])
}

#[test]
fn groups_from_arrays_are_found_by_forms_and_by_walking() {
    let mesh = rectangles()
        .add_region(4, "wide", [0])
        .add_facet_group(4, None, [[2, 1], [2, 5]])
        .add_facet_group(5, "seam", [[4, 1]])
        .build()
        .unwrap();
    assert_near(
        &["dx(wide)", "ds(4)", "dS(seam)"].map(|form| measure(&mesh, form)),
        &[2.0, 3.0, 1.0],
        1e-14,
    );

    let member = |name: &str| {
        let group = mesh
            .groups()
            .find(|group| group.name.as_deref() == Some(name))
            .unwrap();
        mesh.topology().members(group).next().unwrap()
    };
    let wide = member("wide").as_cell().unwrap();
    assert_eq!(
        (wide.index(), wide.number(), wide.shape()),
        (1, 1, Quadrilateral)
    );
    assert!(wide.vertices().eq([1, 2, 4, 5]));
    let seam = member("seam").as_facet().unwrap();
    assert!(seam.shape() == Interval && seam.vertices().eq([1, 4]));
    assert!(seam.cells().map(|cell| cell.number()).eq([2, 1]));
    assert!(member("seam").as_cell().is_none() && member("wide").as_facet().is_none());
}

#[test]
fn faults_in_arrays_are_named() {
    let faulty = [
        (MeshBuilder::new(Vec::new()), "needs cells"),
        (
            rectangles().add_cells(Quadrilateral, [[0, 1, 2]]),
            "cell 3 has 3 vertices",
        ),
        (
            rectangles().add_cells(Quadrilateral, [[0, 1, 2, 6]]),
            "cell 3 has vertex 6",
        ),
        (
            rectangles().add_cells(Triangle, [[0, 1, 3]]),
            "cells 3 and 2 overlap",
        ),
        (
            rectangles().add_region(1, None, [2]),
            "the cell at position 2",
        ),
        (
            rectangles()
                .add_region(1, None, [0])
                .add_region(1, None, [1]),
            "region 1 is given twice",
        ),
        (rectangles().add_region(1, "a\nb", [0]), "control character"),
        (
            rectangles().add_facet_group(1, None, [[0, 4]]),
            "[0, 4], which are not a facet",
        ),
        (
            rectangles().add_facet_group(1, None, [[0, 99]]),
            "not a facet",
        ),
    ];
    for (builder, reason) in faulty {
        assert_refused(builder.build(), reason);
    }
}
