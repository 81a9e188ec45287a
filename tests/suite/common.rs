//! What several tests need.

use std::path::{Path, PathBuf};
use unisolve::{
    Cell, Element, Error, Family, Function, Mesh, Point, Problem, Result, Shape, Solution, Space,
    Study,
};
use unisolve_elements::prelude::*;

pub const SMOOTH: &str = "[sin(y) * sin(z), sin(z) * sin(x), sin(x) * sin(y)]";

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// The files of a folder of the repository that have the given ending.
pub fn files(folder: &str, ending: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = root()
        .join(folder)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| path.to_string_lossy().ends_with(ending));
    paths.sort();
    assert!(!paths.is_empty(), "{folder} has no {ending} files");
    paths
}

pub fn element(name: &str, cell: Cell, degree: usize) -> Element {
    Family::named(name).unwrap().element(cell, degree).unwrap()
}

/// The family of a spec given as text.
pub fn family(text: &str) -> Result<Family> {
    let file = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    Family::read(&file)
}

/// A spec of the catalogue with some text replaced.
pub fn edited(name: &str, edits: &[(&str, &str)]) -> Family {
    let edit = |text: String, (old, new): &(&str, &str)| {
        assert!(text.contains(old), "{name} has no {old:?}");
        text.replace(old, new)
    };
    family(&edits.iter().fold(
        Family::named(name).unwrap().spec().source.text().to_owned(),
        edit,
    ))
    .unwrap()
}

/// The unit interval, square or cube.
pub fn unit(cell: Cell, n: usize) -> Mesh {
    [Shape::Interval, Shape::Square, Shape::Cube][cell.dimension() - 1]
        .mesh(cell, n)
        .unwrap()
}

/// The reference vertices in the order of Gmsh and VTK.
pub fn file_order(cell: Cell) -> &'static [usize] {
    let order: &[usize] = match cell {
        Cell::Quadrilateral | Cell::Hexahedron => &[0, 1, 3, 2, 4, 5, 7, 6],
        Cell::Pyramid => &[1, 3, 4, 2, 0],
        _ => &[0, 1, 2, 3, 4, 5],
    };
    &order[..cell.vertex_count()]
}

/// The value of an integral that involves only the mesh.
pub fn measure(mesh: &Mesh, form: &str) -> f64 {
    let space = Space::new(mesh, &element("discontinuous", mesh.cell(), 0)).unwrap();
    let one = Function::interpolate(&space, 1.0).unwrap();
    one.integrate(form).unwrap()
}

/// The families of the de Rham complex, each with the derivative that it has.
pub const DE_RHAM: [(&str, &str); 3] = [
    ("lagrange", "grad"),
    ("nedelec", "curl"),
    ("raviart-thomas", "div"),
];

/// The problem D* D u + u = f, whose load comes from its exact solution.
pub fn helmholtz(element: &Element, derivative: &str, exact: &str) -> Problem {
    let form = format!("inner({derivative}(u), {derivative}(v)) + inner(u, v)");
    let problem = Problem::weak_form(&form).field("u", "v", element);
    problem.exact("u", exact)
}

/// The cells of `mesh` that `keep` takes by their centres, moved by `place`, with points and corners in random order.
pub fn rebuilt(
    mesh: &Mesh,
    seed: u64,
    keep: impl Fn(Point) -> bool,
    mut place: impl FnMut(Point) -> Point,
) -> Mesh {
    let cell = mesh.cell();
    let mut rng = fastrand::Rng::with_seed(seed);
    let centre = |c: usize| {
        [0, 1, 2].map(|axis| {
            mesh.corners(c).map(|corner| corner[axis]).sum::<f64>() / cell.vertex_count() as f64
        })
    };
    let cells: Vec<Vec<Point>> = (0..mesh.cell_count())
        .filter(|&c| keep(centre(c)))
        .map(|c| mesh.corners(c).collect())
        .collect();
    let mut points = cells.concat();
    points.sort_by(|a, b| a.partial_cmp(b).unwrap());
    points.dedup();
    let mut numbers: Vec<usize> = (0..points.len()).collect();
    rng.shuffle(&mut numbers);
    let mut placed = points.clone();
    numbers
        .iter()
        .zip(&points)
        .for_each(|(&number, &point)| placed[number] = place(point));
    let mut listed = Vec::new();
    for corners in cells {
        let order = rng.choice(cell.symmetries()).unwrap();
        let number = |corner: Point| numbers[points.partition_point(|point| *point < corner)];
        listed.extend(file_order(cell).iter().map(|&v| number(corners[order[v]])));
    }
    Mesh::new(cell, placed, &listed).unwrap()
}

/// A mesh with no two cells congruent: jiggled simplices, or graded and sheared boxes.
pub fn irregular(cell: Cell, n: usize, seed: u64) -> Mesh {
    let mut rng = fastrand::Rng::with_seed(seed);
    rebuilt(
        &unit(cell, n),
        seed,
        |_| true,
        |point| {
            let [x, y, z] = [0, 1, 2].map(|axis| match (point[axis], cell.is_simplex()) {
                (end @ (0.0 | 1.0), _) => end,
                (inner, true) => inner + (rng.f64() - 0.5) * 0.3 / n as f64,
                (inner, false) => inner + (0.1 + 0.1 * axis as f64) * inner * (1.0 - inner),
            });
            [x + 0.2 * y, 0.9 * y + 0.1 * z, 1.1 * z]
        },
    )
}

/// Boxes of which none is affine.
pub fn warped(cell: Cell, n: usize) -> Mesh {
    let place = |[x, y, z]: Point| {
        [
            x + 0.2 * x * y * (1.0 + z),
            y - 0.15 * x * x * y,
            z * (1.0 + 0.3 * x * y),
        ]
    };
    rebuilt(&unit(cell, n), 5, |_| true, place)
}

/// The result of some work on a given number of threads.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.unwrap().install(work)
}

/// The unit cube of 3³ boxes without those at whose centres `inside` holds of the distances from the middle.
pub fn hollow(cell: Cell, inside: fn([bool; 3]) -> bool) -> Mesh {
    rebuilt(
        &unit(cell, 3),
        1,
        |centre| !inside(centre.map(|x| (x - 0.5).abs() < 1.0 / 6.0)),
        |point| point,
    )
}

pub fn error(solution: &Solution, norm: &str) -> f64 {
    solution
        .errors()
        .iter()
        .find(|found| found.name == norm)
        .unwrap()
        .absolute
}

/// The rate of each error between two solutions whose meshes differ by the given factor in h.
pub fn rates(coarse: &Solution, fine: &Solution, factor: f64) -> Vec<f64> {
    coarse
        .errors()
        .iter()
        .zip(fine.errors())
        .map(|(coarse, fine)| (coarse.absolute / fine.absolute).log(factor))
        .collect()
}

#[track_caller]
pub fn assert_rates(problem: &Problem, cell: Cell, [coarse, fine]: [usize; 2], expected: &[f64]) {
    let [first, second] = [coarse, fine].map(|n| problem.solve(&unit(cell, n)).unwrap());
    // On such coarse meshes a rate may still be above its limit, but hardly below.
    let expected: Vec<f64> = expected.iter().map(|rate| rate + 0.15).collect();
    assert_near(
        &rates(&first, &second, fine as f64 / coarse as f64)[..expected.len()],
        &expected,
        0.35,
    );
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.len() == expected.len()
        && found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{found:?} is not within {tolerance} of {expected:?}");
}

/// The distance in L² between the fields `u` of two solutions on one mesh, over the norm of the first.
pub fn distance(a: &Solution, b: &Solution) -> f64 {
    gap(a.field("u").unwrap(), b.field("u").unwrap())
}

/// The distance in L² between two functions in one space, over the norm of the first.
pub fn gap(a: &unisolve::Function, b: &unisolve::Function) -> f64 {
    let difference = a
        .coefficients()
        .iter()
        .zip(b.coefficients())
        .map(|(a, b)| a - b)
        .collect();
    let square = |function: &unisolve::Function| function.integrate("norm2(u)").unwrap();
    (square(&unisolve::Function::new(a.space(), difference).unwrap()) / square(a)).sqrt()
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, expected: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(
        message.contains(expected),
        "{expected:?} is not in: {message}"
    );
}

/// The solutions of a problem file, until `enough` holds of one.
pub fn solve_file(path: &Path, enough: impl Fn(&Solution) -> bool) -> Vec<Solution> {
    let mut solutions = Vec::new();
    let outcome = Study::read(path).unwrap().solve(|solution| {
        solutions.push(solution.clone());
        if enough(solution) {
            Err(Error::new("enough"))
        } else {
            Ok(())
        }
    });
    assert!(
        outcome.is_ok() || solutions.last().is_some_and(enough),
        "{outcome:?}"
    );
    solutions
}
