//! An element on a random cell, modulo a prime: what holds there holds on almost every cell.

use super::{affine::Shape, definition::Definition, instance::Instance, probe::Mode};
use crate::exact::{Combination, Matrix, Modular, Monomial};

/// A unisolvent element on one cell, with its basis.
pub(crate) struct Placed<'a> {
    pub instance: Instance<'a, Modular>,
    pub basis: Vec<Shape<Modular>>,
}

impl<'a> Placed<'a> {
    pub fn new(definition: &'a Definition, jacobian: Matrix<Modular>) -> Self {
        let instance = Instance::new(definition, jacobian);
        Self {
            basis: instance
                .basis()
                .expect("what is unisolvent on one cell is so on almost all"),
            instance,
        }
    }

    /// On a random cell, which is the same for every element of one dimension.
    pub fn anywhere(definition: &'a Definition) -> Self {
        let d = definition.cell.dimension();
        let mut rng = fastrand::Rng::with_seed(17);
        Self::new(
            definition,
            Matrix::from_fn(d, d, |_, _| Modular::random(&mut rng)),
        )
    }
}

/// Each monomial of one degree in each component.
pub(crate) fn monomial_fields(definition: &Definition, degree: usize) -> Vec<Shape<Modular>> {
    let mut fields = Vec::new();
    for monomial in Monomial::of_degree(definition.cell.dimension(), degree) {
        for component in 0..definition.components() {
            let mode = Combination::unit(Mode {
                monomial,
                component,
            });
            fields.push(Shape::from_modes(&definition.shape, &mode));
        }
    }
    fields
}
