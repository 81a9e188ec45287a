//! Says whether an element is sound.
//!
//! The arithmetic is exact, modulo the prime 2⁶¹ − 1, on cells with random Jacobians. A rank or a jump that is
//! found is proved; one is missed with a probability below 10⁻¹².

mod complex;
pub(crate) mod continuity;
mod order;
mod patch;
mod report;
mod vertex_order;

pub use complex::{Derivative, Member};
pub use continuity::Smoothness;
pub use order::Degrees;
pub use report::{Report, Verdict};

use crate::{
    element::{Definition, Instance, Shape},
    exact::{Matrix, Modular},
};

/// A unisolvent element on one cell, with its basis.
struct Placed<'a> {
    instance: Instance<'a, Modular>,
    basis: Vec<Shape<Modular>>,
}

impl<'a> Placed<'a> {
    fn new(definition: &'a Definition, jacobian: Matrix<Modular>) -> Self {
        let instance = Instance::new(definition, jacobian);
        Self {
            basis: instance
                .basis()
                .expect("what is unisolvent on one cell is so on almost all"),
            instance,
        }
    }

    /// On a random cell, which is the same for every element of one dimension.
    fn anywhere(definition: &'a Definition) -> Self {
        let (d, mut rng) = (definition.cell.dimension(), fastrand::Rng::with_seed(17));
        Self::new(
            definition,
            Matrix::from_fn(d, d, |_, _| Modular::random(&mut rng)),
        )
    }
}

/// Each monomial of one degree in each component.
fn monomial_fields(definition: &Definition, degree: usize) -> Vec<Shape<Modular>> {
    use crate::{
        element::Mode,
        exact::{Combination, Monomial},
    };
    let field = |monomial, component| {
        Shape::from_modes(
            &definition.shape,
            &Combination::unit(Mode {
                monomial,
                component,
            }),
        )
    };
    let monomials = Monomial::of_degree(definition.cell.dimension(), degree).into_iter();
    monomials
        .flat_map(|monomial| {
            (0..definition.components()).map(move |component| field(monomial, component))
        })
        .collect()
}
