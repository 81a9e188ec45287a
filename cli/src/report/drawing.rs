//! SVG pictures of a reference cell: where its degrees of freedom are, and what its basis functions look like.

use std::{collections::BTreeSet, fmt::Write};
use unisolve::{
    Cell, Entity, Point,
    inspect::{ExactBasis, ExactFunction},
};

/// For the degrees of freedom on vertices, edges, faces, and the inside of a 3D cell.
pub const COLOURS: [&str; 4] = ["#1c2430", "#0072b2", "#d55e00", "#009e73"];

/// How things are drawn is said in attributes, so that a picture needs no style sheet in a notebook.
const EDGE: &str = r##"class="edge" stroke="#1c2430" stroke-width="1.2""##;
const HIDDEN_EDGE: &str =
    r##"class="hidden" stroke="#66707e" stroke-width=".8" stroke-dasharray="3 3""##;
const COUNT: &str = r##"fill="#fff" font-family="system-ui, sans-serif" font-size="10" font-weight="600" text-anchor="middle" dominant-baseline="central""##;

/// A parallel projection that fits the cell into a square of side 200.
struct View {
    cell: Cell,
    scale: f64,
    centre: [f64; 2],
}

fn vertex(cell: Cell, v: usize) -> Point {
    cell.reference_vertices()[v]
}

fn centre(cell: Cell, entity: Entity) -> Point {
    let vertices = cell.vertices_of(entity);
    [0, 1, 2].map(|axis| {
        vertices.iter().map(|&v| vertex(cell, v)[axis]).sum::<f64>() / vertices.len() as f64
    })
}

impl View {
    fn new(cell: Cell) -> Self {
        let raw = Self {
            cell,
            scale: 1.0,
            centre: [0.0; 2],
        };
        let extent = |axis: usize| {
            let values = (0..cell.vertex_count()).map(|v| raw.direction(vertex(cell, v))[axis]);
            (
                values.clone().fold(f64::MAX, f64::min),
                values.fold(f64::MIN, f64::max),
            )
        };
        let x = extent(0);
        let y = extent(1);
        Self {
            cell,
            scale: 164.0 / (x.1 - x.0).max(y.1 - y.0),
            centre: [(x.0 + x.1) / 2.0, (y.0 + y.1) / 2.0],
        }
    }

    /// In 3D the view is from the octant that hides vertex 0.
    fn direction(&self, [x, y, z]: Point) -> [f64; 2] {
        if self.cell.dimension() < 3 {
            [x, -y]
        } else {
            [0.92 * y - 0.5 * x, 0.42 * x + 0.17 * y - 0.95 * z]
        }
    }

    fn at(&self, point: Point) -> [f64; 2] {
        [0, 1].map(|axis| 100.0 + self.scale * (self.direction(point)[axis] - self.centre[axis]))
    }

    /// The edges of some subcells, if there are several.
    fn split(&self, subcells: &[Vec<Point>]) -> String {
        let mut lines = BTreeSet::new();
        for vertices in subcells.iter().filter(|_| subcells.len() > 1) {
            for edge in self.cell.entities(1) {
                let [[x1, y1], [x2, y2]] =
                    [0, 1].map(|end| self.at(vertices[self.cell.vertices_of(edge)[end]]));
                lines.insert(format!(
                    r#"<line class="split" x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#
                ));
            }
        }
        lines.into_iter().collect()
    }

    /// A picture with the cell's edges between `below` and `above`.
    fn picture(&self, label: &str, below: &str, above: &str) -> String {
        let mut edges = String::new();
        for edge in self.cell.entities(1) {
            let edge = self.cell.vertices_of(edge);
            let [[x1, y1], [x2, y2]] = [0, 1].map(|end| self.at(vertex(self.cell, edge[end])));
            let style = if self.cell.dimension() == 3 && edge[0] == 0 {
                HIDDEN_EDGE
            } else {
                EDGE
            };
            let _ = write!(
                edges,
                r#"<line {style} x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#
            );
        }
        format!(
            r#"<svg viewBox="0 0 200 200" stroke-linecap="round" role="img" aria-label="{label}">{below}{edges}{above}</svg>"#
        )
    }
}

/// The cell as SVG, with a disc on each entity that has degrees of freedom, and their number in it.
pub fn dof_picture(cell: Cell, dofs_on: impl Fn(Entity) -> usize) -> String {
    let view = View::new(cell);
    let mut discs = String::new();
    for entity in cell.all_entities().filter(|&entity| dofs_on(entity) > 0) {
        let [x, y] = view.at(centre(cell, entity));
        let count = dofs_on(entity);
        let colour = COLOURS[entity.dimension];
        let behind =
            cell.dimension() == 3 && entity.dimension < 3 && cell.vertices_of(entity)[0] == 0;
        let opacity = if behind { 0.55 } else { 1.0 };
        let _ = write!(
            discs,
            r#"<g class="dof" opacity="{opacity}"><circle cx="{x:.1}" cy="{y:.1}" r="8" fill="{colour}"/><text x="{x:.1}" y="{y:.1}" {COUNT}>{count}</text></g>"#
        );
    }
    view.picture("The degrees of freedom on the cell", "", &discs)
}

/// The points of a grid in the cell.
fn lattice(cell: Cell, divisions: usize) -> Vec<Point> {
    let n = divisions + 1;
    let indices = (0..n.pow(cell.dimension() as u32))
        .map(|at| [at % n, at / n % n, at / (n * n)])
        .filter(|&[i, j, l]| match cell {
            Cell::Prism => i + j <= divisions,
            Cell::Pyramid => i.max(j) <= l,
            _ => !cell.is_simplex() || i + j + l <= divisions,
        });
    let first = vertex(cell, 0);
    let side = 1.0 - first[0];
    indices
        .map(|index| {
            [0, 1, 2].map(|axis| first[axis] + index[axis] as f64 * side / divisions as f64)
        })
        .collect()
}

/// Arrows for a vector field. For a scalar, or a tensor's size, discs: blue where positive and orange where negative.
/// The edges of a macro element's subcells are drawn over them.
pub fn function(cell: Cell, basis: &ExactBasis, function: &ExactFunction) -> String {
    let shape = basis.value_shape();
    let view = View::new(cell);
    let d = cell.dimension();
    let is_vector = shape == [d] && d > 1;
    let divisions = [
        0,
        24,
        if is_vector { 10 } else { 16 },
        if cell.is_simplex() { 7 } else { 4 },
    ][d];
    let size = |components: &[f64]| components.iter().map(|x| x * x).sum::<f64>().sqrt();
    let points = lattice(cell, divisions);
    let values = function.values_at(&points);
    let largest = values
        .iter()
        .map(|value| size(value))
        .fold(f64::MIN_POSITIVE, f64::max);
    let mut marks = String::new();
    for (point, components) in points.iter().zip(&values) {
        if size(components) <= 0.03 * largest {
            continue;
        }
        let [x, y] = view.at(*point);
        if is_vector {
            let [dx, dy] = view.direction(
                [0, 1, 2].map(|axis| components.get(axis).map_or(0.0, |c| 17.0 * c / largest)),
            );
            let barb =
                |side: f64| format!("{:.1} {:.1}", -0.3 * dx + side * dy, -0.3 * dy - side * dx);
            let _ = write!(
                marks,
                "M{x:.1} {y:.1}l{dx:.1} {dy:.1}l{}M{:.1} {:.1}l{}",
                barb(0.15),
                x + dx,
                y + dy,
                barb(-0.15)
            );
        } else {
            let radius = 5.0 * (size(components) / largest).sqrt();
            let colour = match components[..] {
                [only] if only < 0.0 => COLOURS[2],
                _ => COLOURS[1],
            };
            let _ = write!(
                marks,
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" fill="{colour}" opacity=".8"/>"#
            );
        }
    }
    view.picture(
        "A basis function",
        &if is_vector {
            format!(r#"<path class="arrow" d="{marks}"/>"#)
        } else {
            marks
        },
        &view.split(&basis.subcells()),
    )
}
