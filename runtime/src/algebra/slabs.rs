//! An order of a matrix's rows in which Gauss–Seidel runs on several threads.
//!
//! A breadth-first search sorts the nodes into levels, each of which couples only with the one before and the one after.
//! Single levels then separate slabs of several. All slabs are independent of each other, and so are all separators.

use super::sparse::{Matrix, row_slices};
use std::ops::Range;

/// The number of slabs that is aimed at. It is fixed, so that results do not depend on the number of threads.
const SLABS: usize = 16;
/// The least and the most entries that a slab is meant to have.
const SLAB_ENTRIES: [usize; 2] = [1 << 15, 1 << 22];

/// Nodes that one thread sweeps, by their places in the new order.
#[derive(Clone)]
pub(super) struct Span {
    pub nodes: Range<usize>,
    /// These, and all that they couple with among those of the phase before.
    pub window: Range<usize>,
}

/// The new order, in which a node is some consecutive rows.
pub(super) struct Slabs {
    /// The node in each place.
    pub order: Vec<u32>,
    /// The place of each node.
    pub places: Vec<u32>,
    /// The slabs, and then the separators. Within a phase the windows ascend and do not overlap.
    pub phases: [Vec<Span>; 2],
}

/// Nodes at one distance from where the search began.
struct Level {
    nodes: Range<usize>,
    entries: usize,
}

impl Slabs {
    pub fn new(matrix: &Matrix, node_size: usize) -> Self {
        let (order, levels) = search(matrix, node_size);
        let mut places = vec![0; order.len()];
        for (place, &node) in (0..).zip(&order) {
            places[node as usize] = place;
        }
        let wanted = (matrix.nnz() / SLABS).clamp(SLAB_ENTRIES[0], SLAB_ENTRIES[1]);
        Self {
            order,
            places,
            phases: cut(&levels, wanted),
        }
    }
}

/// The rows in the order in which a breadth-first search meets them.
pub(super) fn breadth_first(matrix: &Matrix) -> Vec<u32> {
    search(matrix, 1).0
}

/// The nodes in the order in which the search meets them, and its levels. Each separate piece has a search of its own.
fn search(matrix: &Matrix, node_size: usize) -> (Vec<u32>, Vec<Level>) {
    let count = matrix.rows() / node_size;
    let mut order = Vec::with_capacity(count);
    let mut levels = Vec::new();
    // It is kept by rows, which spares a division for each entry.
    let mut is_met = vec![false; matrix.rows()];
    let mut meet = |row: usize, order: &mut Vec<u32>| {
        if !is_met[row] {
            let node = row / node_size;
            is_met[node * node_size..][..node_size].fill(true);
            order.push(node as u32);
        }
    };
    let mut done = 0;
    for seed in 0..count {
        meet(seed * node_size, &mut order);
        while done < order.len() {
            let nodes = done..order.len();
            let mut entries = 0;
            for place in nodes.clone() {
                let first = order[place] as usize * node_size;
                for i in first..first + node_size {
                    let (columns, _) = row_slices(matrix, i);
                    entries += columns.len();
                    columns.iter().for_each(|&j| meet(j as usize, &mut order));
                }
            }
            done = nodes.end;
            levels.push(Level { nodes, entries });
        }
    }
    (order, levels)
}

/// Slabs of at least `wanted` entries, and the separators between them.
fn cut(mut levels: &[Level], wanted: usize) -> [Vec<Span>; 2] {
    let mut slabs = Vec::new();
    let mut separators = Vec::new();
    while !levels.is_empty() {
        let mut entries = 0;
        let is_enough = |level: &Level| {
            entries += level.entries;
            entries >= wanted
        };
        // With two levels or more, the separators on its two sides reach different ones.
        let enough = levels.iter().position(is_enough).unwrap_or(levels.len());
        let last = match enough.max(1) {
            last if last + 2 < levels.len() => last,
            _ => levels.len() - 1,
        };
        let nodes = levels[0].nodes.start..levels[last].nodes.end;
        slabs.push(Span {
            window: nodes.clone(),
            nodes,
        });
        let [before, separator, after, ..] = &levels[last..] else {
            break;
        };
        separators.push(Span {
            nodes: separator.nodes.clone(),
            window: before.nodes.start..after.nodes.end,
        });
        levels = &levels[last + 2..];
    }
    [slabs, separators]
}
