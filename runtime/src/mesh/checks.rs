//! What a solve needs of the cells: none is flat or folded, and where cells fill their space, each facet has at most
//! one on either side.

use super::{
    data::Mesh,
    entities::{Occurrence, key},
    geometry::{Point, dot, facet_normal, length, minus, show},
    maps::Map,
    reference::reference_corner,
    topology::FacetSide,
};
use crate::{Error, Result};
use rayon::prelude::*;

/// A cell is flat if its volume is below this share of the product of its edges.
const FLAT: f64 = 1e-12;

/// What is wrong with a cell.
pub(super) struct Fault {
    pub error: Error,
    /// Whether straight sides might cure it.
    pub is_curved: bool,
}

impl Mesh {
    /// The fault of the cell with the lowest number that has one; those of straight cells come first.
    pub(super) fn first_fault(&self) -> Option<Fault> {
        let faults = (0..self.cell_count())
            .into_par_iter()
            .filter_map(|cell| Some((cell, self.flaw(cell)?)));
        let is_curved = |cell: usize| self.block(cell).degree() > 1;
        let (cell, place) = faults.min_by_key(|&(cell, _)| (is_curved(cell), self.tag(cell)))?;
        let name = self.name(cell);
        let error = match place {
            None => {
                Error::new(format!("{name} is flat")).help("remove it, or mesh the domain again")
            }
            Some(place) => {
                let place = show(place, self.space_dimension());
                Error::new(format!("{name} is folded: it is inverted near {place}")).help(match is_curved(cell) {
                    true => "untangle the mesh, in Gmsh with Mesh.HighOrderOptimize, or write geometry = \"straight\" under [mesh]",
                    false => "its corners are out of order, or it is not convex there",
                })
            }
        };
        Some(Fault {
            error,
            is_curved: is_curved(cell),
        })
    }

    /// Whether a cell is unusable, and if it is folded, where.
    fn flaw(&self, cell: usize) -> Option<Option<Point>> {
        let vertices = self.vertices(cell);
        let map = self.map(cell);
        let product: f64 = map.axes().into_iter().map(length).product();
        let has_volume = map.determinant().abs() > FLAT * product;
        match map {
            _ if (1..vertices.len()).any(|v| vertices[..v].contains(&vertices[v])) => Some(None),
            Map::Curved(map) if has_volume || !self.block(cell).shape.is_simplex() => {
                map.fold().map(|fold| Some(map.apply(fold)))
            }
            Map::Affine(_) | Map::Curved(_) => (!has_volume).then_some(None),
        }
    }

    /// Whether the inside of a cell is on the positive side of a facet's lowest vertices, in its reference cell.
    fn is_on_positive_side(&self, FacetSide { cell, facet }: FacetSide) -> bool {
        let block = self.block(cell);
        let vertices = block.vertices(cell);
        let mut corners = [usize::MAX; 4];
        let own = block.shape.vertices_of(facet);
        corners[..own.len()].copy_from_slice(own);
        corners[..own.len()].sort_unstable_by_key(|&corner| vertices[corner]);
        let corner = |k: usize| reference_corner(block.shape, corners[k]);
        let apart = (0..vertices.len())
            .find(|corner| !own.contains(corner))
            .expect("a facet is not the whole cell");
        dot(
            facet_normal(self.dimension(), corner),
            minus(reference_corner(block.shape, apart), corner(0)),
        ) > 0.0
    }

    /// Whether the two cells of an inner facet give it opposite orientations, so that they agree if neither is mirrored.
    fn corners_agree(&self, sides: [FacetSide; 2]) -> bool {
        self.is_on_positive_side(sides[0]) != self.is_on_positive_side(sides[1])
    }

    /// Whether some facet has more than two cells, as in a truss or a honeycomb.
    pub(crate) fn branches(&self) -> bool {
        let is_third = |cell: usize| {
            let mut facets = self.facets_of(cell).iter();
            facets.any(|&facet| self.sides(facet).iter().all(|side| side.cell != cell))
        };
        self.is_embedded() && (0..self.cell_count()).any(is_third)
    }

    /// Orients each connected piece of a surface or a curve as its first cell is, and says whether that is possible.
    pub(super) fn orient(&self, mirrored: &mut [bool]) -> bool {
        let mut is_reached = vec![false; self.cell_count()];
        let mut is_orientable = true;
        for seed in 0..self.cell_count() {
            let mut pending =
                Vec::from_iter((!std::mem::replace(&mut is_reached[seed], true)).then_some(seed));
            while let Some(cell) = pending.pop() {
                for sides in self
                    .facets_of(cell)
                    .iter()
                    .map(|&facet| self.sides(facet))
                    .filter(|sides| sides[0] != sides[1])
                {
                    let other = sides[0].cell + sides[1].cell - cell;
                    let wanted = mirrored[cell] == self.corners_agree(sides);
                    if std::mem::replace(&mut is_reached[other], true) {
                        is_orientable &= mirrored[other] == wanted;
                    } else {
                        mirrored[other] = wanted;
                        pending.push(other);
                    }
                }
            }
        }
        is_orientable
    }

    pub(super) fn check_facets(&self, sorted: &[Occurrence]) -> Result<()> {
        let facets = sorted.par_chunk_by(Occurrence::is_same_entity);
        facets
            .find_map_first(|copies| self.check_facet(copies).err())
            .map_or(Ok(()), Err)
    }

    /// Refuses a whole mesh whose cells all lie apart.
    pub(super) fn check_joined(&self) -> Result<()> {
        if self.cell_count() > 1 && self.facet_count() == self.0.facets.entities.of_cells.len() {
            let noun = self.cell().entity_kind(self.dimension() - 1);
            return Err(Error::new(format!("no two cells share any {noun}"))
                .help("merge the points that coincide"));
        }
        Ok(())
    }

    fn check_facet(&self, copies: &[Occurrence]) -> Result<()> {
        let d = self.dimension();
        let noun = self.cell().entity_kind(d - 1);
        let side = |copy: &Occurrence| self.occurrence(d - 1, copy.position);
        let tags = || -> Vec<String> {
            copies
                .iter()
                .take(4)
                .map(|copy| self.tag(side(copy).cell).to_string())
                .collect()
        };
        let place = || {
            show(
                self.points()[copies[0].lowest[0] as usize],
                self.space_dimension(),
            )
        };
        let sides = match copies {
            [_] => return Ok(()),
            [first, second] => [side(first), side(second)],
            _ if self.is_embedded() => return Ok(()),
            _ => {
                let error = Error::new(format!(
                    "cells {} all share the {noun} at {}",
                    tags().join(", "),
                    place()
                ));
                return Err(error.help(format!(
                    "each {noun} may have two cells: remove the overlapping parts"
                )));
            }
        };
        if d == 3 && !self.faces_match(sides) {
            let error = Error::new(format!(
                "cells {} meet at {} in faces that do not match",
                tags().join(" and "),
                place()
            ));
            return Err(error.help("between a quadrilateral and triangles, a mesh needs a pyramid"));
        }
        let signs_agree = || self.sign(sides[0].cell) == self.sign(sides[1].cell);
        if !self.is_embedded() && signs_agree() != self.corners_agree(sides) {
            let error = Error::new(format!(
                "cells {} overlap: one is inverted, and both are on one side of their {noun} at {}",
                tags().join(" and "),
                place()
            ));
            return Err(error.help("the mesh is tangled there: mesh the domain again"));
        }
        Ok(())
    }

    /// Whether two faces with three vertices in common have all in common, and the same diagonals.
    fn faces_match(&self, sides: [FacetSide; 2]) -> bool {
        let diagonals = |side: FacetSide| {
            let block = self.block(side.cell);
            let &[a, b, c, d] = block.shape.vertices_of(side.facet) else {
                return None;
            };
            let ends = [[a, d], [b, c]].map(|ends| key(ends.map(|v| block.vertices(side.cell)[v])));
            Some([ends[0].min(ends[1]), ends[0].max(ends[1])])
        };
        diagonals(sides[0]) == diagonals(sides[1])
    }
}
