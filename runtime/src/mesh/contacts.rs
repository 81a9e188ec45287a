//! Finds where cells meet in space although the topology does not join them.
//!
//! Building a mesh checks that the two cells of an inner facet lie on its two sides. So the number of cells that
//! cover a point changes only across boundary facets, and every overlap, hanging node or unjoined contact shows as
//! a boundary facet, or wall, that meets a cell other than its own. Two searches find those:
//! 1. Each wall looks for the walls near it, and tests them against its cell.
//! 2. Along a connected shell of walls that meets no other wall, the cover is the same everywhere. So one wall of
//!    each shell, tested against all cells, shows whether a part lies wholly inside another.

use super::{
    data::Mesh,
    geometry::{Bounds, Point, centroid, combination, dot, length, minus, show},
    hull::{Hull, MOST_TOLERANCE, Plane},
    maps::Map,
    search::{BoxTree, Search},
    sets::DisjointSets,
};
use rayon::prelude::*;

/// Consecutive cells are close together, so one look-up clears this many if they are far from all walls of a search.
const RUN: usize = 16;
/// The most boxes that a cell looks into. It keeps the time linear where long, slanting facets crowd together.
const MOST_BOXES: usize = 2000;
/// What a search among well-shaped cells stays below.
const FEW_BOXES: usize = 100;
/// Walls at a common vertex can lie on each other only if the cosine between their normals is below this.
const FOLDED: f64 = -0.9;

/// How two cells meet. A later variant says more, and hides the earlier ones of the same cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Meeting {
    /// Their facets lie on each other, but are different ones.
    Facets,
    /// Each has a vertex of its own at the same place.
    Vertices,
    /// A vertex of one lies on the other, away from its vertices.
    Hanging,
    Overlap,
}

#[derive(Clone, Copy)]
struct Contact {
    meeting: Meeting,
    place: Point,
    cell: usize,
    /// The cell whose boundary facet meets `cell`.
    other: usize,
}

/// A facet of the boundary.
struct Wall {
    cell: usize,
    /// In order around the facet.
    vertices: Vec<u32>,
    bounds: Bounds,
    plane: Plane,
    /// That of its cell.
    hull: Hull,
}

impl Wall {
    fn new(mesh: &Mesh, facet: u32) -> Self {
        let [side, _] = mesh.sides(facet);
        let hull = Hull::new(mesh, side.cell);
        let vertices = mesh.facet_vertices_in_file_order(facet);
        Self {
            cell: side.cell,
            bounds: Bounds::around(vertices.iter().map(|&v| mesh.points()[v as usize])),
            vertices,
            plane: hull.planes()[side.facet.index],
            hull,
        }
    }

    /// Whether the boundary just goes on from one to the other.
    fn continues(&self, other: &Self) -> bool {
        dot(self.plane.normal, other.plane.normal) > FOLDED
            && self.vertices.iter().any(|v| other.vertices.contains(v))
    }

    fn corners(&self, mesh: &Mesh) -> impl Iterator<Item = Point> + Clone {
        self.vertices.iter().map(|&v| mesh.points()[v as usize])
    }
}

/// The part of a convex polygon, segment or point that is at least `depth` behind all the planes.
fn clip<'a>(
    mut polygon: Vec<Point>,
    planes: impl Iterator<Item = &'a Plane>,
    depth: f64,
) -> Vec<Point> {
    for plane in planes {
        let mut kept = Vec::new();
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let [start, end] = [from, to].map(|point| plane.height(point) + depth);
            if start <= 0.0 {
                kept.push(from);
            }
            if (start <= 0.0) != (end <= 0.0) {
                kept.push(combination([
                    (1.0, from),
                    (start / (start - end), minus(to, from)),
                ]));
            }
        }
        polygon = kept;
    }
    polygon
}

/// One cell's search for the walls that meet it.
struct Probe<'a> {
    mesh: &'a Mesh,
    cell: usize,
    hull: &'a Hull,
    /// The cell's wall, if the search keeps to that.
    own: Option<&'a Wall>,
    /// No wall meets the cell from further away.
    reach: f64,
    /// What is searched.
    bounds: Bounds,
    boxes_left: usize,
    worst: Option<Contact>,
}

impl Search<&Wall> for Probe<'_> {
    fn enters(&mut self, bounds: &Bounds) -> bool {
        if !self.bounds.meets(bounds) || self.boxes_left == 0 {
            return false;
        }
        self.boxes_left -= 1;
        // The planes rule out more than the box does, which pays only in a search that drags on.
        let reaches = |plane: &Plane| plane.least_height(bounds) <= self.reach;
        self.boxes_left > MOST_BOXES - FEW_BOXES || self.hull.planes().iter().all(reaches)
    }

    fn visit(&mut self, wall: &&Wall) {
        if wall.cell == self.cell || self.own.is_some_and(|own| own.continues(wall)) {
            return;
        }
        let tolerance = self.hull.tolerance(wall.hull.thickness);
        if self.is_clear_of(wall, tolerance) {
            return;
        }
        self.find_penetration(wall, tolerance);
        self.find_stray_vertices(wall, tolerance);
        self.find_facet_contact(wall, tolerance);
    }
}

impl<'a> Probe<'a> {
    fn new(mesh: &'a Mesh, cell: usize, hull: &'a Hull, own: Option<&'a Wall>) -> Self {
        let reach = hull.tolerance(f64::INFINITY);
        Self {
            mesh,
            cell,
            hull,
            own,
            reach,
            bounds: own.map_or(hull.bounds, |own| own.bounds).grown(reach),
            boxes_left: MOST_BOXES,
            worst: None,
        }
    }

    fn worst_among(mut self, walls: &BoxTree<&Wall>) -> Option<Contact> {
        walls.search(&mut self);
        self.worst
    }

    fn record(&mut self, meeting: Meeting, place: Point, wall: &Wall) {
        if self.worst.is_none_or(|worst| worst.meeting < meeting) {
            self.worst = Some(Contact {
                meeting,
                place,
                cell: self.cell,
                other: wall.cell,
            });
        }
    }

    fn has_vertex(&self, vertex: u32) -> bool {
        self.mesh.vertices(self.cell).contains(&vertex)
    }

    /// The usual case: the wall is beyond one of the cell's planes, but for vertices that the two share.
    fn is_clear_of(&self, wall: &Wall, tolerance: f64) -> bool {
        let separates = |plane: &Plane| {
            let mut leaves_plane = false;
            for (&vertex, corner) in wall.vertices.iter().zip(wall.corners(self.mesh)) {
                let height = plane.height(corner);
                if height > tolerance {
                    leaves_plane = true;
                } else if height < -tolerance || !self.has_vertex(vertex) {
                    return false;
                }
            }
            leaves_plane
        };
        self.hull.planes().iter().any(separates)
    }

    /// The wall runs through the inside of the cell.
    fn find_penetration(&mut self, wall: &Wall, tolerance: f64) {
        let polygon = wall.corners(self.mesh).collect();
        let inside = clip(polygon, self.hull.planes().iter(), tolerance);
        if !inside.is_empty() {
            self.record(Meeting::Overlap, centroid(inside.into_iter()), wall);
        }
    }

    /// A vertex of the wall is on the cell without being one of the cell's.
    fn find_stray_vertices(&mut self, wall: &Wall, tolerance: f64) {
        let mesh = self.mesh;
        for (&vertex, corner) in wall.vertices.iter().zip(wall.corners(mesh)) {
            // The allowance for warped faces only narrows the search: the cell's own map decides.
            let tight = tolerance - 2.0 * self.hull.warp;
            let is_on_cell = || match mesh.map(self.cell) {
                Map::Curved(map) if self.hull.warp > tight => {
                    length(minus(map.apply(map.nearest(corner)), corner)) <= 2.0 * tight
                }
                Map::Curved(_) | Map::Affine(_) => true,
            };
            if !self.has_vertex(vertex) && self.hull.distance(corner) <= tolerance && is_on_cell() {
                let is_twin = |own: Point| length(minus(own, corner)) <= 2.0 * tight;
                match mesh.corners(self.cell).any(is_twin) {
                    true => self.record(Meeting::Vertices, corner, wall),
                    false => self.record(Meeting::Hanging, corner, wall),
                }
            }
        }
    }

    /// A part of the wall lies in a facet of the cell. If both face the same way, their cells overlap.
    fn find_facet_contact(&mut self, wall: &Wall, tolerance: f64) {
        for facet in 0..self.hull.planes().len() {
            let planes = self.hull.planes();
            let alignment = dot(planes[facet].normal, wall.plane.normal);
            if alignment.abs() < 0.99 {
                continue;
            }
            let others = planes[..facet].iter().chain(&planes[facet + 1..]);
            let over_facet = clip(wall.corners(self.mesh).collect(), others, tolerance);
            let in_plane = |&point: &Point| planes[facet].height(point).abs() <= tolerance;
            if over_facet.is_empty() || !over_facet.iter().all(in_plane) {
                continue;
            }
            let meeting = match alignment > 0.0 {
                true => Meeting::Overlap,
                false => Meeting::Facets,
            };
            self.record(meeting, centroid(over_facet.into_iter()), wall);
        }
    }
}

impl Mesh {
    /// The worst contact of each cell that the searches find any for.
    fn contacts(&self) -> Vec<Contact> {
        let facets = self.boundary_facets();
        let walls: Vec<Wall> = facets
            .par_iter()
            .map(|&facet| Wall::new(self, facet))
            .collect();
        let tree = BoxTree::new(&walls, |wall| wall.bounds);
        let near =
            |wall: &Wall| Probe::new(self, wall.cell, &wall.hull, Some(wall)).worst_among(&tree);
        let mut contacts: Vec<Contact> = walls.par_iter().filter_map(near).collect();
        contacts.extend(self.enclosed_shells(&walls));
        contacts.sort_by_key(|contact| (contact.cell, std::cmp::Reverse(contact.meeting)));
        contacts.dedup_by_key(|contact| contact.cell);
        contacts
    }

    /// The contacts of all cells with one wall of each shell.
    fn enclosed_shells(&self, walls: &[Wall]) -> Vec<Contact> {
        let mut shells = DisjointSets::new(self.points().len());
        for wall in walls {
            shells.join_all(wall.vertices.iter().copied());
        }
        let mut is_seen = vec![false; self.points().len()];
        let is_first = |wall: &&Wall| {
            let shell = shells.lowest(wall.vertices[0]);
            !std::mem::replace(&mut is_seen[shell as usize], true)
        };
        let samples: Vec<&Wall> = walls.iter().filter(is_first).collect();
        if samples.len() < 2 {
            return Vec::new();
        }
        let walls = BoxTree::new(samples, |wall| wall.bounds);
        let probe = |cell| Probe::new(self, cell, &Hull::new(self, cell), None).worst_among(&walls);
        let runs = (0..self.cell_count()).into_par_iter().step_by(RUN);
        runs.map(|first| first..self.cell_count().min(first + RUN))
            .filter(|run| {
                let bounds = Bounds::around(run.clone().flat_map(|cell| self.corners(cell)));
                let surroundings = bounds.grown(MOST_TOLERANCE * bounds.diagonal());
                walls.find(surroundings, |_| true).is_some()
            })
            .flat_map_iter(|run| run.filter_map(probe))
            .collect()
    }

    /// A warning for each way in which cells overlap or touch without being joined, with the first such place.
    ///
    /// Cells are judged by their corners, and surfaces and curves not at all.
    pub(crate) fn contact_warnings(&self) -> Vec<String> {
        if self.is_embedded() {
            return Vec::new();
        }
        let contacts = self.contacts();
        let warning = |meeting: Meeting| {
            let alike = contacts.iter().filter(|contact| contact.meeting == meeting);
            let first = alike.clone().min_by_key(|contact| self.tag(contact.cell))?;
            Some(self.describe(first, alike.count()))
        };
        let telling = [Meeting::Overlap, Meeting::Hanging, Meeting::Vertices];
        let mut warnings: Vec<String> = telling.into_iter().filter_map(warning).collect();
        // Facets that do not match come with all of those.
        if warnings.is_empty() {
            warnings.extend(warning(Meeting::Facets));
        }
        warnings
    }

    fn describe(&self, contact: &Contact, count: usize) -> String {
        let [cell, other] = [contact.cell, contact.other].map(|cell| self.tag(cell));
        let place = show(contact.place, self.dimension());
        let others = match count {
            1 => String::new(),
            _ => format!(" (one of at least {count})"),
        };
        let unjoined =
            "The parts touch without being joined, so the solve has a boundary between them";
        let finding = match contact.meeting {
            Meeting::Overlap => format!(
                "cell {cell}{others} overlaps cell {other} at {place}. The solve counts that place twice, and does not join the parts"
            ),
            Meeting::Hanging => format!(
                "cell {cell}{others} has a hanging node of cell {other} at {place}. {unjoined}"
            ),
            Meeting::Vertices => format!(
                "cell {cell}{others} and cell {other} have distinct vertices that coincide at {place}. {unjoined}, as in a slit"
            ),
            Meeting::Facets => format!(
                "cell {cell}{others} and cell {other} have facets that do not match at {place}. {unjoined}"
            ),
        };
        format!(
            "{finding}; if that is not meant, mesh them as one (in Gmsh, with BooleanFragments)"
        )
    }
}
