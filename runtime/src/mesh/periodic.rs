//! Joins the sides of a periodic mesh.
//!
//! Cells orient an entity by the numbers of its vertices. So the points are first renumbered, with all images of one
//! next to each other; then an entity and its image are oriented alike, and can share their degrees of freedom.

use super::{
    data::Mesh,
    draft::Draft,
    entities::{Key, key},
    geometry::{Bounds, Point, show},
    motion::{Motion, PeriodicSide, Replica, Seams, is_same_rotation},
    search::BoxTree,
    sets::DisjointSets,
};
use crate::{Error, Result};
use nalgebra::Matrix3;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An image may miss its point by these shares of the mesh's extent. The tight search comes first, for graded meshes.
pub(super) const TOLERANCES: [f64; 2] = [1e-11, 1e-6];

/// For the vertices of one side, their images.
pub(super) type Images = FxHashMap<u32, u32>;

/// One entity is the image of another.
struct Pair {
    entities: [u32; 2],
    rotation: Matrix3<f64>,
}

/// The error for a vertex of a side that has no image.
pub(super) fn no_image(point: Point, motion: &Motion) -> Error {
    let [from, to] = [point, motion.apply(point)].map(|point| show(point, 3));
    Error::new(format!(
        "the mesh is not periodic: it has a vertex at {from}, but none at {to}"
    ))
    .help("mesh the two sides alike; in Gmsh, with Periodic Curve or Periodic Surface")
}

/// Refuses an axis that a mesh with this many coordinates does not have.
pub(super) fn admit_axis(axis: usize, space_dimension: usize) -> Result<()> {
    match axis < space_dimension {
        true => Ok(()),
        false => Err(Error::new(format!(
            "a mesh in {space_dimension}D cannot be periodic along axis {axis}"
        ))),
    }
}

impl Draft {
    /// Renumbers the points, and gives the images for each side.
    pub(super) fn pair_points(&mut self, bounds: &Bounds) -> Result<Vec<Images>> {
        if self.sides.is_empty() {
            return Ok(Vec::new());
        }
        let around = |v: u32| Bounds::around([self.points[v as usize]]);
        let tree = BoxTree::new(0..self.points.len() as u32, |&v| around(v));
        let mut classes = DisjointSets::new(self.points.len());
        let mut all = Vec::new();
        for PeriodicSide { motion, vertices } in &self.sides {
            let rotation = motion.rotation;
            if !is_same_rotation(&(rotation * rotation.transpose()), &Matrix3::identity())
                || rotation.determinant() < 0.0
            {
                return Err(Error::new(
                    "the sides of a periodic mesh must be shifted or rotated copies, not mirrored or stretched ones",
                ));
            }
            let mut images = Vec::new();
            for &vertex in vertices {
                let point = self.points[vertex as usize];
                let target = Bounds::around([motion.apply(point)]);
                let within = |share: f64| {
                    tree.find(
                        target.grown(share * bounds.diagonal() + 4.0 * self.rounding),
                        |_| true,
                    )
                };
                let Some(image) = TOLERANCES.into_iter().find_map(within) else {
                    return Err(no_image(point, motion));
                };
                classes.join(vertex, image);
                images.push([vertex, image]);
            }
            all.push(images);
        }
        let classes = classes.into_lowest();
        let mut order: Vec<u32> = (0..self.points.len() as u32).collect();
        order.sort_by_key(|&v| classes[v as usize]);
        let number = self.keep_points(&order);
        let renumbered = |images: Vec<[u32; 2]>| {
            images
                .into_iter()
                .map(|pair| pair.map(|v| number[v as usize]).into())
                .collect()
        };
        Ok(all.into_iter().map(renumbered).collect())
    }
}

impl Mesh {
    /// Whether some of its sides are joined.
    pub fn is_periodic(&self) -> bool {
        !self.seams().sides.is_empty()
    }

    /// The mesh with its two ends along each of some axes joined, where 0 is x. They must be meshed alike.
    ///
    /// Joined facets are inner ones. Each cell keeps its own vertices, so [`Self::topology`] lists both copies of an
    /// entity, but a [`Space`](crate::Space) gives them the same degrees of freedom.
    pub fn periodic_along(&self, axes: &[usize]) -> Result<Self> {
        let bounds = Bounds::around(self.points().iter().copied());
        let tolerance = TOLERANCES[0] * bounds.diagonal() + 2.0 * self.rounding();
        let mut draft = self.redraft(|draft, cell| draft.push_copy(self, cell));
        for &axis in axes {
            admit_axis(axis, self.space_dimension())?;
            let is_low = |&v: &u32| self.points()[v as usize][axis] <= bounds.low[axis] + tolerance;
            draft.sides.push(PeriodicSide {
                motion: Motion::across(&bounds, axis),
                vertices: (0..self.points().len() as u32).filter(is_low).collect(),
            });
        }
        draft.build()
    }

    /// The seams for some sides of this mesh, which has none yet.
    pub(super) fn find_seams(&self, sides: Vec<PeriodicSide>, images: &[Images]) -> Result<Seams> {
        let mut seams = Seams {
            rotations: vec![Matrix3::identity()],
            ..Seams::default()
        };
        let boundary = self.boundary_facets();
        let by_key: FxHashMap<Key, u32> = boundary
            .iter()
            .map(|&facet| (key(self.facet_vertices(facet)), facet))
            .collect();
        let mut pairs: [Vec<Pair>; 3] = Default::default();
        for (side, images) in sides.into_iter().zip(images) {
            let mut vertices = Vec::new();
            for &facet in &boundary {
                let mut own: Vec<u32> = self.facet_vertices(facet).collect();
                own.sort_unstable();
                let Some(theirs) = own
                    .iter()
                    .map(|v| images.get(v).copied())
                    .collect::<Option<Vec<u32>>>()
                else {
                    continue;
                };
                let place = || show(self.points()[own[0] as usize], self.space_dimension());
                let Some(&partner) = by_key.get(&key(theirs.iter().copied())) else {
                    return Err(Error::new(format!(
                        "the mesh is not periodic: the image of the facet at {} is no facet of the boundary",
                        place()
                    )));
                };
                if !theirs.is_sorted() {
                    return Err(Error::new(format!(
                        "the facet at {} reaches across a whole period",
                        place()
                    ))
                    .help("refine the mesh"));
                }
                if partner != facet {
                    seams.partners.extend([(facet, partner), (partner, facet)]);
                    self.pair_closures([facet, partner], images, &side.motion, &mut pairs);
                    vertices.extend(own);
                }
            }
            vertices.sort_unstable();
            vertices.dedup();
            seams.sides.push(PeriodicSide { vertices, ..side });
        }

        for dimension in 0..self.dimension() {
            seams.identify(dimension, self.entity_count(dimension), &pairs[dimension]);
        }
        Ok(seams)
    }

    /// Pairs the vertices and edges of a facet, and the facet itself, with those of its image.
    fn pair_closures(
        &self,
        facets: [u32; 2],
        images: &Images,
        motion: &Motion,
        pairs: &mut [Vec<Pair>; 3],
    ) {
        let closure = |facet: u32| {
            let [side, _] = self.sides(facet);
            let shape = self.block(side.cell).shape;
            let within = shape
                .all_entities()
                .filter(move |&entity| shape.contains(side.facet, entity));
            within.map(move |entity| {
                let vertices = shape
                    .vertices_of(entity)
                    .iter()
                    .map(move |&v| self.vertices(side.cell)[v]);
                (
                    entity.dimension,
                    self.entities_of(side.cell, entity.dimension)[entity.index],
                    vertices,
                )
            })
        };
        for (dimension, number, vertices) in closure(facets[0]) {
            let wanted = key(vertices.map(|v| images[&v]));
            let alike = closure(facets[1]).filter(|(_, _, theirs)| key(theirs.clone()) == wanted);
            pairs[dimension].extend(alike.map(|(_, image, _)| Pair {
                entities: [number, image],
                rotation: motion.rotation,
            }));
        }
    }
}

impl Seams {
    /// Finds the original of each entity of one dimension, and the rotation from there, by walking along the pairs.
    fn identify(&mut self, dimension: usize, count: usize, pairs: &[Pair]) {
        let mut steps: BTreeMap<u32, Vec<(u32, Matrix3<f64>)>> = BTreeMap::new();
        for &Pair {
            entities: [from, to],
            rotation,
        } in pairs
        {
            steps.entry(from).or_default().push((to, rotation));
            steps
                .entry(to)
                .or_default()
                .push((from, rotation.transpose()));
        }
        let mut copies: Vec<Replica> = (0..count as u32)
            .map(|original| Replica {
                original,
                rotation: 0,
            })
            .collect();
        for &original in steps.keys() {
            let mut pending = Vec::from_iter(
                (copies[original as usize].original == original).then_some(original),
            );
            while let Some(from) = pending.pop() {
                for &(to, step) in &steps[&from] {
                    let rotation =
                        self.number(step * self.rotations[copies[from as usize].rotation as usize]);
                    let copy = &mut copies[to as usize];
                    if copy.original == original {
                        self.is_on_axis[dimension] |= copy.rotation != rotation;
                    } else {
                        *copy = Replica { original, rotation };
                        pending.push(to);
                    }
                }
            }
        }
        self.copies[dimension] = copies;
    }

    /// The position of a rotation, which is added if it is new.
    pub(super) fn number(&mut self, rotation: Matrix3<f64>) -> u32 {
        self.rotations
            .iter()
            .position(|known| is_same_rotation(known, &rotation))
            .unwrap_or_else(|| {
                self.rotations.push(rotation);
                self.rotations.len() - 1
            }) as u32
    }
}
