//! The constraints of a potential, which is constant on each connected piece of the walls and conductors.
//!
//! One piece of each body is grounded. The others may float: each then has one unknown, whose gradient is a
//! harmonic field.

use crate::{
    Result,
    algebra::Rows,
    space::{Conductors, Constraints, Domain, Function, Space},
};
use std::collections::{BTreeMap, BTreeSet};

impl Constraints {
    /// Those of a potential that is constant on `facets` and on the conductors.
    pub(crate) fn of_potential(
        space: &Space,
        facets: &[u32],
        conductors: &Conductors,
    ) -> Result<Self> {
        let (domain, mesh) = (space.domain(), space.mesh());
        let on_walls = facets
            .iter()
            .map(|&facet| mesh.facet_vertices(facet).collect::<Vec<_>>());
        let in_cells = conductors
            .cells
            .iter()
            .map(|&cell| mesh.vertices(cell as usize).to_vec());
        let pieces = domain.pieces(on_walls.chain(in_cells).map(Vec::into_iter));

        let mut piece_of_dof: Vec<Option<u64>> = vec![None; space.dofs()];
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

        let reached = piece_of_dof.iter().flatten().copied();
        let mut floating = domain
            .ranks()
            .union(reached.filter(|_| conductors.floating).collect());
        let bodies = domain.bodies();
        for piece in outer_walls(domain, facets, &bodies, &pieces) {
            floating.remove(&piece);
        }
        let grounded = cells_to_ground(domain, facets, &conductors.cells, &bodies);
        let mut grounded_pieces = BTreeSet::new();
        for cell in (0..mesh.cell_count()).filter(|&cell| grounded.contains(&mesh.cell_id(cell))) {
            // The first degree of freedom is on the first vertex.
            let piece = pieces[mesh.vertices(cell)[0] as usize];
            space
                .dofs_of(cell)
                .take(1)
                .for_each(|dof| piece_of_dof[dof] = Some(piece));
            grounded_pieces.insert(piece);
        }
        let floating = &floating - &domain.ranks().union(grounded_pieces);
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
            basis: Rows::stack(inner + floating.len(), vec![rows]),
            floating: floating.len(),
            conductors: conductors.clone(),
            ..Self::zero_on(space, facets)
        })
    }
}

/// The identifier of a cell of each body that is closed or periodic all round, and so has no wall; of one that
/// conducts, if any does.
fn cells_to_ground(
    domain: &Domain,
    facets: &[u32],
    conducting: &[u32],
    bodies: &[u64],
) -> BTreeSet<u64> {
    let mesh = domain.mesh();
    if !mesh.is_periodic() && !mesh.is_embedded() {
        return BTreeSet::new();
    }
    let walls = mesh
        .boundary_facets()
        .into_iter()
        .chain(facets.iter().copied());
    let mut settled = domain.bodies_at(bodies, walls);
    let mut grounded = BTreeSet::new();
    for cells in [conducting, &Vec::from_iter(0..mesh.cell_count() as u32)] {
        let mut offers: BTreeMap<u64, u64> = BTreeMap::new();
        for cell in cells.iter().map(|&cell| cell as usize) {
            offers
                .entry(bodies[mesh.vertices(cell)[0] as usize])
                .or_insert(mesh.cell_id(cell));
        }
        let offers = domain.ranks().gather(offers).into_iter().flatten();
        grounded.extend(
            offers
                .filter(|&(body, _)| settled.insert(body))
                .map(|(_, id)| id),
        );
    }
    grounded
}

/// In each body, the piece with the vertex of `facets` that is furthest along x. It is the outer wall.
fn outer_walls(domain: &Domain, facets: &[u32], bodies: &[u64], pieces: &[u64]) -> Vec<u64> {
    let outermost = |candidates: &mut dyn Iterator<Item = (u64, (f64, u64))>| {
        let mut best: BTreeMap<u64, (f64, u64)> = BTreeMap::new();
        for (body, (x, piece)) in candidates {
            if best.get(&body).is_none_or(|&(furthest, _)| x > furthest) {
                best.insert(body, (x, piece));
            }
        }
        best
    };
    let mesh = domain.mesh();
    let vertices = facets.iter().flat_map(|&facet| mesh.facet_vertices(facet));
    let candidate = |vertex: usize| (bodies[vertex], (mesh.points()[vertex][0], pieces[vertex]));
    let own = outermost(&mut vertices.map(|vertex| candidate(vertex as usize)));
    let all = outermost(&mut domain.ranks().gather(own).into_iter().flatten());
    all.into_values().map(|(_, piece)| piece).collect()
}
