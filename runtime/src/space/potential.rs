//! Constants in scalar spaces: those that a pressure leaves open, and those of a potential on a cavity's wall.

use super::{Conductors, Constraints, Function, Space};
use crate::{
    Result,
    algebra::{Rows, vector},
    assembly::loads,
    expr::{Role, Scope},
};
use std::collections::{BTreeMap, BTreeSet};

impl Space {
    /// The body of the mesh that each degree of freedom is in.
    fn bodies(&self) -> Vec<u32> {
        let mesh = self.mesh();
        let of_vertices = self.mesh().whole().bodies();
        let body = |cell| of_vertices[mesh.whole().vertices(mesh.in_whole(cell))[0] as usize];
        let mut bodies = Vec::with_capacity(self.dofs());
        (0..mesh.cell_count())
            .for_each(|cell| bodies.resize(self.dofs_before(cell + 1), body(cell)));
        bodies
    }
}

impl Constraints {
    /// For a potential that is constant on `facets` and on the conductors, and the number of those constants that
    /// are free. The gradients that they give are harmonic fields.
    pub fn potential(
        space: &Space,
        facets: &[u32],
        conductors: &Conductors,
    ) -> Result<(Self, usize)> {
        let mesh = space.mesh();
        let on_walls = facets
            .iter()
            .map(|&facet| mesh.facet_vertices(facet).collect::<Vec<_>>());
        let in_cells = conductors
            .cells
            .iter()
            .map(|&cell| mesh.vertices(cell as usize).to_vec());
        let pieces = mesh.pieces(on_walls.chain(in_cells).map(Vec::into_iter));

        // In each body, the wall that reaches furthest along x is the outer one.
        let bodies = mesh.bodies();
        let mut outermost: BTreeMap<u32, usize> = BTreeMap::new();
        let mut piece_of: Vec<Option<u32>> = vec![None; space.dofs()];
        for facet in facets {
            for vertex in mesh.facet_vertices(*facet).map(|v| v as usize) {
                let best = outermost.entry(bodies[vertex]).or_insert(vertex);
                if mesh.points()[vertex][0] > mesh.points()[*best][0] {
                    *best = vertex;
                }
            }
            let piece = mesh
                .facet_vertices(*facet)
                .next()
                .map(|vertex| pieces[vertex as usize]);
            space
                .nodes_on(&[*facet])
                .for_each(|(start, size)| piece_of[start..start + size].fill(piece));
        }
        for cell in conductors.cells.iter().map(|&cell| cell as usize) {
            space
                .cell_dofs(cell)
                .for_each(|dof| piece_of[dof] = Some(pieces[mesh.vertices(cell)[0] as usize]));
        }
        let grounded: BTreeSet<u32> = outermost
            .into_values()
            .map(|vertex| pieces[vertex])
            .collect();
        let is_free = |piece: &u32| conductors.floating && !grounded.contains(piece);
        let free: Vec<u32> = piece_of
            .iter()
            .flatten()
            .copied()
            .filter(is_free)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();

        let one = (!free.is_empty())
            .then(|| Function::interpolate(space, 1.0))
            .transpose()?;
        let inner = piece_of.iter().filter(|piece| piece.is_none()).count();
        let mut rows = Rows::default();
        let mut next = 0..;
        for (dof, piece) in piece_of.iter().enumerate() {
            rows.push(match piece {
                None => next.next().map(|unknown| (unknown, 1.0)),
                Some(piece) => free
                    .binary_search(piece)
                    .ok()
                    .zip(one.as_ref())
                    .map(|(k, one)| ((inner + k) as u32, one.coefficients()[dof])),
            });
        }
        let constraints = Self {
            basis: Rows::stack(inner + free.len(), vec![rows]),
            conductors: conductors.clone(),
            ..Self::zero_on(space, facets)
        };
        Ok((constraints, free.len()))
    }

    /// The bodies of the mesh that have no boundary condition.
    pub fn open_bodies(&self) -> BTreeSet<u32> {
        let mesh = self.space.mesh().whole();
        let bodies = mesh.bodies();
        let mut open: BTreeSet<u32> = bodies.chunk_by(|a, b| a == b).map(|run| run[0]).collect();
        for vertex in self
            .facets
            .iter()
            .flat_map(|&facet| mesh.facet_vertices(facet).take(1))
        {
            open.remove(&bodies[vertex as usize]);
        }
        open
    }

    /// For each body that has no boundary condition, the unknowns of the constant 1 and the integral of each basis function.
    pub fn constants(&self) -> Result<Vec<(Vec<f64>, Vec<f64>)>> {
        let space = &self.space;
        let bodies = self.space.bodies();
        let mut scope = Scope::new(space.mesh());
        let test = scope.bind("v", space, Role::Test(0))?;
        let one = Function::interpolate(space, 1.0)?;
        let integrals = loads(&scope, "a mean", scope.symbol(test).entries[0])?.remove(0);
        let on_body = |body: u32| {
            let inside: Vec<f64> = bodies.iter().map(|&own| f64::from(own == body)).collect();
            (
                self.restrict(&vector::entrywise(one.coefficients(), &inside)),
                self.restrict(&vector::entrywise(&integrals, &inside)),
            )
        };
        Ok(self.open_bodies().into_iter().map(on_body).collect())
    }
}
