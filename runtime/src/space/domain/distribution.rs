//! Moves cells between ranks: out of a whole mesh, into even and compact parts, and into their neighbours' ghosts.

use super::share::{Domain, Share};
use crate::{
    Result,
    cluster::{Ranks, World},
    memory,
    mesh::{Mesh, Outline, Parcel, Slice},
};
use std::collections::BTreeMap;

/// Partitioners are not made for fewer cells on a rank than this.
const FEW_CELLS: usize = 8;

/// Cells are not moved for the sake of a rank that has no more than this times the mean.
const TOLERATED_IMBALANCE: f64 = 1.05;

/// The outline of the parts of all ranks, of which some may have none.
fn common_outline(part: Option<&Mesh>, ranks: Ranks) -> Outline {
    let all = ranks.gather(part.map(Mesh::outline)).into_iter().flatten();
    all.reduce(Outline::joined).expect("a mesh has cells")
}

fn are_even(part: Option<&Mesh>, ranks: Ranks) -> bool {
    let count = part.map_or(0, Mesh::cell_count) as f64;
    ranks.max(count) <= TOLERATED_IMBALANCE * ranks.sum(count) / ranks.count() as f64
}

/// The parcels that arrive, by sender, when each rank sends the cells of its mesh to the ranks that they are listed under.
fn delivered(
    mesh: Option<Mesh>,
    cells: &BTreeMap<usize, Vec<u32>>,
    outline: &Outline,
    ranks: Ranks,
) -> BTreeMap<usize, Parcel> {
    // The closure has the mesh, which so is freed before the parcels arrive.
    let parcel = move |(&rank, cells): (&usize, &Vec<u32>)| {
        Some((rank, mesh.as_ref()?.pack(cells, outline)))
    };
    ranks.exchange(cells.iter().filter_map(parcel))
}

/// Sends each cell to the rank that it is listed under, and gives the mesh of those that arrive.
fn moved(
    mesh: Option<Mesh>,
    cells: BTreeMap<usize, Vec<u32>>,
    outline: &Outline,
    ranks: Ranks,
) -> Result<Mesh> {
    let arrived = delivered(mesh, &cells, outline, ranks);
    let unpacked = Mesh::unpack(&Vec::from_iter(arrived.values()), outline);
    Ok(ranks.agree(unpacked)?.0)
}

/// The own cells of a mesh by rank, if all ranks' cells in a row are cut into equal runs.
fn in_runs(mesh: Option<&Mesh>, all: usize, ranks: Ranks) -> BTreeMap<usize, Vec<u32>> {
    let own = mesh.map(Mesh::own_cell_list).unwrap_or_default();
    let first = cells_before(own.len(), ranks);
    let run = |number: usize| {
        let run = Slice {
            number,
            count: ranks.count(),
        }
        .of(all);
        let [start, end] = [run.start, run.end].map(|at| at.saturating_sub(first).min(own.len()));
        (start < end).then(|| (number, own[start..end].to_vec()))
    };
    (0..ranks.count()).filter_map(run).collect()
}

/// By rank, the cells of a part that it is to have: all for the part's `own` rank, and for the `sharers` of a class on
/// its `rim`, those around that.
fn holders(
    part: &Mesh,
    rim: &[u64],
    sharers: &[Vec<usize>],
    own: usize,
) -> BTreeMap<usize, Vec<u32>> {
    let at_vertex = |vertex: u32| {
        rim.binary_search(&part.vertex_id(vertex).class)
            .map_or(&[][..], |at| &sharers[at])
    };
    let at_vertices: Vec<&[usize]> = (0..part.points().len() as u32).map(at_vertex).collect();
    let mut wanted: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
    for cell in 0..part.cell_count() as u32 {
        let others = part
            .vertices(cell as usize)
            .iter()
            .flat_map(|&vertex| at_vertices[vertex as usize]);
        for &rank in others.chain([&own]) {
            let cells = wanted.entry(rank).or_default();
            if cells.last() != Some(&cell) {
                cells.push(cell);
            }
        }
    }
    wanted
}

/// The cells of the lower ranks.
fn cells_before(own: usize, ranks: Ranks) -> usize {
    ranks.gather(own)[..ranks.own()].iter().sum()
}

impl Domain {
    /// The domain of the cells that the ranks have, wherever each is now. One rank may have all, as a whole mesh.
    pub fn distribute(part: Option<Mesh>, world: World) -> Result<Self> {
        let ranks = Ranks::Shared(world);
        let outline = common_outline(part.as_ref(), ranks);
        // The partitioner works where the cells are, so they must be spread out first.
        let part = match are_even(part.as_ref(), ranks) {
            true => part,
            false => {
                let runs = in_runs(part.as_ref(), outline.cells, ranks);
                Some(moved(part, runs, &outline, ranks)?)
            }
        };
        Self::with_ghosts(part, &outline, world)?.partitioned(world)
    }

    /// The same, but the cells stay where they are if the ranks have about equally many.
    pub fn rebalance(part: Option<Mesh>, world: World) -> Result<Self> {
        let ranks = Ranks::Shared(world);
        if !are_even(part.as_ref(), ranks) {
            return Self::distribute(part, world);
        }
        let outline = common_outline(part.as_ref(), ranks);
        Self::with_ghosts(part, &outline, world)
    }

    /// The same cells in parts that few facets join.
    fn partitioned(self, world: World) -> Result<Self> {
        let (mesh, ranks) = (self.mesh().clone(), self.ranks());
        let outline = mesh.outline();
        if ranks.count() == 1 || outline.cells < FEW_CELLS * ranks.count() {
            return Ok(self);
        }
        let mut numbers = vec![0; mesh.cell_count()];
        for (number, cell) in
            (cells_before(mesh.own_cells().count(), ranks)..).zip(mesh.own_cells())
        {
            numbers[cell] = number;
        }
        for (ghost, number) in self.to_ghosts(|cell| numbers[cell]) {
            numbers[ghost] = number;
        }
        let neighbours = |cell: usize| {
            // Where a surface branches, only the two cells that a facet lists count, so that the graph is symmetric.
            let pairs = mesh
                .facets_of(cell)
                .iter()
                .map(|&facet| mesh.sides(facet).map(|side| side.cell));
            let others = pairs.filter(|pair| pair.contains(&cell)).flatten();
            others
                .filter(|&other| other != cell)
                .map(|other| numbers[other])
                .collect()
        };
        let chosen = world.partition(outline.cells, mesh.own_cells().map(neighbours));
        let mut cells: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for (cell, rank) in mesh.own_cells().zip(chosen) {
            cells.entry(rank).or_default().push(cell as u32);
        }
        drop(self);
        Self::with_ghosts(
            Some(moved(Some(mesh), cells, &outline, ranks)?),
            &outline,
            world,
        )
    }

    /// From the cells of each rank, which have no ghosts yet.
    fn with_ghosts(own: Option<Mesh>, outline: &Outline, world: World) -> Result<Self> {
        let ranks = Ranks::Shared(world);
        let rim = own.as_ref().map(Mesh::rim).unwrap_or_default();
        let sharers = ranks.merged(
            rim.iter().map(|&class| (class, vec![ranks.own()])),
            Vec::extend,
        );
        let wanted = own
            .as_ref()
            .map(|own| holders(own, &rim, &sharers, ranks.own()))
            .unwrap_or_default();
        let arrived = delivered(own, &wanted, outline, ranks);
        let parcels: Vec<&Parcel> = arrived.values().collect();
        let (mesh, cells_of) = ranks.agree(Mesh::unpack(&parcels, outline))?;
        let mut borrowed: BTreeMap<usize, Vec<u32>> = arrived.into_keys().zip(cells_of).collect();
        let kept = borrowed.remove(&ranks.own()).unwrap_or_default();
        let mut lent = wanted;
        lent.remove(&ranks.own());
        lent.values_mut()
            .flatten()
            .for_each(|cell| *cell = kept[*cell as usize]);

        let mut mesh = ranks.agree(mesh.with_ghosts(borrowed.values().flatten().copied()))?;
        let domain = Self::new(
            &mesh,
            Share {
                world,
                lent,
                borrowed,
            },
        );
        if mesh.has_rotations() {
            for (ghost, rotations) in domain.to_ghosts(|cell| domain.mesh().rotations(cell)) {
                mesh.set_rotations(ghost, rotations);
            }
        }
        memory::release_freed();
        Ok(domain.with_mesh(&mesh))
    }

    /// All cells as one mesh with no seams, on the first rank.
    pub fn gathered(&self) -> Result<Option<Mesh>> {
        if !self.is_shared() {
            return Ok(Some(self.mesh().clone()));
        }
        let mesh = self.mesh();
        let cells = BTreeMap::from([(0, mesh.own_cell_list())]);
        let outline = self.ranks().agree(mesh.gathered_outline())?;
        let whole = moved(Some(mesh.clone()), cells, &outline, self.ranks())?;
        Ok((self.ranks().own() == 0).then_some(whole))
    }
}
