//! What a reader finds in a file, as plain arrays: points, cells of any shape and dimension, and groups.

use super::{
    layout::{Layout, NodeKind},
    precision,
};
use crate::{
    Result,
    mesh::{
        Group, PeriodicSide, from_file_order,
        geometry::{Point, diameter},
    },
};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};
use unisolve_compiler::Cell;
use unisolve_elements::Geometry;

/// What identifies a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GroupId {
    pub dimension: usize,
    pub number: u64,
}

/// A cell as a reader meets it.
pub(super) struct Listing<'a> {
    pub shape: Cell,
    /// The file's number for it.
    pub tag: u64,
    /// Positions among the points. They start with the corners, in the order of Gmsh and VTK, and end with those
    /// that the layout reads.
    pub nodes: &'a [u32],
    /// What the nodes are, if it has more than corners.
    pub layout: Option<Arc<Layout>>,
    /// The numbers of its groups.
    pub groups: &'a [u64],
}

/// A cell of any dimension.
#[derive(Clone, Debug)]
pub(super) struct Listed {
    pub shape: Cell,
    pub tag: u64,
    /// In the order of the reference cell, and padded with `u32::MAX`.
    corners: [u32; 8],
    pub layout: Option<Arc<Layout>>,
    /// With a layout, where its nodes start in `Contents::nodes`.
    first_node: usize,
}

impl Listed {
    pub fn corners(&self) -> &[u32] {
        &self.corners[..self.shape.vertex_count()]
    }
}

/// The contents of a mesh file. Only the listed cells of the highest dimension count as cells.
#[derive(Clone, Debug, Default)]
pub(super) struct Contents {
    pub points: Vec<Point>,
    /// What several files know each point by, if the mesh is in several.
    pub point_tags: Vec<u64>,
    pub listed: Vec<Listed>,
    /// The positions in `listed` of the members of each group.
    pub members: BTreeMap<GroupId, Vec<u32>>,
    pub group_names: BTreeMap<GroupId, String>,
    /// How far rounding may have moved a point.
    pub rounding: f64,
    /// What the reader has to warn of.
    pub warnings: Vec<String>,
    /// The sides that the file pairs, or why its list of them cannot be read.
    pub periodic: Option<Result<Vec<PeriodicSide>>>,
    /// The weight of each point, if cells are rational.
    pub weights: Vec<f64>,
    /// Those of each cell that has a layout.
    nodes: Vec<u32>,
    layouts: FxHashMap<NodeKind, Arc<Layout>>,
    /// Whether each point is a node of a listed cell; stray ones say nothing about the mesh.
    is_node: Vec<bool>,
    dimension: usize,
}

impl Contents {
    /// Adds a cell, and gives its position.
    pub fn push(&mut self, listing: Listing) -> u32 {
        let shape = listing.shape;
        let position = self.listed.len() as u32;
        for &number in listing.groups {
            self.members
                .entry(GroupId {
                    dimension: shape.dimension(),
                    number,
                })
                .or_default()
                .push(position);
        }
        self.is_node.resize(self.points.len(), false);
        for &node in listing.nodes {
            self.is_node[node as usize] = true;
        }
        let mut corners = from_file_order(shape, listing.nodes);
        corners[shape.vertex_count()..].fill(u32::MAX);
        let first_node = self.nodes.len();
        if let Some(layout) = &listing.layout {
            self.nodes
                .extend_from_slice(&listing.nodes[listing.nodes.len() - layout.count..]);
        }
        self.listed.push(Listed {
            shape,
            tag: listing.tag,
            corners,
            layout: listing.layout,
            first_node,
        });
        self.dimension = self.dimension.max(shape.dimension());
        position
    }

    /// The layout of a kind of cell, unless it has only corners.
    pub fn layout(&mut self, kind: NodeKind) -> Option<Arc<Layout>> {
        let is_curved = kind.count > kind.shape.vertex_count();
        is_curved.then(|| {
            self.layouts
                .entry(kind)
                .or_insert_with(|| Arc::new(kind.layout()))
                .clone()
        })
    }

    /// The geometry of a cell that has more than corners, with its nodes.
    pub fn curved(&self, listed: &Listed) -> Option<(&'static Geometry, Vec<Point>)> {
        let layout = listed.layout.as_ref()?;
        let nodes = &self.nodes[listed.first_node..];
        let given = |k: usize| {
            (
                self.weights.get(nodes[k] as usize).copied().unwrap_or(1.0),
                self.point(nodes[k]),
            )
        };
        Some((layout.geometry, layout.nodes(given).collect()))
    }

    pub fn point(&self, position: u32) -> Point {
        self.points[position as usize]
    }

    fn diameter(&self, corners: &[u32]) -> f64 {
        diameter(corners.iter().map(|&v| self.point(v)))
    }

    /// The highest dimension among the listed cells.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn is_cell(&self, listed: &Listed) -> bool {
        listed.shape.dimension() == self.dimension
    }

    pub fn cells(&self) -> impl Iterator<Item = &Listed> + Clone {
        self.listed.iter().filter(|listed| self.is_cell(listed))
    }

    /// Forgets the groups of each dimension in which all are numbered 0, as they are in a file that has none.
    pub fn drop_zero_groups(&mut self) {
        let numbered: BTreeSet<usize> = self
            .members
            .keys()
            .filter(|id| id.number != 0)
            .map(|id| id.dimension)
            .collect();
        self.members
            .retain(|id, _| numbered.contains(&id.dimension));
    }

    pub fn group(&self, id: GroupId) -> Group {
        Group {
            dimension: id.dimension,
            number: id.number,
            name: self.group_names.get(&id).cloned(),
        }
    }

    /// Takes the rounding that a file states, unless it is nonsense.
    pub fn state_rounding(&mut self, distance: f64) {
        if distance.is_finite() {
            self.rounding = self.rounding.max(distance);
        }
    }

    /// Raises `rounding` to what the coordinates show. A reader calls this once it has listed all cells.
    pub fn estimate_rounding(&mut self) {
        let sample = self.cells().step_by(self.cells().count() / 1000 + 1);
        let mut sizes: Vec<f64> = sample.map(|cell| self.diameter(cell.corners())).collect();
        sizes.sort_by(f64::total_cmp);
        if let Some(&median) = sizes.get(sizes.len() / 2) {
            let flagged = self.points.iter().zip(&self.is_node);
            let nodes = flagged.filter_map(|(&point, &is_node)| is_node.then_some(point));
            self.rounding = self.rounding.max(precision::rounding(nodes, median));
        }
    }

    /// Makes the cells use point `replacement[p]` in place of each point `p`.
    pub fn replace_points(&mut self, replacement: &[u32]) {
        for listed in &mut self.listed {
            for corner in &mut listed.corners[..listed.shape.vertex_count()] {
                *corner = replacement[*corner as usize];
            }
        }
    }

    /// Keeps the first of the listings of a cell, which files repeat for each group that it is in.
    pub fn merge_copies(&mut self) {
        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        struct Entry {
            sorted_corners: [u32; 8],
            shape: Cell,
            position: u32,
        }
        let entry = |(position, listed): (usize, &Listed)| {
            let mut sorted_corners = listed.corners;
            sorted_corners.sort_unstable();
            Entry {
                sorted_corners,
                shape: listed.shape,
                position: position as u32,
            }
        };
        let mut entries: Vec<Entry> = self.listed.par_iter().enumerate().map(entry).collect();
        entries.par_sort_unstable();
        let mut first_copy = vec![0; entries.len()];
        let same_cell =
            |a: &Entry, b: &Entry| a.sorted_corners == b.sorted_corners && a.shape == b.shape;
        for copies in entries.chunk_by(same_cell) {
            for copy in copies {
                first_copy[copy.position as usize] = copies[0].position as usize;
            }
        }

        let mut new_position = Vec::with_capacity(first_copy.len());
        for (old, listed) in std::mem::take(&mut self.listed).into_iter().enumerate() {
            if first_copy[old] == old {
                new_position.push(self.listed.len() as u32);
                self.listed.push(listed);
            } else {
                new_position.push(new_position[first_copy[old]]);
            }
        }
        for members in self.members.values_mut() {
            for member in members.iter_mut() {
                *member = new_position[*member as usize];
            }
            members.sort_unstable();
            members.dedup();
        }
    }
}
