//! Makes a mesh of a draft: checks it, orders its cells along Morton's space-filling curve, and finds its facets.

use super::{
    block::CellBlock,
    data::{Mesh, MeshData},
    draft::{Draft, Listed, admit},
    entities::{Facets, Key, Occurrence, sorted_entities},
    geometry::{Bounds, centroid},
    group::Members,
    morton::morton_code,
    motion::Seams,
    reference::reordered_point,
};
use nalgebra::Matrix3;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};
use unisolve_compiler::text::{Error, Result};
use unisolve_elements::{Geometry, prelude::*};

impl Draft {
    pub fn build(self) -> Result<Mesh> {
        Ok(self.build_in_order()?.0)
    }

    /// The mesh, and the position that each of its cells had in the draft.
    pub(super) fn build_in_order(mut self) -> Result<(Mesh, Vec<usize>)> {
        admit(self.cells.len() as f64)?;
        if self.tags.is_empty() {
            self.tags = (1..=self.cells.len() as u64).collect();
        }
        self.drop_unused_points();
        let space_dimension = self.flatten()?;
        let bounds = self.bounds();
        self.rounding = self.rounding.max(bounds.arithmetic_rounding());
        // A part may lack the images of its sides, and is joined once it has its ghosts.
        let is_part = self.surroundings.is_some();
        let images = if is_part {
            Vec::new()
        } else {
            self.pair_points(&bounds)?
        };

        let dimension = self.cells[0].shape.dimension();
        let degrees = self.degrees(dimension < space_dimension);
        let order = self.order(&degrees, &bounds);
        let (blocks, mut mirrored) = self.blocks(&order, &degrees);
        let sorted = sorted_entities(&blocks, dimension - 1);
        self.renumber_regions(&order);
        let mut mesh = Mesh(Arc::new(MeshData {
            blocks,
            points: self.points,
            space_dimension,
            rounding: self.rounding,
            tags: order.iter().map(|&cell| self.tags[cell]).collect(),
            mirrored: Vec::new(),
            is_orientable: true,
            fold: None,
            facets: Facets::new(&sorted),
            edges: OnceLock::new(),
            groups: groups(self.regions, self.facet_groups, &sorted),
            marks: order
                .iter()
                .filter_map(|&cell| self.marks.get(cell).copied())
                .collect(),
            part: None,
            cuts: Vec::new(),
            seams: Seams::default(),
            straightened: OnceLock::new(),
        }));

        mesh.check_cells()?;
        if mesh.is_embedded() {
            mesh.check_facets(&sorted)?;
            mesh.edit().is_orientable = !mesh.branches() && mesh.orient(&mut mirrored);
            mesh.edit().mirrored = mirrored;
        } else {
            mesh.find_mirrored();
            mesh.check_facets(&sorted)?;
        }
        if is_part {
            mesh.edit().seams.sides = self.sides;
            return Ok((mesh, order));
        }
        mesh.check_joined()?;
        if !self.sides.is_empty() {
            mesh.edit().seams = mesh.find_seams(self.sides, &images)?;
            if mesh.seams().partners.is_empty() {
                return Err(Error::new(
                    "the mesh is not periodic: no facet of its boundary is paired with another",
                ));
            }
        }
        Ok((mesh, order))
    }

    /// The cells, sorted by shape and degree, and then by the places of their centres on the curve.
    fn order(&self, degrees: &[u8], bounds: &Bounds) -> Vec<usize> {
        let code = |cell: usize| {
            (
                self.cells[cell].shape,
                degrees[cell],
                morton_code(centroid(self.corners(cell)), bounds),
                cell as u32,
            )
        };
        let mut coded: Vec<_> = (0..self.cells.len()).into_par_iter().map(code).collect();
        coded.par_sort_unstable();
        coded.into_iter().map(|(.., cell)| cell as usize).collect()
    }

    /// The blocks of the cells in the given order, and whether sorting the corners of each has mirrored it.
    fn blocks(&self, order: &[usize], degrees: &[u8]) -> (Vec<CellBlock>, Vec<bool>) {
        let mut blocks = Vec::new();
        let mut mirrored = Vec::with_capacity(order.len());
        let class = |cell: usize| (self.cells[cell].shape, usize::from(degrees[cell]));
        for alike in order.chunk_by(|&a, &b| class(a) == class(b)) {
            let (shape, degree) = class(alike[0]);
            let geometry = (degree > 0).then(|| Geometry::of(shape, degree));
            let mut block = CellBlock::new(shape, geometry, mirrored.len());
            for &cell in alike {
                let vertices = self.vertices_of(cell);
                let corners = &mut [0, 1, 2, 3, 4, 5, 6, 7][..vertices.len()];
                if shape.can_be_sorted() {
                    corners.sort_unstable_by_key(|&corner| vertices[corner]);
                }
                let inversions = (1..corners.len()).map(|k| {
                    corners[..k]
                        .iter()
                        .filter(|&&earlier| earlier > corners[k])
                        .count()
                });
                mirrored.push(inversions.sum::<usize>() % 2 == 1);
                let nodes = geometry.iter().flat_map(|geometry| {
                    geometry
                        .nodes()
                        .iter()
                        .enumerate()
                        .map(|(k, &node)| match degree {
                            1 => self.points[vertices[corners[k]] as usize],
                            _ => self.nodes_of(cell)[geometry.position(reordered_point(
                                shape,
                                corners.iter().copied(),
                                node,
                            ))],
                        })
                });
                block.push(corners.iter().map(|&corner| vertices[corner]), nodes);
            }
            blocks.push(block);
        }
        (blocks, mirrored)
    }

    /// For when cell `order[i]` goes to position i.
    fn renumber_regions(&mut self, order: &[usize]) {
        let mut position = vec![0; order.len()];
        (0..).zip(order).for_each(|(new, &old)| position[old] = new);
        for member in self
            .regions
            .iter_mut()
            .flat_map(|region| &mut region.members)
        {
            *member = position[*member as usize];
        }
    }
}

impl Mesh {
    /// What it stores, copied first if a clone shares it.
    pub(super) fn edit(&mut self) -> &mut MeshData {
        Arc::make_mut(&mut self.0)
    }

    /// Refuses a straight cell that is flat or folded. A curved one is remembered, as a solve may straighten it.
    pub(super) fn check_cells(&mut self) -> Result<()> {
        self.edit().fold = match self.first_fault() {
            Some(fault) if !fault.is_curved => return Err(fault.error),
            fault => fault.map(|fault| fault.error),
        };
        Ok(())
    }

    /// For cells that fill their space.
    pub(super) fn find_mirrored(&mut self) {
        let cells = (0..self.cell_count()).into_par_iter();
        let d = self.dimension();
        let is_mirrored = |cell: usize| {
            let axes = Matrix3::from(self.map(cell).axes());
            let padded = |i: usize, a: usize| {
                if i.max(a) < d {
                    axes[(i, a)]
                } else {
                    f64::from(i == a)
                }
            };
            Matrix3::from_fn(padded).determinant() < 0.0
        };
        self.edit().mirrored = cells.map(is_mirrored).collect();
    }
}

/// The groups that have members. Facets that no cell has, such as those of a part that was not meshed, are left out.
fn groups(
    regions: Vec<Listed<u32>>,
    facet_groups: Vec<Listed<Key>>,
    sorted: &[Occurrence],
) -> Vec<Members> {
    let facets = sorted.chunk_by(Occurrence::is_same_entity);
    let keys: Vec<[u32; 3]> = facets.map(|copies| copies[0].lowest).collect();
    let number = |&[a, b, c, _]: &Key| Some(keys.binary_search(&[a, b, c]).ok()? as u32);
    let numbered = |Listed { group, members }: Listed<Key>| Listed {
        group,
        members: members.iter().filter_map(number).collect(),
    };
    let tidy = |Listed { group, mut members }: Listed<u32>| {
        members.sort_unstable();
        members.dedup();
        (!members.is_empty()).then_some(Members { group, members })
    };
    let all = regions
        .into_iter()
        .chain(facet_groups.into_iter().map(numbered));
    all.filter_map(tidy).collect()
}
