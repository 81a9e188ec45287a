//! Mesh files as programs save them, and meshes that a solve cannot use.

use crate::common::*;
use unisolve::{Cell, Cell::*, Mesh, MeshFile, Space};
use unisolve_elements::prelude::*;

#[test]
fn every_format_gives_the_same_mesh() {
    let model = MeshFile::read(root().join("tests/meshes/blocks-4.1-text.msh")).unwrap();
    for path in [files("tests/meshes", ".msh"), files("tests/meshes", ".vtu")].concat() {
        let file = MeshFile::read(&path).unwrap();
        assert_eq!(
            (
                file.dimension(),
                file.cell_counts(),
                file.vertex_count(),
                file.warnings()
            ),
            (3, model.cell_counts(), model.vertex_count(), vec![]),
            "{path:?}"
        );
        let mesh = file.into_mesh().unwrap();
        assert_near(
            &[
                mesh.volume(),
                measure(&mesh, "x * dx"),
                measure(&mesh, "ds"),
            ],
            &[3.0, 4.5, 14.0],
            1e-12,
        );
        // meshio writes version 4.0 without groups.
        if !path.ends_with("blocks-4.0-binary.msh") {
            assert_near(
                &["dx(11)", "dx(12)", "(1 + x) * ds(7)"].map(|form| measure(&mesh, form)),
                &[1.0, 3.0, 1.0],
                1e-12,
            );
        }
        if path.extension().is_some_and(|ending| ending == "msh") && mesh.groups().count() > 0 {
            assert_near(
                &[measure(&mesh, "ds(entrée_gauche) + dx(small_block)")],
                &[2.0],
                1e-12,
            );
        }
    }
}

/// A version 2.2 file. Each element is its type and its nodes.
fn gmsh(nodes: &[&str], elements: &[&str]) -> String {
    let nodes = nodes
        .iter()
        .enumerate()
        .map(|(i, node)| format!("{} {node}\n", 10 * (i + 1)))
        .collect::<Vec<_>>();
    let line = |(i, element): (usize, &&str)| {
        element
            .replacen(' ', " 2 0 1 ", 1)
            .split(' ')
            .enumerate()
            .fold((i + 5).to_string(), |line, (k, word)| {
                format!("{line} {word}{}", if k > 3 { "0" } else { "" })
            })
            + "\n"
    };
    let elements = elements.iter().enumerate().map(line).collect::<Vec<_>>();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        nodes.len(),
        nodes.concat(),
        elements.len(),
        elements.concat()
    )
}

fn parse(text: &str) -> unisolve::Result<MeshFile> {
    MeshFile::parse("part.msh", text.as_bytes())
}

const SQUARE: [&str; 6] = ["0 0 0", "1 0 0", "1 1 0", "0 1 0", "2 0.5 0", "0.5 0.1 0"];

#[test]
fn line_ends_encodings_stray_nodes_and_other_sections_change_nothing() {
    let plain = gmsh(&SQUARE, &["2 1 2 3", "2 1 3 4", "2 3 1 2", "15 5"]);
    let commented = format!(
        "\u{feff}$Comments\n$Nodes are below\n$EndComments\n{}$NodeData\n1\n\"T\"\n$EndNodeData",
        plain.replace('\n', " \r\n")
    );
    let wide: Vec<u8> = commented
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [plain.as_bytes(), commented.as_bytes(), &wide] {
        let file = MeshFile::parse("part.msh", bytes).unwrap();
        assert_eq!(
            (
                file.dimension(),
                file.vertex_count(),
                file.into_mesh().unwrap().cell_count()
            ),
            (2, 4, 2)
        );
    }
}

#[test]
fn a_curved_cell_is_kept_unless_the_file_is_read_straight() {
    let file = parse(&gmsh(
        &[
            "0 0 0",
            "1 0 0",
            "0 1 0",
            "0.5 -0.1 0",
            "0.5 0.5 0",
            "0 0.5 0",
        ],
        &["9 1 2 3 4 5 6"],
    ))
    .unwrap();
    assert!(file.warnings().is_empty());
    let area = |file: MeshFile| file.into_mesh().unwrap().volume();
    assert_near(
        &[file.volume(), area(file.clone().straight()), area(file)],
        // A parabola holds two thirds of its box.
        &[0.5, 0.5, 0.5 + 0.1 * 2.0 / 3.0],
        1e-14,
    );
}

#[test]
fn what_a_solve_cannot_use_is_measured_and_named() {
    let unusable: [(&[&str], f64, &str); 3] = [
        (
            &["2 1 2 3", "2 1 1 4"],
            0.5,
            "cell 6 at (0, 0.333333) is flat",
        ),
        (
            &["2 1 2 3", "2 2 3 5", "2 2 3 4"],
            1.5,
            "all share the edge",
        ),
        (&["2 1 2 3", "2 1 2 6"], 0.55, "overlap"),
    ];
    for (elements, volume, reason) in unusable {
        let file = parse(&gmsh(&SQUARE, elements)).unwrap();
        assert_near(&[file.volume()], &[volume], 1e-14);
        assert_refused(file.into_mesh(), reason);
    }
}

#[test]
fn damaged_files_are_refused_at_their_place() {
    let good = gmsh(&SQUARE, &["2 1 2 3"]);
    assert_refused(
        parse(&good.replace("\n6\n", "\n4000000000\n")),
        "part.msh:5: in $Nodes, 4000000000 nodes are announced",
    );
    assert_refused(
        parse(&good.replace("30 1 1 0", "30 1 1,5 0")),
        "part.msh:8: in $Nodes, expected a number, found \"1,5\"",
    );
    assert_refused(
        parse(&good.replace("30 1 1 0", "30 nan 1 0")),
        "node 30 has a coordinate that is not a finite number",
    );
    assert_refused(
        parse(&good.replace("30 1 1 0", "31 1 1 0")),
        "element 5 has node 30",
    );
    assert_refused(
        parse(&good.replace("2.2", "3")),
        "version 3 is not supported",
    );
    assert_refused(
        parse("solid part"),
        "meshio convert --input-format stl part.msh part.vtu",
    );
    assert_refused(parse("a list of errands"), "not a Gmsh or VTU file");
    assert_refused(parse(&"<a>".repeat(100_000)), "nested deeper");
    for path in [files("tests/meshes", ".msh"), files("tests/meshes", ".vtu")].concat() {
        let bytes = std::fs::read(&path).unwrap();
        assert!(
            (1..8).all(
                |eighths| MeshFile::parse("cut", &bytes[..bytes.len() * eighths / 16]).is_err()
            ),
            "{path:?}"
        );
    }
    assert_refused(
        Mesh::new(Triangle, vec![[0.0; 3]; 3], &[0, 1, 3]),
        "cell 1 has vertex 3",
    );
}

#[test]
fn a_saved_mesh_and_a_saved_solution_read_back() {
    let folder = tempfile::tempdir().unwrap();
    for (_, cell) in Cell::NAMES {
        let (mesh, path) = (unit(cell, 2), folder.path().join("mesh.msh"));
        mesh.write_gmsh(&path).unwrap();
        let again = Mesh::read(&path).unwrap();
        assert!(again.groups().eq(mesh.groups()) && again.cell_count() == mesh.cell_count());
        assert_near(&[measure(&again, "x * ds(right)")], &[1.0], 1e-14);

        let problem = unisolve::Problem::weak_form("u * v").linear("x * v").field(
            "u",
            "v",
            &element("lagrange", cell, 2),
        );
        problem
            .solve(&irregular(cell, 2, 1))
            .unwrap()
            .write_vtu(folder.path().join("u.vtu"))
            .unwrap();
        let sampled = MeshFile::read(folder.path().join("u.vtu")).unwrap();
        assert_eq!(sampled.cell_counts()[0].1, mesh.cell_count());
        assert_near(
            &[sampled.volume()],
            &[irregular(cell, 2, 1).volume()],
            1e-12,
        );
    }
}

#[test]
fn a_vertex_with_too_many_neighbours_is_refused() {
    let count = 40_000;
    let rim = (0..count)
        .map(|i| (f64::from(i) * 1e-4).sin_cos())
        .map(|(y, x)| [x, y, 0.0]);
    let fan: Vec<usize> = (1..count as usize).flat_map(|i| [0, i, i + 1]).collect();
    let mesh = Mesh::new(Triangle, [[0.0; 3]].into_iter().chain(rim).collect(), &fan).unwrap();
    let mass = |degree| {
        unisolve::Assembler::new(
            &Space::new(&mesh, &element("lagrange", Triangle, degree))?,
            "u * v",
        )
    };
    assert_near(
        &[mass(1).unwrap().matrix().data().iter().sum()],
        &[mesh.volume()],
        1e-9,
    );
    assert_refused(mass(2).map(drop), "above the limit of 65535");
}
