//! An element on a random cell, modulo a prime: what holds there holds on almost every cell.

use super::{affine::Shape, definition::Definition, instance::Instance};
use crate::{
    exact::{Field, Matrix, Modular, Monomial},
    language::Mode,
};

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
        Self::new(definition, definition.anywhere())
    }

    /// Functions that span the homogeneous polynomials of one degree with the element's kind of values.
    pub fn monomial_fields(&self, degree: usize) -> Vec<Shape<Modular>> {
        let definition = self.instance.definition;
        let mut fields = Vec::new();
        for monomial in Monomial::of_degree(definition.cell.dimension(), degree) {
            for component in 0..definition.components() {
                let on_each = (0..definition.split.count()).map(|subcell| {
                    (
                        Mode {
                            monomial,
                            component,
                            subcell,
                        },
                        Modular::integer(1),
                    )
                });
                fields.push(
                    definition
                        .function(&on_each.collect())
                        .chain(&self.instance.cell, definition.projection),
                );
            }
        }
        fields
    }
}
