//! Sets of cells or facets that lie alike in their reference cells, and so share all tables.

use super::rules::Rule;
use crate::{
    Cell, Entity,
    expr::{Degree, Scalar, Side},
    forms::{Measure, Scope},
    mesh::{Mesh, geometry::Point},
    space::{Space, SpaceBlock},
};
use nalgebra::Matrix3;
use std::{borrow::Cow, collections::BTreeMap};
use unisolve_compiler::element::{InSplit, Site, common_parts};
use unisolve_elements::{Geometry, prelude::*};

/// A sample has about two members from each of this many stretches of its patch.
const STRETCHES: usize = 64;

/// A cell or a facet, by the cells on its sides. With one side, they are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    cells: [u32; 2],
}

impl Member {
    pub fn in_cell(cell: usize) -> Self {
        Self {
            cells: [cell as u32; 2],
        }
    }

    /// The cell on its first side.
    #[inline]
    pub fn cell(self) -> usize {
        self.cell_on(Side::First)
    }

    #[inline]
    pub fn cell_on(self, side: Side) -> usize {
        self.cells[side.index()] as usize
    }
}

/// What the cells on one side of a patch have in common.
#[derive(Clone)]
pub(crate) struct PatchSide {
    /// Their block of the mesh.
    pub block: usize,
    /// Where the members lie in their reference cell.
    pub site: Site,
}

/// Cells of one block, or facets that lie alike in their cells.
#[derive(Clone)]
pub(crate) struct Patch {
    pub mesh: Mesh,
    /// The members, as an entity of the first cell.
    pub entity: Entity,
    /// One, or two for inner facets.
    pub sides: Vec<PatchSide>,
    /// Ascending.
    pub members: Vec<Member>,
    /// Across a seam that turns, the rotation that brings the second cell next to the first.
    pub rotation: Option<Matrix3<f64>>,
    /// Whether `n` is the mean normal of each facet, even of a curved one.
    pub is_flattened: bool,
    /// For `dP`, the one point of the reference cell that counts.
    pub point: Option<Point>,
    /// The parts of a member's reference cell on which macro elements have one formula; empty if that is all of it.
    parts: Vec<Site>,
}

/// How a facet lies in its cells.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Placement {
    blocks: [usize; 2],
    in_first: Entity,
    /// The corner of the second cell at each of the facet's vertices.
    in_second: [usize; 4],
    /// The positions among the seams' rotations of those of the facet and of its partner.
    rotations: [usize; 2],
}

impl Patch {
    /// Some cells of one block.
    pub fn in_block(mesh: &Mesh, block: usize, cells: impl Iterator<Item = usize>) -> Self {
        let shape = mesh.blocks()[block].shape;
        let entity = shape.interior();
        let site = Site::from(&shape.chart_of(entity));
        Self {
            mesh: mesh.clone(),
            entity,
            sides: vec![PatchSide { block, site }],
            members: cells.map(Member::in_cell).collect(),
            rotation: None,
            is_flattened: false,
            point: None,
            parts: Vec::new(),
        }
    }

    /// One patch for each block, in their order.
    pub fn all_cells(mesh: &Mesh) -> Vec<Self> {
        let blocks = mesh.blocks().iter().enumerate();
        blocks
            .map(|(position, block)| Self::in_block(mesh, position, block.cells.clone()))
            .collect()
    }

    /// The given cells, which ascend.
    pub fn cells(mesh: &Mesh, cells: &[u32]) -> Vec<Self> {
        let block = |cell: &u32| mesh.block_of(*cell as usize);
        let runs = cells.chunk_by(|a, b| block(a) == block(b));
        runs.map(|run| Self::in_block(mesh, block(&run[0]), run.iter().map(|&cell| cell as usize)))
            .collect()
    }

    /// Facets, each as its first cell sees it.
    pub fn facets(mesh: &Mesh, facets: &[u32]) -> Vec<Self> {
        Self::seen_from(mesh, facets, Side::First)
    }

    /// Facets, as their cells up to the one on the `last` side see them.
    fn seen_from(mesh: &Mesh, facets: &[u32], last: Side) -> Vec<Self> {
        let mut groups: BTreeMap<Placement, Vec<Member>> = BTreeMap::new();
        for &facet in facets {
            let sides = mesh.sides(facet);
            let cells = [sides[0].cell, sides[last.index()].cell];
            // Even across a seam, the numbers of the vertices ascend alike on both sides.
            let [ours, theirs] = [sides[0], sides[last.index()]].map(|side| {
                let corners = mesh.block(side.cell).shape.vertices_of(side.facet);
                let mut ranked = [(u32::MAX, 0, 0); 4];
                for (position, &corner) in corners.iter().enumerate() {
                    ranked[position] = (mesh.vertices(side.cell)[corner], position, corner);
                }
                ranked.sort_unstable();
                ranked.into_iter().take(corners.len())
            });
            let mut in_second = [0; 4];
            ours.zip(theirs)
                .for_each(|((_, position, _), (.., corner))| in_second[position] = corner);
            let replicas = &mesh.seams().copies[mesh.dimension() - 1];
            let rotation = |facet: u32| {
                replicas
                    .get(facet as usize)
                    .map_or(0, |replica| replica.rotation as usize)
            };
            let placement = Placement {
                rotations: if last == Side::Second {
                    [facet, mesh.partner(facet)].map(rotation)
                } else {
                    [0; 2]
                },
                blocks: cells.map(|cell| mesh.block_of(cell)),
                in_first: sides[0].facet,
                in_second,
            };
            let cells = cells.map(|cell| cell as u32);
            groups.entry(placement).or_default().push(Member { cells });
        }
        let patch = |(placement, mut members): (Placement, Vec<Member>)| {
            members.sort_unstable();
            let entity = placement.in_first;
            let [first, second] = placement.blocks.map(|block| mesh.blocks()[block].shape);
            let charts = [
                first.chart_of(entity),
                second.chart(first.shape_of(entity), &placement.in_second),
            ];
            let [ours, theirs] = placement.rotations;
            let side = |k: usize| PatchSide {
                block: placement.blocks[k],
                site: Site::from(&charts[k]),
            };
            Self {
                mesh: mesh.clone(),
                entity,
                sides: (0..=last.index()).map(side).collect(),
                members,
                rotation: (ours != theirs).then(|| {
                    mesh.seams().rotations[ours] * mesh.seams().rotations[theirs].transpose()
                }),
                is_flattened: false,
                point: None,
                parts: Vec::new(),
            }
        };
        groups.into_iter().map(patch).collect()
    }

    /// The patches that make up a measure.
    pub fn of(mesh: &Mesh, measure: &Measure) -> Vec<Self> {
        match measure {
            Measure::Cells(None) => Self::all_cells(mesh),
            Measure::Cells(Some(cells)) => Self::cells(mesh, cells),
            Measure::Boundary(None) => Self::facets(mesh, &mesh.boundary_facets()),
            Measure::Boundary(Some(facets)) => Self::facets(mesh, facets),
            Measure::Inner(None) => Self::seen_from(mesh, &mesh.inner_facets(), Side::Second),
            Measure::Inner(Some(facets)) => Self::seen_from(mesh, facets, Side::Second),
            Measure::Point(cell, point) => {
                let mut patches = Self::cells(mesh, cell.as_slice());
                patches
                    .iter_mut()
                    .for_each(|patch| patch.point = Some(*point));
                patches
            }
        }
    }

    /// Those with the members that this process integrates over: the ones whose first cell is no ghost.
    pub fn own(mesh: &Mesh, measure: &Measure) -> Vec<Self> {
        let mut patches = Self::of(mesh, measure);
        for patch in &mut patches {
            patch.members.retain(|member| mesh.owns(member.cell()));
        }
        patches
    }

    /// Other cells or facets that lie as these do.
    pub fn with_members(&self, members: Vec<Member>) -> Self {
        Self {
            members,
            sides: self.sides.clone(),
            parts: self.parts.clone(),
            mesh: self.mesh.clone(),
            ..*self
        }
    }

    /// A patch for preparing a sampler whose points lie in `site`, a part of this one's entity.
    pub fn on_site(&self, site: &Site) -> Self {
        let mut patch = self.with_members(Vec::new());
        patch.sides.truncate(1);
        patch.sides[0].site = site.clone();
        patch
    }

    /// The shape of its members.
    pub fn shape(&self) -> Cell {
        self.sides[0].site.cell
    }

    pub fn is_facets(&self) -> bool {
        self.entity.dimension < self.mesh.dimension()
    }

    /// What the cells on one side have in common. A patch with one side has only that.
    pub fn side(&self, side: Side) -> &PatchSide {
        &self.sides[side.index().min(self.sides.len() - 1)]
    }

    /// That of the cells on one side; `None` if they are affine.
    #[inline]
    pub fn geometry(&self, side: Side) -> Option<&'static Geometry> {
        self.mesh.blocks()[self.side(side).block].geometry
    }

    /// Whether the cells on all sides are affine.
    pub fn is_affine(&self) -> bool {
        self.geometry(Side::First)
            .or(self.geometry(Side::Second))
            .is_none()
    }

    /// A rule for its members.
    pub fn rule(&self, degree: usize) -> Rule {
        match (self.mesh.blocks()[self.sides[0].block].shape, self.shape()) {
            (Cell::Pyramid, Cell::Triangle) => Rule::from_apex(degree),
            (_, shape) if self.parts.is_empty() => Rule::new(shape, degree),
            _ => Rule::on_parts(&self.parts, degree),
        }
    }

    /// The same, with rules that go piece by piece through the macro elements of some expressions.
    pub fn for_pieces_of(&self, scope: &Scope, of: &[Scalar]) -> Cow<'_, Self> {
        let spaces = scope.macro_spaces(of);
        if spaces.is_empty() {
            return Cow::Borrowed(self);
        }
        let splits = spaces.iter().map(|(side, space)| InSplit {
            site: &self.side(*side).site,
            subcells: self.subcells(space, *side),
        });
        Cow::Owned(Self {
            parts: common_parts(self.shape(), splits.collect()),
            ..self.clone()
        })
    }

    /// The subcells of a space's element on one side.
    pub fn subcells<'a>(&self, space: &'a Space, side: Side) -> &'a [Site] {
        &self.block_in(space, side).element.data().subcells
    }

    /// The part of a space that is on one side.
    pub fn block_in<'a>(&self, space: &'a Space, side: Side) -> &'a SpaceBlock {
        &space.blocks()[self.side(side).block]
    }

    /// The degree of the rule that some expressions need on its members.
    pub fn degree(&self, scope: &Scope, of: &[Scalar]) -> Degree {
        scope.degree(of, |side| self.side(side).block)
    }

    /// Members from all over it, with the largest cell of each stretch, on which data vary most.
    pub fn sample(&self) -> Self {
        // In single precision, cells that are equal but for rounding tie.
        let size = |member: &&Member| self.mesh.map(member.cell()).determinant().abs() as f32;
        let mut members = Vec::new();
        for stretch in self
            .members
            .chunks(self.members.len().div_ceil(STRETCHES).max(2))
        {
            members.push(stretch[0]);
            if stretch.len() > 1 {
                let candidates = stretch.iter().step_by(1 + stretch.len() / STRETCHES);
                members.extend(candidates.max_by(|a, b| size(a).total_cmp(&size(b))));
            }
        }
        self.with_members(members)
    }
}

/// The reference coordinates of the points with the given coordinates in a site.
pub(crate) fn on_site(site: &Site, points: &[Point]) -> Vec<Point> {
    points.iter().map(|&point| site.point(point)).collect()
}
