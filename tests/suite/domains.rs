//! Round and turned domains, made from the built-in shapes so that they keep their groups.

use crate::common::unit;
use unisolve::{Cell, Mesh, Point, Shape};

/// The mesh with each point moved by `place`, and saved with the given significant digits.
pub fn saved(mesh: &Mesh, digits: usize, place: impl Fn(Point) -> Point) -> Mesh {
    let file = tempfile::NamedTempFile::new().unwrap();
    mesh.write_gmsh(&file).unwrap();
    let text = std::fs::read_to_string(&file).unwrap();
    let (head, rest) = text.split_once("$Nodes\n").unwrap();
    let (nodes, tail) = rest.split_once("$EndNodes").unwrap();
    let moved = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [number, x, y, z] => {
            let point = place([x, y, z].map(|word| word.parse().unwrap()));
            format!(
                "{number} {}\n",
                point.map(|x| format!("{x:.*e}", digits - 1)).join(" ")
            )
        }
        _ => format!("{line}\n"),
    };
    let nodes: String = nodes.lines().map(moved).collect();
    std::fs::write(&file, format!("{head}$Nodes\n{nodes}$EndNodes{tail}")).unwrap();
    Mesh::read(&file).unwrap()
}

pub fn moved(mesh: &Mesh, place: impl Fn(Point) -> Point) -> Mesh {
    saved(mesh, 17, place)
}

/// Takes the unit square or cube of the first `d` coordinates to the unit ball, with uneven steps along its wall.
fn rounded(point: Point, d: usize) -> Point {
    let centred = point.map(|x| 2.0 * x - 1.0);
    let radius = centred[..d].iter().fold(0.0, |most, x| x.abs().max(most));
    let length = centred[..d]
        .iter()
        .map(|x| x * x)
        .sum::<f64>()
        .sqrt()
        .max(1e-300);
    std::array::from_fn(|i| {
        if i < d {
            centred[i] * radius / length
        } else {
            point[i]
        }
    })
}

pub fn disk(n: usize) -> Mesh {
    moved(&unit(Cell::Triangle, n), |point| rounded(point, 2))
}

pub fn ball(n: usize) -> Mesh {
    moved(&unit(Cell::Tetrahedron, n), |point| rounded(point, 3))
}

/// Between the radii ½, which is the group `inner`, and 1.
pub fn ring(n: usize) -> Mesh {
    moved(
        &Shape::SquareWithHole.mesh(Cell::Triangle, n).unwrap(),
        |point| rounded(point, 2),
    )
}

/// Of radius 1, from `bottom` at z = 0 to `top` at z = 1. The two ends are different polygons.
pub fn pipe(n: usize) -> Mesh {
    let uneven = |x: f64, z: f64| x + 0.5 * z * x * (1.0 - x);
    moved(&unit(Cell::Tetrahedron, n), |[x, y, z]| {
        rounded([uneven(x, z), uneven(y, z), z], 2)
    })
}

/// Turns the plane by half a radian, and moves it off the origin.
pub fn turn([x, y, z]: Point) -> Point {
    let (sin, cos) = 0.5f64.sin_cos();
    [1.0 + cos * x - sin * y, 1.0 + sin * x + cos * y, z]
}
