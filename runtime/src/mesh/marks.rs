//! What a simplex remembers between bisections, so that its descendants keep their shapes.

/// Its two vertices, in ascending order.
pub(super) type Edge = [u32; 2];

pub(super) fn edge(a: u32, b: u32) -> Edge {
    [a.min(b), a.max(b)]
}

/// How a cell is bisected next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marks {
    /// The edge to halve, which is also the marked edge of the faces that hold it.
    pub refinement: Edge,
    /// For each end of that edge, the marked edge of the facet that holds it but not the other end.
    pub ends: [Edge; 2],
    /// Whether the parent was planar and unflagged, which decides the marked edge of the next new face.
    pub flagged: bool,
}
