//! Curved cells in each format, as Gmsh, VTK, meshio and MFEM write them. `tests/formats/make.py` made the files.

use crate::common::*;
use std::{f64::consts::PI, path::PathBuf};
use unisolve::{Cell, Mesh, MeshFile, Point};

pub fn samples() -> Vec<PathBuf> {
    [".msh", ".vtk", ".mesh", ".inp"]
        .map(|ending| files("tests/formats", ending))
        .concat()
}

fn read(name: &str) -> Mesh {
    Mesh::read(root().join("tests/formats").join(name)).unwrap()
}

fn parse(text: &str) -> unisolve::Result<Mesh> {
    MeshFile::parse("part", text.as_bytes())?.into_mesh()
}

#[test]
fn every_format_gives_the_mesh_of_the_gmsh_file() {
    for path in samples()
        .iter()
        .filter(|path| path.extension().unwrap() != "msh")
    {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let model = read(&format!("{}.msh", stem.split('-').next().unwrap()));
        // The name does not tell the format.
        let file = MeshFile::parse("part.msh", &std::fs::read(path).unwrap()).unwrap();
        assert_eq!(file.warnings(), [""; 0], "{path:?}");
        let mesh = file.into_mesh().unwrap();
        let is_named = mesh.groups().any(|group| group.name.is_some());
        let wall = if is_named { "ds(outer)" } else { "ds(2)" };
        let figures = |mesh: &Mesh, wall| {
            ["x * y * dx", "dot(n, [x, y * z, 1]) * ds", wall].map(|form| measure(mesh, form))
        };
        assert_eq!(mesh.cell_count(), model.cell_count(), "{path:?}");
        assert_eq!(
            mesh.curved_cell_count(),
            model.curved_cell_count(),
            "{path:?}"
        );
        assert_near(&figures(&mesh, wall), &figures(&model, "ds(outer)"), 1e-7);
    }
}

#[test]
fn each_order_of_gmsh_brings_a_tube_closer_to_its_volume() {
    for (name, tolerance) in [
        ("3", 2e-6),
        ("3-serendipity", 2e-6),
        ("4", 3e-8),
        ("4-serendipity", 3e-8),
        ("5", 3e-9),
    ] {
        assert_near(
            &[read(&format!("order-{name}.msh")).volume()],
            &[PI / 4.0],
            tolerance,
        );
    }
}

/// A cell type of a table of nodes, with its nodes on a unit cell. A pyramid's apex is over its first corner.
struct Listed {
    number: String,
    cell: Cell,
    order: usize,
    nodes: Vec<Point>,
}

fn table(name: &str) -> Vec<Listed> {
    let text = std::fs::read_to_string(root().join("tests/formats").join(name)).unwrap();
    let listed = |line: &str| {
        let words: Vec<&str> = line.split(' ').collect();
        let order: usize = words[2].parse().unwrap();
        let node = |word: &&str| {
            let step = |axis| {
                word.chars()
                    .nth(axis)
                    .map_or(0, |digit| digit.to_digit(16).unwrap())
            };
            [0, 1, 2].map(|axis| f64::from(step(axis)) / order as f64)
        };
        Listed {
            number: words[0].into(),
            cell: words[1].parse().unwrap(),
            order,
            nodes: words[3..].iter().map(node).collect(),
        }
    };
    text.lines()
        .filter(|line| !line.starts_with('#'))
        .map(listed)
        .collect()
}

/// Checks that a file of one cell is straight if its nodes are in their places, and follows them if they move.
fn assert_node_order(listed: &Listed, file: impl Fn(&[Point]) -> String, interpolates: bool) {
    let Listed {
        number,
        cell,
        order,
        nodes,
    } = listed;
    let straight = parse(&file(nodes)).unwrap();
    assert_eq!(
        (straight.cell(), straight.curved_cell_count()),
        (*cell, 0),
        "type {number} of order {order}"
    );
    if *order > 1 && interpolates {
        // Every cell with nodes on its edges holds this map. Its determinant is 1 + x / 2.
        let moved: Vec<Point> = nodes
            .iter()
            .map(|&[x, y, z]| [x + x * x / 4.0, y, z])
            .collect();
        let volume = parse(&file(&moved)).unwrap().volume();
        let expected = measure(&straight, "1 + x / 2");
        assert!(
            (volume - expected).abs() < 1e-9,
            "type {number} of order {order} has {volume}, not {expected}"
        );
    }
}

fn coordinates([x, y, z]: &Point) -> String {
    format!("{x} {y} {z}\n")
}

#[test]
fn the_nodes_of_every_gmsh_type_are_in_the_order_that_gmsh_gives() {
    for listed in table("gmsh-nodes.txt") {
        let file = |nodes: &[Point]| {
            let count = nodes.len();
            let points: String = (1..)
                .zip(nodes)
                .map(|(tag, node)| format!("{tag} {}", coordinates(node)))
                .collect();
            let tags: String = (1..=count).map(|tag| format!(" {tag}")).collect();
            format!(
                "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{count}\n{points}$EndNodes\n$Elements\n1\n1 {} 0{tags}\n$EndElements\n",
                listed.number
            )
        };
        assert_node_order(&listed, file, true);
    }
}

#[test]
fn the_nodes_of_every_vtk_type_are_in_the_order_that_vtk_gives() {
    for listed in table("vtk-nodes.txt") {
        let file = |nodes: &[Point]| {
            let count = nodes.len();
            let points: String = nodes.iter().map(coordinates).collect();
            let tags: String = (0..count).map(|tag| format!(" {tag}")).collect();
            format!(
                "# vtk DataFile Version 5.1\ncell\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {count} double\n{points}\
                 CELLS 2 {count}\nOFFSETS vtktypeint64\n0 {count}\nCONNECTIVITY vtktypeint64\n{tags}\nCELL_TYPES 1\n{}\n",
                listed.number
            )
        };
        let is_bezier = (75..=80).contains(&listed.number.parse().unwrap());
        assert_node_order(&listed, file, !is_bezier);
    }
}

const ASSEMBLY: &str = "*Heading
** Two unit squares.
*Part, name=Plate
*Node
1, 0., 0.
2, 1., 0.
3, 2., 0.
4, 0., 1.
5, 1., 1.
6, 2., 1.
*Element, type=CPS4R
1, 1, 2, 5, 4
2, 2, 3, 6, 5
*Elset, elset=Steel, generate
2, 2, 1
*End Part
*Assembly, name=Assembly
*Instance, name=Plate-1, part=Plate
10., 0., 0.
*End Instance
*Nset, nset=Fixed, instance=Plate-1
1, 4
*Elset, elset=_Load_S3, internal, instance=Plate-1
1, 2
*Surface, type=ELEMENT, name=Load
_Load_S3, S3
*End Assembly
";

#[test]
fn the_sets_and_surfaces_of_an_abaqus_assembly_are_groups() {
    for text in [
        ASSEMBLY.to_owned(),
        ASSEMBLY.to_uppercase().replace('\n', "\r\n"),
    ] {
        let forms = ["x * dx(steel)", "x * ds(fixed)", "y * ds(load)"];
        let mesh = parse(&text).unwrap();
        assert_near(
            &forms.map(|form| measure(&mesh, form)),
            &[11.5, 10.0, 2.0],
            1e-12,
        );
    }
}

#[test]
fn damaged_files_are_refused_at_their_place() {
    assert_refused(
        parse(&ASSEMBLY.replace("2, 2, 3, 6, 5", "2, 2, 3, 7, 5")),
        "part:13: element 2 has node 7",
    );
    assert_refused(
        parse(&ASSEMBLY.replace("3, 6, 5", "3, 6, 5, 1")),
        "part:13: element 2 has more nodes",
    );
    for path in samples()
        .iter()
        .filter(|path| path.extension().unwrap() != "inp")
    {
        let bytes = std::fs::read(path).unwrap();
        let is_refused =
            |eighths: usize| MeshFile::parse("cut", &bytes[..bytes.len() * eighths / 16]).is_err();
        assert!((1..8).all(is_refused), "{path:?}");
    }
    let medit = "MeshVersionFormatted 2\nDimension 2\nVertices\n4000000000\n0 0 1\n";
    assert_refused(parse(medit), "part:4");
}

#[test]
fn another_format_is_named_with_a_command_that_converts_it() {
    let refusal = MeshFile::parse("my wing.dat", b"NDIME= 2\nNELEM= 1\n");
    assert_refused(
        refusal,
        "meshio convert --input-format su2 'my wing.dat' 'my wing.vtu'",
    );
}

#[test]
fn structured_vtk_grids_are_boxes() {
    let grid = |body: &str| {
        parse(&format!(
            "# vtk DataFile Version 3.0\ngrid\nASCII\nDATASET {body}\n"
        ))
    };
    let regions = "CELL_DATA 2\nSCALARS material int\nLOOKUP_TABLE default\n4 5";
    for (body, moment) in [
        (
            "STRUCTURED_POINTS\nDIMENSIONS 3 2 2\nORIGIN 1 0 0\nSPACING 1 2 3",
            15.0,
        ),
        (
            "RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 3 float\n0 1 3\nY_COORDINATES 2 float\n0 2\nZ_COORDINATES 1 float\n0",
            8.0,
        ),
        (
            "STRUCTURED_GRID\nDIMENSIONS 2 3 1\nPOINTS 6 double\n0 0 0 1 0 0 0 1 0 1 1 0 0 2 0 3 2 0",
            13.0 / 6.0,
        ),
    ] {
        let mesh = grid(&format!("{body}\n{regions}")).unwrap();
        assert_near(&[measure(&mesh, "x * dx(5)")], &[moment], 1e-12);
    }
    assert_refused(
        grid("STRUCTURED_POINTS\nDIMENSIONS 9000 9000 9000"),
        "from 2 to",
    );
}
