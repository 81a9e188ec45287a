//! Cells in the form in which they go from one part of a mesh to another.
//!
//! A parcel holds all that building the mesh has decided about its cells, so every part that gets one agrees on them.

use super::{
    block::CellBlock,
    data::{Mesh, MeshData},
    entities::{Facets, NO_VERTEX, sorted_entities},
    geometry::Point,
    group::{Group, Members},
    marks::Marks,
    motion::{PeriodicSide, Seams},
    outline::{BlockKind, GroupKey, Outline, Part, VertexId},
};
use crate::Result;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};
use unisolve_elements::Geometry;

/// One cell of a parcel.
#[derive(Serialize, Deserialize)]
struct Record {
    kind: BlockKind,
    place_on_curve: u64,
    id: u64,
    tag: u64,
    is_mirrored: bool,
    /// Among those of the parcel. The rest is padding.
    vertices: [u32; 8],
    first_node: usize,
}

/// A cell of a parcel, or one of its facets.
#[derive(Serialize, Deserialize)]
struct Member {
    cell: u32,
    facet: Option<u8>,
}

/// Some cells, with their vertices and groups.
#[derive(Serialize, Deserialize)]
pub(crate) struct Parcel {
    /// Ascending.
    vertices: Vec<(VertexId, Point)>,
    cells: Vec<Record>,
    nodes: Vec<Point>,
    /// One for each cell, if the mesh has been bisected.
    marks: Vec<Marks>,
    groups: Vec<(GroupKey, Vec<Member>)>,
    /// The vertices on each periodic side.
    sides: Vec<Vec<u32>>,
}

/// Where a cell of a mesh has come from.
#[derive(Clone, Copy)]
struct Source {
    parcel: u32,
    cell: u32,
}

impl Mesh {
    /// The given cells, for a whole that has the given outline.
    pub(crate) fn pack(&self, cells: &[u32], outline: &Outline) -> Parcel {
        let listed = cells.iter().flat_map(|&cell| self.vertices(cell as usize));
        let mut used: Vec<u32> = listed.copied().collect();
        used.sort_unstable();
        used.dedup();
        let in_parcel = |vertex: &u32| Some(used.binary_search(vertex).ok()? as u32);
        let number = |vertex: u32| in_parcel(&vertex).unwrap_or(NO_VERTEX);

        let mut nodes = Vec::new();
        let record = |&cell: &u32| {
            let cell = cell as usize;
            let block = self.block(cell);
            let first_node = nodes.len();
            nodes.extend_from_slice(block.nodes(cell));
            Record {
                kind: block.kind(),
                place_on_curve: self.place_on_curve(cell, &outline.bounds),
                id: self.cell_id(cell),
                tag: self.tag(cell),
                is_mirrored: self.0.mirrored[cell],
                vertices: std::array::from_fn(|v| {
                    block.vertices(cell).get(v).map_or(0, |&v| number(v))
                }),
                first_node,
            }
        };
        let records = cells.iter().map(record).collect();
        let marks = cells
            .iter()
            .filter_map(|&cell| self.0.marks.get(cell as usize));
        let on_side = |side: &PeriodicSide| side.vertices.iter().filter_map(in_parcel).collect();
        Parcel {
            vertices: used
                .iter()
                .map(|&v| (self.vertex_id(v), self.points()[v as usize]))
                .collect(),
            cells: records,
            nodes,
            marks: marks.map(|marks| marks.renumbered(number)).collect(),
            groups: self
                .0
                .groups
                .iter()
                .map(|group| (group.group.key(), self.members_among(group, cells)))
                .collect(),
            sides: self.seams().sides.iter().map(on_side).collect(),
        }
    }

    /// The members of a group that are among some ascending cells, or among their facets.
    fn members_among(&self, Members { group, members }: &Members, cells: &[u32]) -> Vec<Member> {
        let position = |cell: u32| Some(cells.binary_search(&cell).ok()? as u32);
        if group.dimension == self.dimension() {
            let found = members.iter().filter_map(|&cell| position(cell));
            return found.map(|cell| Member { cell, facet: None }).collect();
        }
        let positions = members
            .iter()
            .flat_map(|&facet| self.0.facets.positions(facet));
        let member = |at: u32| {
            let side = self.occurrence(group.dimension, at);
            Some(Member {
                cell: position(side.cell as u32)?,
                facet: Some(side.facet.index as u8),
            })
        };
        positions.filter_map(member).collect()
    }

    /// The part that has the cells of some parcels, with the cells that each has become, in its order.
    ///
    /// All are its own. It is not joined across seams, and takes its cuts for the boundary.
    pub(crate) fn unpack(parcels: &[&Parcel], outline: &Outline) -> Result<(Self, Vec<Vec<u32>>)> {
        let mut vertices: Vec<(VertexId, Point)> = parcels
            .iter()
            .flat_map(|parcel| &parcel.vertices)
            .copied()
            .collect();
        vertices.sort_by_key(|&(id, _)| id);
        vertices.dedup_by_key(|&mut (id, _)| id);
        let (vertex_ids, points): (Vec<VertexId>, Vec<Point>) = vertices.into_iter().unzip();
        let number =
            |(id, _): &(VertexId, Point)| vertex_ids.partition_point(|other| other < id) as u32;
        let numbers: Vec<Vec<u32>> = parcels
            .iter()
            .map(|parcel| parcel.vertices.iter().map(number).collect())
            .collect();

        let sources = in_order(parcels);
        let record = |source: &Source| &parcels[source.parcel as usize].cells[source.cell as usize];
        let mut cells_of: Vec<Vec<u32>> = parcels
            .iter()
            .map(|parcel| vec![0; parcel.cells.len()])
            .collect();
        for (cell, source) in (0..).zip(&sources) {
            cells_of[source.parcel as usize][source.cell as usize] = cell;
        }
        let blocks = blocks(parcels, &numbers, &sources, outline);
        let sorted = sorted_entities(&blocks, blocks[0].shape.dimension() - 1);

        let marks = |source: &Source| {
            let marks = parcels[source.parcel as usize]
                .marks
                .get(source.cell as usize)?;
            Some(marks.renumbered(|vertex| numbers[source.parcel as usize][vertex as usize]))
        };
        let side = |(position, &motion)| {
            let of_parcels = parcels.iter().zip(&numbers).flat_map(|(parcel, numbers)| {
                let on_side: &Vec<u32> = &parcel.sides[position];
                on_side.iter().map(|&vertex| numbers[vertex as usize])
            });
            PeriodicSide {
                motion,
                vertices: ascending(of_parcels),
            }
        };
        let mut mesh = Self(Arc::new(MeshData {
            blocks,
            points,
            space_dimension: outline.space_dimension,
            rounding: outline.rounding,
            tags: sources.iter().map(|source| record(source).tag).collect(),
            mirrored: sources
                .iter()
                .map(|source| record(source).is_mirrored)
                .collect(),
            is_orientable: outline.is_orientable,
            fold: None,
            facets: Facets::new(&sorted),
            edges: OnceLock::new(),
            groups: Vec::new(),
            marks: sources.iter().filter_map(marks).collect(),
            cuts: Vec::new(),
            seams: Seams {
                sides: outline.motions.iter().enumerate().map(side).collect(),
                ..Seams::default()
            },
            straightened: OnceLock::new(),
            part: Some(Part {
                outline: outline.clone(),
                vertex_ids,
                cell_ids: sources.iter().map(|source| record(source).id).collect(),
                is_own: vec![true; sources.len()],
            }),
        }));
        let groups = outline
            .groups
            .iter()
            .map(|key| mesh.unpack_group(key, parcels, &cells_of));
        mesh.edit().groups = groups.collect();
        mesh.check_cells()?;
        mesh.check_facets(&sorted)?;
        Ok((mesh, cells_of))
    }

    fn unpack_group(&self, key: &GroupKey, parcels: &[&Parcel], cells_of: &[Vec<u32>]) -> Members {
        let mut members = Vec::new();
        for (parcel, cells) in parcels.iter().zip(cells_of) {
            let alike = parcel.groups.iter().filter(|(own, _)| own == key);
            for &Member { cell, facet } in alike.flat_map(|(_, members)| members) {
                let cell = cells[cell as usize];
                members.push(facet.map_or(cell, |facet| {
                    self.facets_of(cell as usize)[usize::from(facet)]
                }));
            }
        }
        let (dimension, number, name) = key.clone();
        Members {
            group: Group {
                dimension,
                number,
                name,
            },
            members: ascending(members),
        }
    }
}

fn ascending(numbers: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut numbers = Vec::from_iter(numbers);
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

/// The cells of some parcels, in the order that they have in the whole.
fn in_order(parcels: &[&Parcel]) -> Vec<Source> {
    let of_parcel = |(parcel, contents): (u32, &&Parcel)| {
        (0..contents.cells.len() as u32).map(move |cell| Source { parcel, cell })
    };
    let mut sources: Vec<Source> = (0..).zip(parcels).flat_map(of_parcel).collect();
    sources.sort_by_key(|source| {
        let record = &parcels[source.parcel as usize].cells[source.cell as usize];
        (record.kind, record.place_on_curve, record.id)
    });
    sources
}

/// A block for each kind of the outline. `numbers` are those of each parcel's vertices in the new mesh.
fn blocks(
    parcels: &[&Parcel],
    numbers: &[Vec<u32>],
    sources: &[Source],
    outline: &Outline,
) -> Vec<CellBlock> {
    let mut blocks: Vec<CellBlock> = Vec::new();
    for &kind in &outline.kinds {
        let geometry = (kind.degree > 0).then(|| Geometry::of(kind.shape, kind.degree.into()));
        let node_count = geometry.map_or(0, |geometry| geometry.nodes().len());
        let first = blocks.last().map_or(0, |block| block.cells.end);
        let mut block = CellBlock::new(kind.shape, geometry, first);
        for source in &sources[first..] {
            let parcel = parcels[source.parcel as usize];
            let record = &parcel.cells[source.cell as usize];
            if record.kind != kind {
                break;
            }
            let vertices = &record.vertices[..kind.shape.vertex_count()];
            block.push(
                vertices
                    .iter()
                    .map(|&vertex| numbers[source.parcel as usize][vertex as usize]),
                parcel.nodes[record.first_node..][..node_count]
                    .iter()
                    .copied(),
            );
        }
        blocks.push(block);
    }
    blocks
}
