//! What a reader finds in a file, as plain arrays: points, cells of any shape and dimension, and groups.

use super::{kind::Kind, precision};
use crate::mesh::{
    Group,
    geometry::{Point, cross, diameter, length, minus},
};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// An edge is straight if its nodes are within this share of the cell's diameter from it, rounding aside.
const STRAIGHT: f64 = 1e-7;

/// What identifies a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GroupId {
    pub dimension: usize,
    pub number: u64,
}

/// A cell as a reader meets it.
pub(super) struct Listing<'a> {
    pub kind: Kind,
    /// The file's number for it.
    pub tag: u64,
    /// Positions among the points: the corners, then the nodes on the edges, then any others.
    pub nodes: &'a [u32],
    /// How many nodes are on the edges, corners aside.
    pub edge_nodes: usize,
    /// The numbers of its groups.
    pub groups: &'a [u64],
}

/// A cell of any dimension, reduced to its corners.
#[derive(Clone, Debug)]
pub(super) struct Listed {
    pub kind: Kind,
    pub tag: u64,
    /// Padded with `u32::MAX`.
    corners: [u32; 8],
    /// How far its nodes are from straight edges, beyond what counts as straight.
    bulge: f32,
}

impl Listed {
    pub fn corners(&self) -> &[u32] {
        &self.corners[..self.kind.corner_count()]
    }
}

/// The contents of a mesh file. Only the listed cells of the highest dimension count as cells.
#[derive(Clone, Debug, Default)]
pub(super) struct Contents {
    pub points: Vec<Point>,
    pub listed: Vec<Listed>,
    /// The positions in `listed` of the members of each group.
    pub members: BTreeMap<GroupId, Vec<u32>>,
    pub group_names: BTreeMap<GroupId, String>,
    /// How far rounding may have moved a point.
    pub rounding: f64,
    /// What the reader has to warn of.
    pub warnings: Vec<String>,
    /// Whether each point is a node of a listed cell; stray ones say nothing about the mesh.
    is_node: Vec<bool>,
    dimension: usize,
}

impl Contents {
    pub fn push(&mut self, listing: Listing) {
        let kind = listing.kind;
        let (corners, others) = listing.nodes.split_at(kind.corner_count());
        for &number in listing.groups {
            let dimension = kind.dimension();
            let members = self.members.entry(GroupId { dimension, number });
            members.or_default().push(self.listed.len() as u32);
        }
        self.is_node.resize(self.points.len(), false);
        for &node in listing.nodes {
            self.is_node[node as usize] = true;
        }
        let on_edges = others.iter().take(listing.edge_nodes);
        let bulges = on_edges.map(|&node| self.bulge(corners, node));
        self.listed.push(Listed {
            kind,
            tag: listing.tag,
            corners: std::array::from_fn(|v| corners.get(v).copied().unwrap_or(u32::MAX)),
            bulge: bulges.fold(0.0, f64::max) as f32,
        });
        self.dimension = self.dimension.max(kind.dimension());
    }

    /// The distance of a node from the nearest line through two corners, less what counts as straight.
    fn bulge(&self, corners: &[u32], node: u32) -> f64 {
        let mut nearest = f64::INFINITY;
        for (i, &first) in corners.iter().enumerate() {
            let towards_node = minus(self.point(node), self.point(first));
            for &second in &corners[..i] {
                let edge = minus(self.point(second), self.point(first));
                nearest = nearest.min(length(cross(edge, towards_node)) / length(edge));
            }
        }
        nearest - STRAIGHT * self.diameter(corners)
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
        listed.kind.dimension() == self.dimension
    }

    pub fn cells(&self) -> impl Iterator<Item = &Listed> + Clone {
        self.listed.iter().filter(|listed| self.is_cell(listed))
    }

    /// The number of cells with a node off their straight edges. Rounding moves both the node and the edge.
    pub fn curved_count(&self) -> usize {
        let is_curved = |cell: &&Listed| f64::from(cell.bulge) > 2.0 * self.rounding;
        self.cells().filter(is_curved).count()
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
            for corner in &mut listed.corners[..listed.kind.corner_count()] {
                *corner = replacement[*corner as usize];
            }
        }
    }

    /// Keeps the first of the listings of a cell, which files repeat for each group that it is in.
    pub fn merge_copies(&mut self) {
        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        struct Entry {
            sorted_corners: [u32; 8],
            kind: Kind,
            position: u32,
        }
        let entry = |(position, listed): (usize, &Listed)| {
            let mut sorted_corners = listed.corners;
            sorted_corners.sort_unstable();
            Entry {
                sorted_corners,
                kind: listed.kind,
                position: position as u32,
            }
        };
        let mut entries: Vec<Entry> = self.listed.par_iter().enumerate().map(entry).collect();
        entries.par_sort_unstable();
        let mut first_copy = vec![0; entries.len()];
        let same_cell =
            |a: &Entry, b: &Entry| a.sorted_corners == b.sorted_corners && a.kind == b.kind;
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
