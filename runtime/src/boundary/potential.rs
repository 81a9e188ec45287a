//! The constraints of a potential, which is constant on each connected piece of the walls and conductors.
//!
//! One piece of each body is grounded. The others may float: each then has one unknown, whose gradient is a
//! harmonic field.

use crate::{
    Result,
    algebra::Rows,
    mesh::Mesh,
    space::{Conductors, Constraints, Function, Space},
};
use std::collections::{BTreeMap, BTreeSet};

/// The constraints of a potential.
pub(crate) struct Potential {
    pub constraints: Constraints,
    /// How many pieces have a value of their own.
    pub floating_pieces: usize,
}

impl Potential {
    /// For a potential that is constant on `facets` and on the conductors.
    pub fn new(space: &Space, facets: &[u32], conductors: &Conductors) -> Result<Self> {
        let mesh = space.mesh();
        let on_walls = facets
            .iter()
            .map(|&facet| mesh.facet_vertices(facet).collect::<Vec<_>>());
        let in_cells = conductors
            .cells
            .iter()
            .map(|&cell| mesh.vertices(cell as usize).to_vec());
        let pieces = mesh.pieces(on_walls.chain(in_cells).map(Vec::into_iter));

        let mut piece_of_dof: Vec<Option<u32>> = vec![None; space.dofs()];
        for &facet in facets {
            let piece = mesh
                .facet_vertices(facet)
                .next()
                .map(|vertex| pieces[vertex as usize]);
            for dofs in space.nodes_on(&[facet]) {
                piece_of_dof[dofs].fill(piece);
            }
        }
        for cell in conductors.cells.iter().map(|&cell| cell as usize) {
            let piece = pieces[mesh.vertices(cell)[0] as usize];
            space
                .dofs_of(cell)
                .for_each(|dof| piece_of_dof[dof] = Some(piece));
        }

        let mut floating: BTreeSet<u32> = piece_of_dof
            .iter()
            .flatten()
            .copied()
            .filter(|_| conductors.floating)
            .collect();
        for vertex in outermost_vertices(mesh, facets) {
            floating.remove(&pieces[vertex]);
        }
        for cell in cells_to_ground(mesh, facets, &conductors.cells) {
            // The first degree of freedom is on the first vertex.
            let piece = pieces[mesh.vertices(cell)[0] as usize];
            space
                .dofs_of(cell)
                .take(1)
                .for_each(|dof| piece_of_dof[dof] = Some(piece));
            floating.remove(&piece);
        }
        let floating = Vec::from_iter(floating);
        let one = match floating.is_empty() {
            true => Vec::new(),
            false => Function::interpolate(space, 1.0)?.coefficients().to_vec(),
        };

        // The unknowns of the pieces come after the others.
        let inner = piece_of_dof.iter().filter(|piece| piece.is_none()).count();
        let mut next_inner = 0..;
        let mut rows = Rows::default();
        for (dof, piece) in piece_of_dof.iter().enumerate() {
            rows.push(match piece {
                None => next_inner.next().map(|unknown| (unknown, 1.0)),
                Some(piece) => floating
                    .binary_search(piece)
                    .ok()
                    .map(|k| ((inner + k) as u32, one[dof])),
            });
        }
        Ok(Self {
            constraints: Constraints {
                basis: Rows::stack(inner + floating.len(), vec![rows]),
                conductors: conductors.clone(),
                ..Constraints::zero_on(space, facets)
            },
            floating_pieces: floating.len(),
        })
    }
}

/// A cell of each body that is closed or periodic all round, and so has no wall; one that conducts, if any does.
fn cells_to_ground(mesh: &Mesh, facets: &[u32], conducting: &[u32]) -> Vec<usize> {
    if !mesh.is_periodic() && !mesh.is_embedded() {
        return Vec::new();
    }
    let bodies = mesh.bodies();
    let walls = mesh
        .boundary_facets()
        .into_iter()
        .chain(facets.iter().copied());
    let mut settled: BTreeSet<u32> = walls
        .flat_map(|facet| mesh.facet_vertices(facet))
        .map(|vertex| bodies[vertex as usize])
        .collect();
    let cells = conducting
        .iter()
        .map(|&cell| cell as usize)
        .chain(0..mesh.cell_count());
    cells
        .filter(|&cell| settled.insert(bodies[mesh.vertices(cell)[0] as usize]))
        .collect()
}

/// In each body, the vertex of `facets` that is furthest along x. It is on the outer wall.
fn outermost_vertices(mesh: &Mesh, facets: &[u32]) -> impl Iterator<Item = usize> {
    let bodies = mesh.bodies();
    let mut outermost: BTreeMap<u32, usize> = BTreeMap::new();
    for vertex in facets.iter().flat_map(|&facet| mesh.facet_vertices(facet)) {
        let vertex = vertex as usize;
        let best = outermost.entry(bodies[vertex]).or_insert(vertex);
        if mesh.points()[vertex][0] > mesh.points()[*best][0] {
            *best = vertex;
        }
    }
    outermost.into_values()
}
