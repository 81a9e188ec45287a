//! The constants that equations leave open in a scalar field, as in the pressure of a closed flow.
//!
//! There is one on each body of the mesh that has no boundary condition. A solution exists only if the load vanishes
//! on it, and is then made unique by its mean.

use crate::{
    Result,
    algebra::{Shared, vector},
    cluster::Sharing,
    forms::{Argument, LinearForm, Scope},
    space::{Function, Space, Unknowns},
};

/// The function that is 1 on one body of the mesh.
pub(crate) struct Constant {
    pub field: usize,
    /// Its coefficients among the field's unknowns.
    pub vector: Vec<f64>,
    /// The integral of each basis function over the body.
    pub integrals: Vec<f64>,
    sharing: Sharing,
}

impl Constant {
    /// That of each body on which `unknowns`, those of the given field, have no boundary condition.
    pub(super) fn all(field: usize, unknowns: &Unknowns) -> Result<Vec<Self>> {
        let open = unknowns.constraints.open_bodies();
        if open.is_empty() {
            return Ok(Vec::new());
        }
        let space = unknowns.space();
        let scope = Scope::of_space(space);
        let test = scope.argument(Argument::Test, 0).entries[0];
        let integrals = LinearForm::linear(&scope, "a mean", test)?
            .vectors(&scope)?
            .remove(0);
        let one = Function::interpolate(space, 1.0)?;
        let bodies = body_of_each_dof(space);
        let on_body = |body: u64| {
            let inside: Vec<f64> = bodies.iter().map(|&own| f64::from(own == body)).collect();
            let reduce = |values| {
                unknowns
                    .constraints
                    .reduce_vector(&vector::entrywise(values, &inside))
            };
            Ok(Self {
                field,
                vector: reduce(one.coefficients())?,
                integrals: reduce(&integrals)?,
                sharing: unknowns.sharing.clone(),
            })
        };
        open.into_iter().map(on_body).collect()
    }

    /// An unknown that, held at zero, fixes it; `None` on a rank that does not have that one.
    pub fn pivot(&self) -> Option<usize> {
        let weight = |i: usize| (self.vector[i] * self.integrals[i]).abs();
        let heaviest = (0..self.vector.len()).max_by(|&i, &j| weight(i).total_cmp(&weight(j)));
        let Some(layout) = self.sharing.layout() else {
            return heaviest;
        };
        // The ranks agree on the heaviest of all, and among equals on the last.
        let most = layout.world.max(heaviest.map_or(0.0, weight));
        let candidate = heaviest.filter(|&i| weight(i) == most);
        let number = layout
            .world
            .max(candidate.map_or(0.0, |i| layout.numbers[i] as f64));
        layout.numbers.iter().position(|&own| own as f64 == number)
    }

    fn volume(&self) -> f64 {
        self.sharing.pair(&self.integrals, &self.vector)
    }

    /// The value of a load on it, over the volume of its body.
    pub fn density(&self, load: &[f64]) -> f64 {
        self.sharing.pair(load, &self.vector) / self.volume()
    }

    /// Adds the multiple that gives `x` this mean.
    pub fn set_mean(&self, x: &mut [f64], mean: f64) {
        let shift = mean - self.sharing.pair(&self.integrals, x) / self.volume();
        vector::add(x, shift, &self.vector);
    }
}

/// The body of the whole mesh that each degree of freedom is in.
fn body_of_each_dof(space: &Space) -> Vec<u64> {
    let of_vertices = space.domain().bodies();
    let mut bodies = Vec::with_capacity(space.dofs());
    for cell in 0..space.mesh().cell_count() {
        let vertex = space.mesh().vertices(cell)[0];
        bodies.resize(space.dofs_before(cell + 1), of_vertices[vertex as usize]);
    }
    bodies
}
