//! Constants in scalar spaces: those that a pressure leaves open, and those of a potential on a cavity's wall.

use super::{Constraints, Function, Space};
use crate::{
    Result,
    algebra::{build, row, vector},
    assembly::loads,
    expr::{Role, Scope},
};
use std::collections::{BTreeMap, BTreeSet};

impl Space {
    /// The body of the mesh that each degree of freedom is in.
    fn bodies(&self) -> Vec<u32> {
        let (mesh, of_vertices) = (self.mesh(), self.mesh().whole().bodies());
        let body = |cell| of_vertices[mesh.whole().vertices(mesh.in_whole(cell))[0] as usize];
        let mut bodies = Vec::with_capacity(self.dofs());
        (0..mesh.cell_count())
            .for_each(|cell| bodies.resize(self.dofs_before(cell + 1), body(cell)));
        bodies
    }
}

impl Constraints {
    /// For a potential that is zero on `facets`, and the number of constants that it is given.
    ///
    /// With `floating`, it takes a free constant on each connected part of them but the first of each body. The
    /// gradients of those are the harmonic fields.
    pub fn potential(space: &Space, facets: &[u32], floating: bool) -> Result<(Self, usize)> {
        let (mesh, zero) = (space.mesh(), Self::zero_on(space, facets));
        let (bodies, parts) = (
            space.bodies(),
            mesh.pieces(facets.iter().map(|&facet| mesh.facet_vertices(facet))),
        );
        // For each body, the parts of its boundary; the outer one, which reaches furthest along x, stays at zero.
        let mut walls: BTreeMap<u32, BTreeMap<u32, (f64, Vec<u32>)>> = BTreeMap::new();
        for &facet in facets {
            let vertex = mesh
                .facet_vertices(facet)
                .next()
                .expect("a facet has vertices") as usize;
            let body = bodies[space.starts(mesh.sides(facet)[0].cell)[0] as usize];
            let (reach, members) = walls
                .entry(body)
                .or_default()
                .entry(parts[vertex])
                .or_insert((f64::MIN, Vec::new()));
            *reach = mesh
                .facet_vertices(facet)
                .fold(*reach, |reach, v| reach.max(mesh.points()[v as usize][0]));
            members.push(facet);
        }
        if !floating || walls.values().all(|parts| parts.len() == 1) {
            return Ok((zero, 0));
        }
        let one = Function::interpolate(space, 1.0)?;
        let (mut wall_of, mut count) = (vec![None; space.dofs()], 0);
        for parts in walls.into_values() {
            let mut parts: Vec<(f64, Vec<u32>)> = parts.into_values().collect();
            parts.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, facets) in &parts[1..] {
                space
                    .nodes_on(facets)
                    .for_each(|(start, size)| wall_of[start..start + size].fill(Some(count)));
                count += 1;
            }
        }
        let basis = build(space.dofs(), zero.unknowns() + count, |dof, sum| {
            let on_wall =
                wall_of[dof].map(|wall| (zero.basis.cols() + wall, one.coefficients()[dof]));
            row(&zero.basis, dof)
                .chain(on_wall)
                .for_each(|(column, value)| sum.add(column, value));
        });
        Ok((Self { basis, ..zero }, count))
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
        let (space, bodies) = (&self.space, self.space.bodies());
        let mut scope = Scope::new(space.mesh());
        let test = scope.bind("v", space, Role::Test(0))?;
        let (one, integrals) = (
            Function::interpolate(space, 1.0)?,
            loads(&scope, "a mean", scope.symbol(test).entries[0])?.remove(0),
        );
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
