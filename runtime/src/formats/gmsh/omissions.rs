//! Compares what an MSH file announces with the cells that it holds.
//!
//! Gmsh saves only the cells of physical groups once there is any such group, and can save each partition to a file
//! of its own. Either file is a valid mesh, but of another domain than its author drew.

use crate::{Error, Result, formats::contents::Contents};
use std::collections::BTreeSet;

/// A point, curve, surface or volume of Gmsh's geometry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct EntityId {
    pub dimension: usize,
    pub tag: u64,
}

/// What the reader has seen beside the cells.
#[derive(Default)]
pub(super) struct Census {
    /// The entities of the geometry. Version 2 lists none.
    pub entities: BTreeSet<EntityId>,
    /// Those of them that have elements.
    pub meshed: BTreeSet<EntityId>,
    /// The number of partitions, which version 4 states.
    pub partition_count: Option<u64>,
    /// The highest partition that an element of version 2 is in, or borders on.
    pub highest_partition: u64,
    /// For each dimension, the partitions that own elements of it.
    pub owners: [BTreeSet<u64>; 4],
}

const ENTITY_NAMES: [&str; 4] = ["point", "curve", "surface", "volume"];

const ADVICE: &str =
    "Gmsh saves only the cells of physical groups, so give one to all of the domain";

impl Census {
    pub fn warnings(&self, contents: &Contents) -> Vec<String> {
        let missing = self.missing_partitions(contents.dimension());
        let missing = missing.or_else(|| self.missing_dimension(contents));
        let missing = missing.or_else(|| self.missing_entities(contents));
        missing.into_iter().collect()
    }

    /// Refuses one of `count` files that hold a partition each, if it tells of another number of them.
    pub fn check_partitions(&self, count: usize) -> Result<()> {
        if self.partition_count.is_none() && self.highest_partition == 0 {
            return Err(Error::new(
                "this is a whole mesh, so it cannot stand with others for the file without the number",
            ));
        }
        let stated = self
            .partition_count
            .unwrap_or(self.highest_partition.max(count as u64));
        if stated == count as u64 {
            return Ok(());
        }
        Err(Error::new(format!(
            "this is one of {stated} partitions, but the files are numbered up to {count}"
        ))
        .help("add the missing files, or remove those of an earlier mesh"))
    }

    fn missing_partitions(&self, dimension: usize) -> Option<String> {
        let present = self.owners[dimension].len() as u64;
        let first = self.owners[dimension].first()?;
        let finding = match self.partition_count {
            Some(count) if present < count => {
                format!("the file holds the cells of only {present} of {count} partitions")
            }
            None if present == 1 => format!("the file holds the cells of partition {first} alone"),
            None if present < self.highest_partition => format!(
                "the file holds the cells of only {present} of at least {} partitions",
                self.highest_partition
            ),
            _ => return None,
        };
        Some(format!(
            "{finding}, so a solve takes any cut for a boundary; save all in one file, with Mesh.PartitionSplitMeshFiles = 0, or for a_1.msh, a_2.msh and so on, name a.msh"
        ))
    }

    pub fn missing_dimension(&self, contents: &Contents) -> Option<String> {
        let dimension = contents.dimension();
        let of_entities = self.entities.iter().map(|entity| entity.dimension);
        let of_groups = contents.group_names.keys().map(|group| group.dimension);
        let highest = of_entities.chain(of_groups).filter(|&d| d <= 3).max()?;
        (highest > dimension).then(|| format!(
"the geometry has a {}, but the file holds only cells of a {}, so a solve is in {dimension}D; {ADVICE}, and mesh it in {highest}D",
ENTITY_NAMES[highest], ENTITY_NAMES[dimension]))
    }

    fn missing_entities(&self, contents: &Contents) -> Option<String> {
        let dimension = contents.dimension();
        // With no groups, Gmsh has saved all the cells that there are.
        if contents.members.is_empty() {
            return None;
        }
        let mut empty = self.entities.difference(&self.meshed);
        let entity = empty.find(|entity| entity.dimension == dimension)?;
        Some(format!(
            "{} {} of the geometry has no cells in the file, so a solve leaves it out; {ADVICE}",
            ENTITY_NAMES[dimension], entity.tag
        ))
    }
}
