//! What a solve needs of a list of cells: they fill a space of their own dimension, each is an affine image of the
//! reference cell, and each facet has at most one cell on either side.

use super::{
    draft::Draft,
    entities::Occurrence,
    geometry::{AffineMap, Bounds, diameter, dot, facet_normal, length, minus, show},
};
use rayon::prelude::*;
use unisolve_compiler::CellKind;
use unisolve_compiler::text::{Error, Result};
use unisolve_elements::prelude::*;

/// A cell is flat if its volume is below this share of the product of its edges.
const FLAT: f64 = 1e-12;
/// A corner may always be this share of the diameter off the parallelepiped.
const AFFINE: f64 = 1e-6;
/// Rounding may take it further, but not beyond this share of the shortest edge.
const AFFINE_IF_ROUNDED: f64 = 0.05;
/// A plane or a line may be this share of its extent thick, rounding aside.
const PLANAR: f64 = 1e-9;

impl Draft {
    /// Drops the coordinates that a mesh of this dimension must hold constant, and gives the bounding box.
    pub(super) fn flatten(&mut self) -> Result<Bounds> {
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

    pub(super) fn check_cells(&self) -> Result<()> {
        let cells = (0..self.cell_count()).into_par_iter();
        cells
            .find_map_first(|c| self.check_cell(c).err())
            .map_or(Ok(()), Err)
    }

    fn name(&self, c: usize) -> String {
        let centre = show(self.centre(c), self.cell.dimension());
        format!("cell {} at {centre}", self.tags[c])
    }

    fn check_cell(&self, c: usize) -> Result<()> {
        let map = AffineMap::new(self.cell, |v| self.corner(c, v));
        match self.cell.kind() {
            CellKind::Simplex => {}
            CellKind::Box => self.check_affine(c, &map)?,
        }
        let product: f64 = map.axes.iter().map(|&axis| length(axis)).product();
        if map.determinant().abs() <= FLAT * product {
            let error = Error::new(format!("{} is flat", self.name(c)));
            return Err(error.help("remove it, or mesh the domain again"));
        }
        Ok(())
    }

    /// The map of a box is made from d + 1 corners, and must hit the others too.
    fn check_affine(&self, c: usize, map: &AffineMap) -> Result<()> {
        let cell = self.cell;
        let d = cell.dimension();
        let image = |v: usize| map.apply(cell.vertex(v).map(|x| x as f64));
        let offsets = (0..cell.vertex_count()).map(|v| length(minus(self.corner(c, v), image(v))));
        let offset = offsets.fold(0.0, f64::max);
        let share = offset / diameter(self.corners(c));
        let edges = map.axes[..d].iter().map(|&half| 2.0 * length(half));
        let shortest = edges.fold(f64::INFINITY, f64::min);
        // The last corner's image is a sum of corners with weights whose sizes add up to 2d − 1.
        let by_rounding = (2 * d) as f64 * self.rounding;
        if share > AFFINE && offset > by_rounding.min(AFFINE_IF_ROUNDED * shortest) {
            let ideal = if d == 2 {
                "parallelogram"
            } else {
                "parallelepiped"
            };
            let error = Error::new(format!(
                "{} is not affine: a corner is {share:.1e} of its diameter away from the {ideal}",
                self.name(c)
            ));
            return Err(error.help(format!("mesh with {ideal}s only, or with simplices")));
        }
        Ok(())
    }

    pub(super) fn check_facets(&self, sorted: &[Occurrence]) -> Result<()> {
        let facets = sorted.par_chunk_by(Occurrence::is_same_entity);
        if let Some(error) = facets.find_map_first(|copies| self.check_facet(copies).err()) {
            return Err(error);
        }
        let is_shared = |pair: &[Occurrence]| pair[0].is_same_entity(&pair[1]);
        if self.cell_count() > 1 && !sorted.windows(2).any(is_shared) {
            let noun = self.cell.entity_kind(self.cell.dimension() - 1);
            return Err(Error::new(format!("no two cells share any {noun}"))
                .help("merge the points that coincide"));
        }
        Ok(())
    }

    fn check_facet(&self, copies: &[Occurrence]) -> Result<()> {
        let d = self.cell.dimension();
        let noun = self.cell.entity_kind(d - 1);
        let per_cell = self.cell.entity_vertices(d - 1).len();
        let cells = || copies.iter().map(|copy| copy.position as usize / per_cell);
        let tags =
            || -> Vec<String> { cells().take(4).map(|c| self.tags[c].to_string()).collect() };
        let corner = |i: usize| self.points[copies[0].key[i] as usize];
        if copies.len() > 2 {
            let error = Error::new(format!(
                "cells {} all share the {noun} at {}",
                tags().join(", "),
                show(corner(0), d)
            ));
            return Err(error.help(format!(
                "each {noun} may have two cells: remove the overlapping parts"
            )));
        }
        let normal = facet_normal(d, corner);
        let side = |c: usize| dot(normal, minus(self.centre(c), corner(0))).signum();
        if cells().map(side).sum::<f64>().abs() > 1.5 {
            let error = Error::new(format!(
                "cells {} overlap: both are on one side of their {noun} at {}",
                tags().join(" and "),
                show(corner(0), d)
            ));
            return Err(error.help("the mesh is tangled there: mesh the domain again"));
        }
        Ok(())
    }
}
