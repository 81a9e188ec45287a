//! The finer cells that a part's own are cut into, before the parts have agreed on their vertices.

use super::draft::Draft;

/// What neighbours know a point that they share by: the old vertices that it is a mean of, ascending, with their
/// weights in lowest terms.
pub(crate) type Lineage = Vec<(u32, usize)>;

pub(super) fn lineage(vertices: &[u32], weights: &[usize]) -> Lineage {
    fn gcd(a: usize, b: usize) -> usize {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let divisor = weights.iter().copied().fold(0, gcd);
    let terms = vertices
        .iter()
        .zip(weights)
        .map(|(&vertex, weight)| (vertex, weight / divisor));
    let mut lineage: Lineage = terms.filter(|&(_, weight)| weight > 0).collect();
    lineage.sort_unstable();
    lineage
}

/// A draft, with what it takes to make it a part of a whole.
pub(crate) struct Offspring {
    pub draft: Draft,
    /// One for each point.
    pub lineages: Vec<Lineage>,
    /// For each point, a number that no part proposes for another. The lowest proposal holds.
    pub proposals: Vec<u64>,
    pub cell_ids: Vec<u64>,
}
