//! Mesh files that are rounded, or that are not the mesh that their author thinks.

use crate::common::*;
use unisolve::{Cell, Cell::*, Mesh, MeshBuilder, MeshFile, Point, Problem};

const CELLS: [Cell; 5] = [Interval, Triangle, Quadrilateral, Tetrahedron, Hexahedron];

/// Points, and cells in the order of files.
#[derive(Clone)]
struct Part {
    cell: Cell,
    points: Vec<Point>,
    cells: Vec<Vec<usize>>,
}

type Printer = fn(f64) -> String;
const EXACT: Printer = |x| x.to_string();
const SIX_DIGITS: Printer = |x| format!("{x:.5e}");

impl Part {
    /// The unit interval, square or cube.
    fn unit(cell: Cell, n: usize) -> Self {
        let mesh = unit(cell, n);
        let in_file_order = |mut vertices: Vec<usize>| {
            if matches!(cell, Quadrilateral | Hexahedron) {
                vertices.chunks_mut(4).for_each(|layer| layer.swap(2, 3));
            }
            vertices
        };
        let cells = mesh.topology().cells();
        Self {
            cell,
            points: mesh.points().to_vec(),
            cells: cells
                .map(|cell| in_file_order(cell.vertices().collect()))
                .collect(),
        }
    }

    fn moved(mut self, mut place: impl FnMut(Point) -> Point) -> Self {
        self.points
            .iter_mut()
            .for_each(|point| *point = place(*point));
        self
    }

    fn shifted(self, step: f64) -> Self {
        self.moved(|[x, y, z]| [x + step, y, z])
    }

    /// Turned so that no coordinate stays short.
    fn turned(self) -> Self {
        let cell = self.cell;
        self.moved(|point| turn(cell, point))
    }

    fn beside(mut self, other: Self) -> Self {
        let offset = self.points.len();
        self.points.extend(other.points);
        let renumbered = |cell: &Vec<usize>| cell.iter().map(|v| v + offset).collect();
        self.cells.extend(other.cells.iter().map(renumbered));
        self
    }

    /// With the points that coincide merged, where `keep_apart` does not hold.
    fn joined(mut self, keep_apart: impl Fn(Point) -> bool) -> Self {
        for vertex in self.cells.iter_mut().flatten() {
            let place = self.points[*vertex];
            if !keep_apart(place) {
                *vertex = self
                    .points
                    .iter()
                    .position(|&point| point == place)
                    .unwrap();
            }
        }
        self
    }

    /// Two blocks, cut apart along x = 1 from y = 0 to y = ¾.
    fn slit(cell: Cell) -> Self {
        let right = Self::unit(cell, 4).shifted(1.0);
        Self::unit(cell, 4)
            .beside(right)
            .joined(|[_, y, _]| y < 0.7)
    }

    fn cell_by_cell(mut self) -> Self {
        let shared = std::mem::take(&mut self.points);
        for vertex in self.cells.iter_mut().flatten() {
            self.points.push(shared[*vertex]);
            *vertex = self.points.len() - 1;
        }
        self
    }

    fn code(&self, codes: [u8; 5]) -> u8 {
        codes[CELLS.iter().position(|&cell| cell == self.cell).unwrap()]
    }

    fn gmsh(&self, print: Printer) -> String {
        let mut text = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n",
            self.points.len()
        );
        for (tag, point) in (1..).zip(&self.points) {
            text += &format!("{tag} {}\n", point.map(print).join(" "));
        }
        text += &format!("$EndNodes\n$Elements\n{}\n", self.cells.len());
        for (tag, cell) in (1..).zip(&self.cells) {
            let nodes = words(cell.iter().map(|v| v + 1));
            text += &format!("{tag} {} 0 {nodes}\n", self.code([1, 2, 3, 4, 5]));
        }
        text + "$EndElements\n"
    }

    fn piece(&self, print: Printer, extra: &str) -> String {
        let code = self.code([3, 5, 9, 10, 12]);
        piece(&self.points, print, &self.cells, code, extra)
    }

    /// As a Gmsh file and as a VTU file.
    fn files(&self, print: Printer) -> [MeshFile; 2] {
        [parse(&self.gmsh(print)), vtu(&self.piece(print, ""))]
    }
}

fn turn(cell: Cell, [x, y, z]: Point) -> Point {
    let (sin, cos) = 0.5f64.sin_cos();
    let along = sin * x + cos * y;
    match cell.dimension() {
        1 => [1.0 + cos * x, 0.0, 0.0],
        2 => [1.0 + cos * x - sin * y, 1.0 + along, 0.0],
        _ => [
            1.0 + cos * x - sin * y,
            cos * along - sin * z,
            sin * along + cos * z,
        ],
    }
}

fn words(items: impl IntoIterator<Item = impl ToString>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string() + " ")
        .collect()
}

fn array(name: &str, items: impl IntoIterator<Item = impl ToString>) -> String {
    format!(
        "<DataArray Name=\"{name}\" format=\"ascii\">{}</DataArray>",
        words(items)
    )
}

fn piece(points: &[Point], print: Printer, cells: &[Vec<usize>], code: u8, extra: &str) -> String {
    format!(
        "<Piece><Points>{}</Points><Cells>{}{}{}</Cells>{extra}</Piece>",
        array("Points", points.iter().flat_map(|point| point.map(print))),
        array("connectivity", cells.concat()),
        array("offsets", (1..=cells.len()).map(|c| c * cells[0].len())),
        array("types", cells.iter().map(|_| code)),
    )
}

fn parse(text: &str) -> MeshFile {
    MeshFile::parse("part", text.as_bytes()).unwrap()
}

fn vtu(pieces: &str) -> MeshFile {
    parse(&format!(
        "<VTKFile type=\"UnstructuredGrid\"><UnstructuredGrid>{pieces}</UnstructuredGrid></VTKFile>"
    ))
}

#[track_caller]
fn assert_warns(file: &MeshFile, expected: &[&str]) {
    let warnings = file.warnings();
    let agree = warnings.len() == expected.len()
        && warnings
            .iter()
            .zip(expected)
            .all(|(warning, text)| warning.contains(text));
    assert!(
        agree,
        "{:?}: {warnings:?} are not {expected:?}",
        file.cell_counts()
    );
}

/// The text of the VTU file of a solution that cuts each cell up.
fn saved(mesh: &Mesh) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    let space = element(
        "lagrange",
        mesh.cell(),
        if mesh.cell() == Hexahedron { 2 } else { 3 },
    );
    let problem = Problem::weak_form("u * v")
        .linear("v")
        .field("u", "v", &space);
    problem.solve(mesh).unwrap().write_vtu(&file).unwrap();
    std::fs::read_to_string(&file).unwrap()
}

fn through_gmsh(mesh: &Mesh) -> Mesh {
    let file = tempfile::NamedTempFile::new().unwrap();
    mesh.write_gmsh(&file).unwrap();
    Mesh::read(&file).unwrap()
}

#[test]
fn rounded_boxes_are_affine_and_hold_the_points_of_their_boundary() {
    let printers: [Printer; 5] = [
        SIX_DIGITS,
        |x| format!("{x:.4}"),
        |x| (x as f32).to_string(),
        |x| f64::from(x as f32).to_string(),
        |x| format!("{:.8e}", x as f32),
    ];
    for cell in [Quadrilateral, Hexahedron] {
        let part = Part::unit(cell, 3).turned().shifted(30.0);
        let problem = Problem::weak_form("u * v").linear("y * v").field(
            "u",
            "v",
            &element("lagrange", cell, 1),
        );
        for file in printers.into_iter().flat_map(|print| part.files(print)) {
            assert_warns(&file, &[]);
            let solution = problem.solve(&file.into_mesh().unwrap()).unwrap();
            for &point in &part.points {
                assert_near(&solution.evaluate("u", point).unwrap(), &[point[1]], 1e-3);
            }
            let [x, y, z] = turn(cell, [-0.003, 0.5, 0.5]);
            assert_refused(solution.evaluate("u", [x + 30.0, y, z]), "outside");
        }
        // New points have all their digits, so the files must state the rounding.
        let mesh = parse(&part.gmsh(SIX_DIGITS)).into_mesh().unwrap();
        let refined = through_gmsh(&mesh.refine_uniformly(1).unwrap());
        let sampled = parse(&saved(&mesh)).into_mesh().unwrap();
        assert_near(&[refined.volume(), sampled.volume()], &[1.0; 2], 1e-3);
    }
}

#[test]
fn short_numbers_do_not_excuse_a_box_that_is_not_affine() {
    for cell in [Quadrilateral, Hexahedron] {
        for (origin, step) in [(0.0, 0.1), (0.0, 0.001), (1e6, 0.1)] {
            let mut part = Part::unit(cell, 2).shifted(origin);
            part.points[4][0] += step;
            for file in part.files(EXACT) {
                // An affine cell would not hold the moved corner, and the faces would not close.
                let mesh = file.into_mesh().unwrap();
                let flux = measure(&mesh, &format!("(x - {origin}) * n[0] * ds"));
                assert_near(&[flux], &[mesh.volume()], 1e-8);
                if cell == Hexahedron {
                    assert_refused(
                        unisolve::Space::new(&mesh, &element("brinkman-box", cell, 2)),
                        "is not affine",
                    );
                }
            }
        }
    }
}

#[test]
fn rounding_neither_bends_an_edge_nor_lifts_a_plane() {
    let nodes = [
        [0.0, 0.0],
        [1.0, 0.0],
        [0.0, 1.0],
        [0.5, 0.0],
        [0.5, 0.5],
        [0.0, 0.5],
    ];
    let mut points = nodes.map(|[x, y]| turn(Triangle, [x, y, 0.0]));
    points.iter_mut().for_each(|point| point[2] = 1.333_334_9);
    points[0][2] = 1.333_335_1;
    let file = vtu(&piece(&points, SIX_DIGITS, &[(0..6).collect()], 22, ""));
    assert_warns(&file, &[]);
    assert_near(&[file.into_mesh().unwrap().volume()], &[0.5], 1e-4);
}

#[test]
fn bezier_cells_are_read_like_lagrange_cells() {
    let corners = [[0, 0], [3, 0], [0, 3]];
    let others = [[1, 0], [2, 0], [2, 1], [1, 2], [0, 2], [0, 1], [1, 1]];
    let nodes = corners.into_iter().chain(others);
    let mut points: Vec<Point> = nodes.map(|[x, y]| [x, y, 0].map(f64::from)).collect();
    let file = |points: &[Point], code| vtu(&piece(points, EXACT, &[(0..10).collect()], code, ""));
    assert_warns(&file(&points, 76), &[]);
    points[8][0] = -0.2;
    for code in [69, 76] {
        // A node's function has the mean 3/8 along its edge, and a control point's 1/4.
        let bulge = 0.2 * 3.0 * if code == 69 { 0.375 } else { 0.25 };
        assert_near(
            &[file(&points, code).into_mesh().unwrap().volume()],
            &[4.5 + bulge],
            1e-12,
        );
    }
    for (cell, code) in CELLS.into_iter().zip(75..) {
        let part = Part::unit(cell, 2);
        let mesh = vtu(&piece(&part.points, EXACT, &part.cells, code, ""))
            .into_mesh()
            .unwrap();
        assert_eq!(mesh.cell(), cell);
        assert_near(&[mesh.volume()], &[1.0], 1e-14);
    }
}

#[test]
fn parts_that_touch_or_overlap_are_named_with_their_place() {
    for cell in CELLS {
        let block = |n| Part::unit(cell, n);
        let island = block(2)
            .moved(|point| point.map(|x| 0.01 * x))
            .moved(|point| {
                let offset = [0.31, 0.17, 0.07];
                std::array::from_fn(|axis| {
                    point[axis]
                        + if axis < cell.dimension() {
                            offset[axis]
                        } else {
                            0.0
                        }
                })
            });
        let finer = block(2).beside(block(4).shifted(1.0));
        let mut cases = vec![
            (block(2).beside(block(2).shifted(1.0)), "coincide"),
            (block(2).beside(block(3).shifted(0.6)), "overlaps"),
            (block(2).beside(block(2)), "overlaps"),
            (block(2).beside(island), "overlaps"),
        ];
        if cell != Interval {
            cases.push((block(2).beside(block(3).shifted(1.0)), "hanging node"));
            cases.push((finer.joined(|_| false), "hanging node"));
        }
        let apart = block(2).beside(block(3).shifted(1.002));
        for print in [EXACT, SIX_DIGITS] {
            for (part, expected) in &cases {
                for file in part.clone().turned().files(print) {
                    let warnings = file.warnings();
                    assert!(
                        warnings
                            .first()
                            .is_some_and(|first| first.contains(expected)),
                        "{cell} {expected}: {warnings:?}"
                    );
                }
            }
            apart
                .clone()
                .turned()
                .files(print)
                .iter()
                .for_each(|file| assert_warns(file, &[]));
        }
    }
    let unjoined = Part::unit(Interval, 2).beside(Part::unit(Interval, 2).shifted(1.0));
    assert_warns(
        &parse(&unjoined.gmsh(EXACT)),
        &["and cell 3 have distinct vertices that coincide at (1)"],
    );

    // Two cubes share their vertices, but cut the square between them along different diagonals.
    let mirrored = Part::unit(Tetrahedron, 1).moved(|[x, y, z]| [x + 1.0, 1.0 - y, z]);
    let crossed = Part::unit(Tetrahedron, 1)
        .beside(mirrored)
        .joined(|_| false);
    assert_warns(
        &parse(&crossed.gmsh(EXACT)),
        &["facets that do not match at (1, "],
    );
}

#[test]
fn graded_and_thin_cells_give_no_warning() {
    for cell in CELLS {
        let graded = Part::unit(cell, 6).moved(|point| point.map(|x| x.powi(6)));
        let thin = Part::unit(cell, 4)
            .moved(|[x, y, z]| [1e-7 * x, y, z])
            .turned();
        for file in graded
            .files(SIX_DIGITS)
            .into_iter()
            .chain(thin.files(EXACT))
        {
            assert_warns(&file, &[]);
            file.into_mesh().unwrap();
        }
    }
}

#[test]
fn a_slit_stays_open_in_one_piece_in_two_and_in_what_we_write() {
    for cell in CELLS {
        let part = Part::slit(cell);
        let [mesh, from_vtu] = part.files(EXACT).map(|file| file.into_mesh().unwrap());
        let mut meshes = vec![from_vtu, parse(&saved(&mesh)).into_mesh().unwrap()];
        if cell != Interval {
            let half = |lower: bool| {
                let mut half = part.clone();
                half.cells
                    .retain(|cell| cell.iter().any(|&v| part.points[v][1] < 0.4) == lower);
                half.piece(EXACT, "")
            };
            meshes.push(vtu(&(half(true) + &half(false))).into_mesh().unwrap());
        }
        let boundary = [4.0, 7.5, 11.5][cell.dimension() - 1];
        for mesh in &meshes {
            assert_near(&[measure(mesh, "ds")], &[boundary], 1e-11);
        }
    }
}

#[test]
fn cells_with_points_of_their_own_are_joined() {
    let mut rng = fastrand::Rng::with_seed(1);
    for cell in CELLS {
        let jiggle = |point: Point| point.map(|x| x * (1.0 + 4e-16 * rng.f64()));
        let loose = Part::unit(cell, 3).turned().cell_by_cell().moved(jiggle);
        let file = vtu(&loose.piece(EXACT, ""));
        assert_warns(&file, &[]);
        assert_eq!(file.vertex_count(), 4usize.pow(cell.dimension() as u32));

        // Solutions were once written without the labels of their vertices.
        let mesh = irregular(cell, 2, 1);
        let file = parse(&saved(&mesh).replace("unisolve:vertex", "other"));
        assert_warns(&file, &[]);
        assert_near(
            &[measure(&file.into_mesh().unwrap(), "ds")],
            &[measure(&mesh, "ds")],
            1e-11,
        );
    }
}

#[test]
fn region_zero_is_a_region() {
    let part = Part::unit(Interval, 4);
    for name in ["MaterialIds", "CellEntityIds", "region", "gmsh:physical"] {
        let data = format!("<CellData>{}</CellData>", array(name, [0, 1, 1, -1]));
        let mesh = vtu(&part.piece(EXACT, &data)).into_mesh().unwrap();
        let sampled = parse(&saved(&mesh)).into_mesh().unwrap();
        for mesh in [
            mesh.refine_uniformly(1).unwrap(),
            through_gmsh(&mesh),
            sampled,
        ] {
            assert_near(
                &["dx(0)", "dx(1)"].map(|form| measure(&mesh, form)),
                &[0.25, 0.5],
                1e-14,
            );
        }
    }
    assert_eq!(parse(&saved(&unit(Interval, 2))).groups(), []);
}

#[test]
fn regions_that_overlap_read_back_with_their_names() {
    let part = Part::unit(Interval, 4);
    let mesh = MeshBuilder::new(part.points)
        .add_cells(Interval, part.cells)
        .add_region(3, "a <\"&> b", [0, 1, 3])
        .add_region(5, None, [1])
        .build()
        .unwrap();
    let again = parse(&saved(&mesh)).into_mesh().unwrap();
    assert!(again.groups().eq(mesh.groups()));
    assert_near(
        &["dx(3)", "dx(5)"].map(|form| measure(&again, form)),
        &[0.75, 0.25],
        1e-14,
    );
}

#[test]
fn the_files_of_all_partitions_are_one_mesh() {
    let folder = root().join("tests/formats/partitions");
    let whole = MeshFile::read(folder.join("whole.msh")).unwrap();
    for name in ["binary.msh", "text.msh"] {
        let joined = MeshFile::read(folder.join(name)).unwrap();
        assert_eq!(joined.groups(), whole.groups());
        assert_eq!(joined.vertex_count(), whole.vertex_count());
        assert_near(&[joined.volume()], &[whole.volume()], 1e-12);
        assert_warns(&joined, &[]);
    }
    for (sources, reason) in [
        (["text_1.msh", "text_2.msh"], "one of 3 partitions"),
        (["whole.msh", "whole.msh"], "a whole mesh"),
    ] {
        let copies = tempfile::tempdir().unwrap();
        for (number, source) in (1..).zip(sources) {
            std::fs::copy(
                folder.join(source),
                copies.path().join(format!("a_{number}.msh")),
            )
            .unwrap();
        }
        let error = MeshFile::read(copies.path().join("a.msh"))
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("a_1.msh") && error.contains(reason),
            "{error}"
        );
    }
}

#[test]
fn a_file_that_holds_less_than_its_geometry_says_so() {
    let read = |name: &str| MeshFile::read(root().join("tests/meshes/partial").join(name)).unwrap();
    assert_warns(&read("face-4.0-text.msh"), &["the geometry has a volume"]);
    assert_warns(&read("face-4.1-binary.msh"), &["the geometry has a volume"]);
    assert_warns(&read("split-2.2-text_1.msh"), &["partition 1 alone"]);
    assert_warns(&read("split-2.2-binary_2.msh"), &["partition 2 alone"]);
    assert_warns(&read("split-4.0-text_1.msh"), &["only 1 of 2 partitions"]);
    assert_warns(&read("split-4.1-binary_2.msh"), &["only 1 of 2 partitions"]);
    // Version 2 does not list the geometry, so only the use of the group shows the mistake.
    let face = read("face-2.2-text.msh").into_mesh().unwrap();
    let problem =
        Problem::weak_form("u * v * ds(floor)").field("u", "v", &element("lagrange", Triangle, 1));
    assert_refused(problem.solve(&face).map(drop), "`floor` is a region");

    let blocks = std::fs::read_to_string(root().join("tests/meshes/blocks-4.1-text.msh")).unwrap();
    let one_more = blocks
        .replace("12 20 11 2\n", "12 20 11 3\n")
        .replace("$EndEntities", "9 0 0 0 1 1 1 0 0\n$EndEntities");
    assert_warns(
        &parse(&one_more),
        &["volume 9 of the geometry has no cells"],
    );
    assert_warns(
        &parse(&(blocks.clone() + "$Periodic\n1\n2 1 2\n0\n0\n$EndPeriodic\n")),
        &["$Periodic"],
    );
    assert_warns(&parse(&(blocks + "$Periodic\n0\n$EndPeriodic\n")), &[]);

    let ghosts = format!("<CellData>{}</CellData>", array("vtkGhostType", [0, 0, 1]));
    assert_warns(
        &vtu(&Part::unit(Interval, 3).piece(EXACT, &ghosts)),
        &["one partition"],
    );
}
