//! Makes a mesh of a draft: checks it, orders its cells along Morton's space-filling curve, and finds its facets.

use super::{
    block::CellBlock,
    data::{Mesh, MeshData},
    draft::{Draft, Listed, admit},
    entities::{Facets, Key, Occurrence, key, sorted_entities},
    geometry::{Bounds, minus},
    group::Members,
};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};
use unisolve_compiler::{CellKind, text::Result};
use unisolve_elements::prelude::*;

/// Three coordinates of this many bits fit in one `u64`.
const MORTON_BITS: u32 = 21;

impl Draft {
    pub fn build(mut self) -> Result<Mesh> {
        let cell = self.cell;
        admit(self.cell_count() as f64)?;
        if self.tags.is_empty() {
            self.tags = (1..=self.cell_count() as u64).collect();
        }
        self.drop_unused_points();
        let bounds = self.flatten()?;
        self.rounding = self.rounding.max(bounds.arithmetic_rounding());
        self.check_cells()?;

        self.reorder(&self.morton_order(&bounds));
        match cell.kind() {
            CellKind::Simplex => {
                let cells = self.vertices.par_chunks_mut(cell.vertex_count());
                cells.for_each(<[u32]>::sort_unstable);
            }
            CellKind::Box => {}
        }
        let sorted = sorted_entities(cell, &self.vertices, cell.dimension() - 1);
        self.check_facets(&sorted)?;
        Ok(Mesh(Arc::new(MeshData {
            blocks: vec![CellBlock {
                shape: cell,
                cells: 0..self.cell_count(),
            }],
            points: self.points,
            rounding: self.rounding,
            vertices: self.vertices,
            tags: self.tags,
            facets: Facets::new(&sorted),
            edges: OnceLock::new(),
            groups: groups(self.regions, self.facet_groups, &sorted),
            marks: self.marks,
            cuts: Vec::new(),
        })))
    }

    /// The order of the remaining points is kept, and with it that of each key.
    fn drop_unused_points(&mut self) {
        let mut used = vec![false; self.points.len()];
        self.vertices.iter().for_each(|&v| used[v as usize] = true);
        if used.iter().all(|&used| used) {
            return;
        }
        let mut new_number = Vec::with_capacity(used.len());
        for (point, &used) in std::mem::take(&mut self.points).into_iter().zip(&used) {
            new_number.push(self.points.len() as u32);
            self.points.extend(used.then_some(point));
        }
        for vertex in &mut self.vertices {
            *vertex = new_number[*vertex as usize];
        }
        let vertices = |facet: Key| facet.into_iter().filter(|&v| v != u32::MAX);
        for Listed { members, .. } in &mut self.facet_groups {
            members.retain(|&facet| vertices(facet).all(|v| used[v as usize]));
            for facet in members {
                *facet = key(vertices(*facet).map(|v| new_number[v as usize]));
            }
        }
    }

    /// The cells, sorted by the interleaved bits of the coordinates of their centres.
    fn morton_order(&self, bounds: &Bounds) -> Vec<u32> {
        let scale = f64::from((1 << MORTON_BITS) - 1) / bounds.width(bounds.longest_axis());
        let code = |c: u32| {
            let offset = minus(self.centre(c as usize), bounds.low);
            let [x, y, z] = offset.map(|x| spread((x * scale) as u64));
            z << 2 | y << 1 | x
        };
        let cells = (0..self.cell_count() as u32).into_par_iter();
        let mut coded: Vec<(u64, u32)> = cells.map(|c| (code(c), c)).collect();
        coded.par_sort_unstable();
        coded.into_iter().map(|(_, c)| c).collect()
    }

    /// Puts cell `order[i]` at position i.
    fn reorder(&mut self, order: &[u32]) {
        let mut position = vec![0; order.len()];
        for (new, &old) in order.iter().enumerate() {
            position[old as usize] = new as u32;
        }
        let cells = order.iter().map(|&c| c as usize);
        self.vertices = cells
            .clone()
            .flat_map(|c| self.vertices_of(c))
            .copied()
            .collect();
        self.tags = cells.map(|c| self.tags[c]).collect();
        for member in self
            .regions
            .iter_mut()
            .flat_map(|region| &mut region.members)
        {
            *member = position[*member as usize];
        }
    }
}

/// The groups that have members. Facets that no cell has, such as those of a part that was not meshed, are left out.
fn groups(
    regions: Vec<Listed<u32>>,
    facet_groups: Vec<Listed<Key>>,
    sorted: &[Occurrence],
) -> Vec<Members> {
    let facets = sorted.chunk_by(Occurrence::is_same_entity);
    let keys: Vec<Key> = facets.map(|copies| copies[0].key).collect();
    let number = |facet: &Key| Some(keys.binary_search(facet).ok()? as u32);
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
