//! A part with a layer of ghosts: every cell that shares a vertex with one of its own, or with a periodic image of one.
//!
//! It so has all cells around each entity of its own cells, and can tell the boundary there from a cut.

use super::{
    data::Mesh,
    geometry::{length, minus},
    motion::{PeriodicSide, is_same_rotation},
    periodic::{Images, TOLERANCES, no_image},
};
use crate::Result;
use nalgebra::Matrix3;
use rustc_hash::FxHashSet;

/// For each vertex, edge and face of a cell, the rotation from its original across the seams.
pub(crate) type Rotations = Vec<[[f64; 3]; 3]>;

impl Mesh {
    /// The classes of the vertices at which other parts may touch this one, which has no ghosts and no seams yet.
    pub(crate) fn rim(&self) -> Vec<u64> {
        let mut is_on_rim = vec![self.is_embedded(); self.points().len()];
        for facet in self.boundary_facets() {
            self.facet_vertices(facet)
                .for_each(|vertex| is_on_rim[vertex as usize] = true);
        }
        let vertices = (0..self.points().len() as u32).filter(|&vertex| is_on_rim[vertex as usize]);
        let mut classes: Vec<u64> = vertices
            .map(|vertex| self.vertex_id(vertex).class)
            .collect();
        classes.dedup();
        classes
    }

    /// Makes ghosts of some cells of a part that was just unpacked, finds its cuts, and joins its seams.
    pub(crate) fn with_ghosts(mut self, ghosts: impl Iterator<Item = u32>) -> Result<Self> {
        let part = self.edit().part.as_mut().expect("it was unpacked");
        ghosts.for_each(|cell| part.is_own[cell as usize] = false);
        let own_vertices = self.own_cells().flat_map(|cell| self.vertices(cell));
        let own: FxHashSet<u64> = own_vertices
            .map(|&vertex| self.vertex_id(vertex).class)
            .collect();

        let mut cuts = self.boundary_facets();
        cuts.retain(|&facet| {
            !self
                .facet_vertices(facet)
                .any(|vertex| own.contains(&self.vertex_id(vertex).class))
        });
        let facet_dimension = self.dimension() - 1;
        for group in self
            .edit()
            .groups
            .iter_mut()
            .filter(|group| group.group.dimension == facet_dimension)
        {
            group
                .members
                .retain(|facet| cuts.binary_search(facet).is_err());
        }
        self.edit().cuts = cuts;

        let sides = std::mem::take(&mut self.edit().seams.sides);
        if !sides.is_empty() {
            let images = sides.iter().map(|side| self.images(side, &own));
            let images: Vec<Images> = images.collect::<Result<_>>()?;
            self.edit().seams = self.find_seams(sides, &images)?;
        }
        Ok(self)
    }

    /// Those that this part has of the vertices of a side. It must have them for its `own` classes.
    fn images(&self, side: &PeriodicSide, own: &FxHashSet<u64>) -> Result<Images> {
        let ids = &self.0.part.as_ref().expect("it was unpacked").vertex_ids;
        let tolerance = TOLERANCES[1] * self.extent() + 4.0 * self.rounding();
        let mut images = Images::default();
        for &vertex in &side.vertices {
            let class = ids[vertex as usize].class;
            let point = self.points()[vertex as usize];
            let miss =
                |&other: &usize| length(minus(self.points()[other], side.motion.apply(point)));
            let alike = ids.partition_point(|id| id.class < class)
                ..ids.partition_point(|id| id.class <= class);
            match alike.min_by(|a, b| miss(a).total_cmp(&miss(b))) {
                Some(image) if miss(&image) <= tolerance => images.extend([(vertex, image as u32)]),
                _ if own.contains(&class) => return Err(no_image(point, &side.motion)),
                _ => {}
            }
        }
        Ok(images)
    }

    /// Whether a seam turns.
    pub(crate) fn has_rotations(&self) -> bool {
        let mut sides = self.seams().sides.iter();
        sides.any(|side| !is_same_rotation(&side.motion.rotation, &Matrix3::identity()))
    }

    /// The entities of a cell below its own dimension, each by dimension and number.
    fn closure(&self, cell: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..self.dimension()).flat_map(move |dimension| {
            self.entities_of(cell, dimension)
                .iter()
                .map(move |&entity| (dimension, entity as usize))
        })
    }

    pub(crate) fn rotations(&self, cell: usize) -> Rotations {
        let seams = self.seams();
        let copies = self
            .closure(cell)
            .map(|(dimension, entity)| seams.copies[dimension][entity]);
        copies
            .map(|copy| seams.rotations[copy.rotation as usize].into())
            .collect()
    }

    /// For a ghost, whose outer entities may have their originals in other parts.
    pub(crate) fn set_rotations(&mut self, cell: usize, rotations: Rotations) {
        let closure: Vec<_> = self.closure(cell).collect();
        let seams = &mut self.edit().seams;
        for ((dimension, entity), rotation) in closure.into_iter().zip(rotations) {
            seams.copies[dimension][entity].rotation = seams.number(rotation.into());
        }
    }
}
