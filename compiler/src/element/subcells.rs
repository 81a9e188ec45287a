//! The subcells of a macro element in floating point: which one holds a point, and how they cut a cell or a facet.

use super::data::Site;
use crate::cell::{Cell, CellGeometry, CellTopology};
use crate::exact::{Monomial, to_f64};

/// A point this close to a subcell's facet, as a share of its height, lies on it.
const ON_FACET: f64 = 1e-13;

type Point = [f64; 3];

fn cross(a: Point, b: Point) -> Point {
    [0, 1, 2].map(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

impl Site {
    /// The whole of a reference cell.
    pub fn whole(cell: Cell) -> Self {
        Self::from(&cell.chart_of(cell.interior()))
    }

    fn through(cell: Cell, vertices: &[Point]) -> Self {
        let side = cell.side() as f64;
        let tangent = |axis: usize| match axis < cell.dimension() {
            true => {
                [0, 1, 2].map(|i| (vertices[cell.axis_edge(axis)[1]][i] - vertices[0][i]) / side)
            }
            false => [0.0; 3],
        };
        let from_first = Self {
            cell,
            origin: vertices[0],
            tangents: [0, 1, 2].map(tangent),
        };
        Self {
            origin: from_first.point(cell.vertex(0).map(|x| -x as f64)),
            ..from_first
        }
    }

    /// The images of the vertices.
    pub fn vertices(&self) -> Vec<Point> {
        self.cell
            .reference_vertices()
            .into_iter()
            .map(|vertex| self.point(vertex))
            .collect()
    }

    /// The tangents, padded by the identity, of a site that has the dimension of its space.
    fn axes(&self) -> [Point; 3] {
        [0, 1, 2].map(|a| {
            if a < self.cell.dimension() {
                self.tangents[a]
            } else {
                [0, 1, 2].map(|i| f64::from(i == a))
            }
        })
    }

    /// The determinant of such a site's map.
    pub fn determinant(&self) -> f64 {
        let [a, b, c] = self.axes();
        dot(a, cross(b, c))
    }
}

/// An affine function that is 0 on a facet of a subcell and 1 at the vertices off it.
#[derive(Clone, Copy, Debug)]
struct Height {
    origin: Point,
    constant: f64,
    gradient: Point,
}

impl Height {
    fn at(self, point: Point) -> f64 {
        self.constant + dot(self.gradient, [0, 1, 2].map(|i| point[i] - self.origin[i]))
    }
}

/// The subcells of one split.
#[derive(Clone, Debug)]
pub struct Subcells {
    /// For each, one for each facet.
    heights: Vec<Vec<Height>>,
}

impl Subcells {
    /// From where each lies in the reference cell.
    pub fn new(subcells: &[Site]) -> Self {
        let heights = |site: &Site| {
            let [a, b, c] = site.axes();
            let duals = [cross(b, c), cross(c, a), cross(a, b)]
                .map(|dual| dual.map(|x| x / site.determinant()));
            let height = |facet| {
                let function = site.cell.facet_function(facet);
                let slopes =
                    [0, 1, 2].map(|axis| to_f64(&function.coefficient(Monomial::variable(axis))));
                Height {
                    origin: site.origin,
                    constant: to_f64(&function.coefficient(Monomial::ONE)),
                    gradient: [0, 1, 2].map(|i| dot(slopes, duals.map(|dual| dual[i]))),
                }
            };
            site.cell.facets().map(height).collect()
        };
        Self {
            heights: subcells.iter().map(heights).collect(),
        }
    }

    /// For each subcell and each of its facets, the height above that: a constant, and then the slope along each axis.
    pub(crate) fn affine_heights(&self) -> Vec<Vec<[f64; 4]>> {
        let affine = |height: &Height| {
            let [x, y, z] = height.gradient;
            [height.at([0.0; 3]), x, y, z]
        };
        let of_subcell = |heights: &Vec<Height>| heights.iter().map(affine).collect();
        self.heights.iter().map(of_subcell).collect()
    }

    /// The first that holds a point, or else the nearest.
    pub fn locate(&self, point: Point) -> usize {
        let outside = |subcell: usize| {
            self.heights[subcell]
                .iter()
                .map(|height| -height.at(point))
                .fold(ON_FACET, f64::max)
        };
        (0..self.heights.len())
            .min_by(|&a, &b| outside(a).total_cmp(&outside(b)))
            .unwrap_or(0)
    }

    /// Cuts `part` of a site, given in the site's coordinates, into parts that each lie in one subcell.
    fn cut(&self, site: &Site, part: &Site) -> Vec<Site> {
        let mut parts = Vec::new();
        for (subcell, heights) in self.heights.iter().enumerate() {
            let mut inside = vec![part.vertices()];
            for height in heights {
                let at = |point: Point| height.at(site.point(point));
                inside = inside
                    .into_iter()
                    .flat_map(|vertices| clip(part.cell, vertices, &at))
                    .collect();
            }
            // What lies between subcells belongs to the first.
            let own = inside
                .iter()
                .map(|vertices| Site::through(part.cell, vertices));
            let centre = super::expansion::padded(&part.cell.centre());
            parts.extend(own.filter(|own| self.locate(site.point(own.point(centre))) == subcell));
        }
        parts
    }
}

/// The simplices or boxes that make up the part of one where an affine function is not negative.
fn clip(cell: Cell, vertices: Vec<Point>, height: &impl Fn(Point) -> f64) -> Vec<Vec<Point>> {
    let heights: Vec<f64> = vertices.iter().map(|&vertex| height(vertex)).collect();
    let is_cut = |edge: &&Vec<usize>| {
        heights[edge[0]].min(heights[edge[1]]) < -ON_FACET
            && heights[edge[0]].max(heights[edge[1]]) > ON_FACET
    };
    let edges: Vec<&Vec<usize>> = cell.entity_vertices(1).iter().filter(is_cut).collect();
    if edges.is_empty() {
        return Vec::from_iter(
            heights
                .iter()
                .all(|&height| height >= -ON_FACET)
                .then_some(vertices),
        );
    }
    // A simplex is halved at one edge. A box is cut parallel to a facet, at all its edges at once.
    let edges = if cell.is_simplex() {
        &edges[..1]
    } else {
        &edges[..]
    };
    let half = |end: usize| {
        let mut half = vertices.clone();
        for edge in edges {
            let share = heights[edge[0]] / (heights[edge[0]] - heights[edge[1]]);
            half[edge[end]] = [0, 1, 2].map(|i| {
                vertices[edge[0]][i] + share * (vertices[edge[1]][i] - vertices[edge[0]][i])
            });
        }
        clip(cell, half, height)
    };
    [half(0), half(1)].concat()
}

/// A site in a cell that is split.
#[derive(Clone, Copy, PartialEq)]
pub struct InSplit<'a> {
    /// Where it lies.
    pub site: &'a Site,
    /// The subcells.
    pub subcells: &'a [Site],
}

/// The parts of a cell or a facet of the given shape, in its coordinates, that lie in one subcell of every split.
pub fn common_parts(shape: Cell, mut splits: Vec<InSplit>) -> Vec<Site> {
    splits.retain(|split| split.subcells.len() > 1 && shape != Cell::Point);
    // The finest split needs no cutting on its own cell.
    splits.sort_by_key(|split| std::cmp::Reverse(split.subcells.len()));
    splits.dedup();
    let whole = Site::whole(shape);
    let (mut parts, others) = match &splits[..] {
        [finest, others @ ..] if *finest.site == whole && finest.subcells[0].cell == shape => {
            (finest.subcells.to_vec(), others)
        }
        all => (vec![whole], all),
    };
    for InSplit { site, subcells } in others {
        let subcells = Subcells::new(subcells);
        parts = parts
            .iter()
            .flat_map(|part| subcells.cut(site, part))
            .collect();
    }
    parts
}
