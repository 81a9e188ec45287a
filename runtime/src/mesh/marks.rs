//! What a simplex remembers between bisections, so that its descendants keep their shapes.

/// Its two vertices, in ascending order.
pub(super) type Edge = [u32; 2];

pub(super) fn edge(a: u32, b: u32) -> Edge {
    [a.min(b), a.max(b)]
}

/// How a cell is bisected next.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Marks {
    /// The edge to halve, which is also the marked edge of the faces that hold it.
    pub refinement: Edge,
    /// For each end of that edge, the marked edge of the facet that holds it but not the other end.
    pub ends: [Edge; 2],
    /// Whether the parent was planar and unflagged, which decides the marked edge of the next new face.
    pub flagged: bool,
}

impl Marks {
    /// The same for other numbers of the vertices.
    pub fn renumbered(self, number: impl Fn(u32) -> u32) -> Self {
        let [a, b] = self.refinement.map(&number);
        let [of_a, of_b] = self.ends.map(|[from, to]| edge(number(from), number(to)));
        Self {
            refinement: edge(a, b),
            ends: if a < b { [of_a, of_b] } else { [of_b, of_a] },
            flagged: self.flagged,
        }
    }
}
