//! Checks a list of cells, orders it for locality, and finds its topology.

use super::{
    Group, MAX_CELLS, Mesh, MeshData, Point,
    bisection::Marks,
    geometry::{
        AffineMap, Bounds, combination, diameter, dot, facet_normal, file_order, length, minus,
        show,
    },
    groups::Members,
    topology::{Facets, Key, key, sorted_entities},
};
use crate::{Cell, Error, Result};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// Where each corner of a box stands in the order of Gmsh and VTK, and the other way round.
pub(crate) const AROUND: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// A cell is flat if its volume is below this share of the product of its edges.
const FLAT: f64 = 1e-12;
/// A corner may always be this share of the diameter off the parallelepiped.
const AFFINE: f64 = 1e-6;
/// Rounding may take it further, but not beyond this share of the shortest edge.
const AFFINE_IF_ROUNDED: f64 = 0.05;
/// A plane or a line may be this share of its extent thick, rounding aside.
const PLANAR: f64 = 1e-9;

/// A mesh as it was given, before any check.
pub(crate) struct Draft {
    pub cell: Cell,
    pub points: Vec<Point>,
    /// How far the source may have moved a point; that of the arithmetic need not be counted.
    pub rounding: f64,
    /// The corners of each cell, boxes in tensor order.
    pub vertices: Vec<u32>,
    /// The user's number of each cell; if empty, cells count from 1.
    pub tags: Vec<u64>,
    /// Groups of cells, by position.
    pub regions: Vec<(Group, Vec<u32>)>,
    /// Groups of facets, each facet by the key of its vertices.
    pub facet_groups: Vec<(Group, Vec<Key>)>,
    pub(super) marks: Vec<Marks>,
}

/// Refuses a mesh that is too large, before any of it is made.
pub(super) fn admit(cells: f64) -> Result<()> {
    if cells > MAX_CELLS as f64 {
        return Err(Error::new(format!(
            "this mesh would have {cells:.3e} cells, above the limit of {MAX_CELLS}"
        )));
    }
    crate::memory::ensure(cells * 200.0, &format!("a mesh of {cells} cells"))
}

impl Draft {
    pub fn new(cell: Cell, points: Vec<Point>, vertices: Vec<u32>) -> Self {
        Self {
            cell,
            points,
            rounding: 0.0,
            vertices,
            tags: Vec::new(),
            regions: Vec::new(),
            facet_groups: Vec::new(),
            marks: Vec::new(),
        }
    }

    pub(super) fn from_lists(cell: Cell, points: Vec<Point>, cells: &[usize]) -> Result<Self> {
        let count = cell.vertex_count();
        if cell == Cell::Point || cells.is_empty() || !cells.len().is_multiple_of(count) {
            return Err(Error::new(format!(
                "{} vertex numbers do not make a mesh of {}",
                cells.len(),
                cell.plural()
            )));
        }
        if let Some(at) = cells
            .iter()
            .position(|&v| v >= points.len().min(u32::MAX as usize))
        {
            return Err(Error::new(format!(
                "cell {} has vertex {}, but there are {} points",
                at / count + 1,
                cells[at],
                points.len()
            )));
        }
        let corner = |at: usize| {
            cells[if cell.is_simplex() {
                at
            } else {
                at - at % count + AROUND[at % count]
            }] as u32
        };
        Ok(Self::new(
            cell,
            points,
            (0..cells.len()).map(corner).collect(),
        ))
    }

    /// Adds a cell whose corners are in the order of Gmsh and VTK.
    pub fn push_in_file_order(&mut self, corners: &[u32]) {
        // That order is its own inverse.
        let order = file_order(self.cell, 1.0);
        self.vertices.extend(order.into_iter().map(|v| corners[v]));
    }

    /// Adds a group of cells, by their positions.
    pub fn add_region(&mut self, group: Group, cells: impl IntoIterator<Item = u32>) {
        self.regions.push((group, cells.into_iter().collect()));
    }

    /// Adds a group of facets, each by its vertices in any order.
    pub fn add_facet_group(
        &mut self,
        group: Group,
        facets: impl IntoIterator<Item = impl IntoIterator<Item = u32>>,
    ) {
        self.facet_groups
            .push((group, facets.into_iter().map(key).collect()));
    }

    fn corner(&self, cell: usize, v: usize) -> Point {
        self.points[self.vertices[cell * self.cell.vertex_count() + v] as usize]
    }

    fn corners(&self, cell: usize) -> impl Iterator<Item = Point> + Clone {
        (0..self.cell.vertex_count()).map(move |v| self.corner(cell, v))
    }

    fn centre(&self, cell: usize) -> Point {
        combination(
            self.corners(cell)
                .map(|corner| (1.0 / self.cell.vertex_count() as f64, corner)),
        )
    }

    pub fn build(mut self) -> Result<Mesh> {
        let (cell, count) = (self.cell, self.cell.vertex_count());
        let cells = self.vertices.len() / count;
        admit(cells as f64)?;
        if self.tags.is_empty() {
            self.tags = (1..=cells as u64).collect();
        }
        self.drop_unused_points();
        let bounds = self.flatten()?;
        self.rounding = self.rounding.max(bounds.arithmetic_rounding());
        if let Some(error) = (0..cells).into_par_iter().find_map_first(|c| self.fault(c)) {
            return Err(error);
        }

        let scale = ((1 << 21) - 1) as f64 / bounds.width(bounds.longest_axis());
        let code = |c: usize| {
            minus(self.centre(c), bounds.low)
                .iter()
                .rev()
                .fold(0, |code, x| code << 1 | spread((x * scale) as u64))
        };
        let mut order: Vec<(u64, u32)> = (0..cells)
            .into_par_iter()
            .map(|c| (code(c), c as u32))
            .collect();
        order.par_sort_unstable();
        let mut position = vec![0; cells];
        order
            .iter()
            .enumerate()
            .for_each(|(new, &(_, old))| position[old as usize] = new as u32);
        self.vertices = order
            .iter()
            .flat_map(|&(_, c)| &self.vertices[c as usize * count..][..count])
            .copied()
            .collect();
        self.tags = order.iter().map(|&(_, c)| self.tags[c as usize]).collect();
        if cell.is_simplex() {
            self.vertices
                .par_chunks_mut(count)
                .for_each(<[u32]>::sort_unstable);
        }

        let sorted = sorted_entities(cell, &self.vertices, cell.dimension() - 1);
        self.check_facets(&sorted)?;
        let keys: Vec<Key> = sorted
            .chunk_by(|a, b| a.0 == b.0)
            .map(|copies| copies[0].0)
            .collect();
        let regions = self
            .regions
            .into_iter()
            .map(|(group, cells)| (group, cells.iter().map(|&c| position[c as usize]).collect()));
        // Tagged facets that no cell has, such as those of a part that was not meshed, are left out.
        let find = |facets: Vec<Key>| {
            facets
                .iter()
                .filter_map(|facet| Some(keys.binary_search(facet).ok()? as u32))
                .collect()
        };
        let all = regions.chain(
            self.facet_groups
                .into_iter()
                .map(|(group, facets)| (group, find(facets))),
        );
        let tidy = |(group, mut members): (Group, Vec<u32>)| {
            members.sort_unstable();
            members.dedup();
            (!members.is_empty()).then_some(Members { group, members })
        };
        let (groups, facets) = (all.filter_map(tidy).collect(), Facets::new(&sorted));
        let Self {
            points,
            rounding,
            vertices,
            tags,
            marks,
            ..
        } = self;
        Ok(Mesh(Arc::new(MeshData {
            cell,
            points,
            rounding,
            vertices,
            tags,
            facets,
            edges: OnceLock::new(),
            groups,
            marks,
            part: None,
        })))
    }

    /// The order of the remaining points is kept, and with it that of each key.
    fn drop_unused_points(&mut self) {
        let mut used = vec![false; self.points.len()];
        self.vertices.iter().for_each(|&v| used[v as usize] = true);
        if used.iter().all(|&used| used) {
            return;
        }
        let numbers: Vec<u32> = used
            .iter()
            .scan(0, |next, &used| {
                Some(std::mem::replace(next, *next + u32::from(used)))
            })
            .collect();
        self.vertices
            .iter_mut()
            .for_each(|v| *v = numbers[*v as usize]);
        for (_, facets) in &mut self.facet_groups {
            facets.retain(|facet| facet.iter().all(|&v| v == u32::MAX || used[v as usize]));
            facets.iter_mut().for_each(|facet| {
                *facet = key(facet
                    .iter()
                    .filter_map(|&v| numbers.get(v as usize).copied()))
            });
        }
        let mut flags = used.into_iter();
        self.points.retain(|_| flags.next() == Some(true));
    }

    /// Drops the coordinates that a mesh of this dimension must hold constant, and gives the bounding box.
    fn flatten(&mut self) -> Result<Bounds> {
        if let Some(point) = self
            .points
            .iter()
            .find(|point| !point.iter().all(|x| x.is_finite()))
        {
            return Err(Error::new(format!(
                "a vertex has the coordinates {}",
                show(*point, 3)
            )));
        }
        let d = self.cell.dimension();
        let bounds = Bounds::around(self.points.iter().copied());
        let extent = bounds.diagonal();
        if !(1e-30..=1e30).contains(&extent) {
            return Err(Error::new(format!(
                "the mesh is {extent:e} across, outside the range from 1e-30 to 1e30"
            ))
            .help("use another unit of length"));
        }
        let thickness = PLANAR * extent + 2.0 * self.rounding.max(bounds.arithmetic_rounding());
        if (d..3).any(|axis| bounds.width(axis) > thickness) {
            let (object, home) = if d == 2 {
                ("surface", "a plane z = constant")
            } else {
                ("curve", "a line along the x axis")
            };
            return Err(Error::new(format!("the {} form a {object} in space, and do not lie in {home}", self.cell.plural()))
                .help("if this is the boundary of the domain, mesh the inside too; Gmsh saves only the cells of physical groups, so give it one")
                .help(format!("if it is the domain itself, move it into {home}")));
        }
        self.points
            .iter_mut()
            .for_each(|point| point[d..].fill(0.0));
        Ok(Bounds::around(self.points.iter().copied()))
    }

    fn fault(&self, c: usize) -> Option<Error> {
        let (cell, d) = (self.cell, self.cell.dimension());
        let map = AffineMap::new(cell, |v| self.corner(c, v));
        let name = || format!("cell {} at {}", self.tags[c], show(self.centre(c), d));
        if !cell.is_simplex() {
            let offset = |v| {
                length(minus(
                    self.corner(c, v),
                    map.apply(cell.vertex(v).map(|x| x as f64)),
                ))
            };
            let offset = (0..cell.vertex_count()).map(offset).fold(0.0, f64::max);
            let worst = offset / diameter(self.corners(c));
            let edges = map.axes[..d].iter().map(|&half| 2.0 * length(half));
            let shortest = edges.fold(f64::INFINITY, f64::min);
            // The last corner of a parallelepiped is a sum of the others with weights whose sizes add up to 2d − 1.
            let by_rounding = (2 * d) as f64 * self.rounding;
            if worst > AFFINE && offset > by_rounding.min(AFFINE_IF_ROUNDED * shortest) {
                let ideal = if d == 2 {
                    "parallelogram"
                } else {
                    "parallelepiped"
                };
                let message = format!(
                    "{} is not affine: a corner is {worst:.1e} of its diameter away from the {ideal}",
                    name()
                );
                return Some(
                    Error::new(message).help(format!("mesh with {ideal}s only, or with simplices")),
                );
            }
        }
        (map.determinant().abs()
            <= FLAT * map.axes.iter().map(|&axis| length(axis)).product::<f64>())
        .then(|| {
            Error::new(format!("{} is flat", name())).help("remove it, or mesh the domain again")
        })
    }

    fn check_facets(&self, sorted: &[(Key, u32)]) -> Result<()> {
        let (d, per_cell) = (self.cell.dimension(), self.cell.facets().count());
        let kind = self.cell.entity_kind(d - 1);
        let fault = |copies: &[(Key, u32)]| {
            let cells = || copies.iter().map(|&(_, at)| at as usize / per_cell);
            let tags = || {
                cells()
                    .take(4)
                    .map(|c| self.tags[c].to_string())
                    .collect::<Vec<_>>()
            };
            let point = |i: usize| self.points[copies[0].0[i] as usize];
            if copies.len() > 2 {
                let message = format!(
                    "cells {} all share the {kind} at {}",
                    tags().join(", "),
                    show(point(0), d)
                );
                return Some(Error::new(message).help(format!(
                    "each {kind} may have two cells: remove the overlapping parts"
                )));
            }
            let normal = facet_normal(d, point);
            let sides: f64 = cells()
                .map(|c| dot(normal, minus(self.centre(c), point(0))).signum())
                .sum();
            (sides.abs() > 1.5).then(|| {
                let message = format!(
                    "cells {} overlap: both are on one side of their {kind} at {}",
                    tags().join(" and "),
                    show(point(0), d)
                );
                Error::new(message).help("the mesh is tangled there: mesh the domain again")
            })
        };
        if let Some(error) = sorted.par_chunk_by(|a, b| a.0 == b.0).find_map_first(fault) {
            return Err(error);
        }
        if self.tags.len() > 1 && sorted.windows(2).all(|pair| pair[0].0 != pair[1].0) {
            return Err(Error::new(format!("no two cells share any {kind}"))
                .help("merge the points that coincide"));
        }
        Ok(())
    }
}

/// Puts two zeros after each of 21 bits, for the Morton order.
fn spread(bits: u64) -> u64 {
    let steps = [
        (32, 0x1f00000000ffff),
        (16, 0x1f0000ff0000ff),
        (8, 0x100f00f00f00f00f),
        (4, 0x10c30c30c30c30c3),
        (2, 0x1249249249249249),
    ];
    steps
        .into_iter()
        .fold(bits & 0x1fffff, |bits, (shift, mask)| {
            (bits | bits << shift) & mask
        })
}
