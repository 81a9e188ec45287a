//! Polynomial functions on one affine cell, and exact calculus on them.

use super::probe::Mode;
use crate::{
    exact::{Combination, Field, Matrix, Monomial, Polynomial, Substitution, ratio},
    mapping::{Jacobian, Mapping},
    tensor::{Calculus, Tensor},
    text::Result,
};

/// A function on a cell: Cartesian components, each a polynomial in the reference coordinates.
pub type Shape<F> = Tensor<Polynomial<F>>;

impl<F: Field> Shape<F> {
    /// The function with the given coefficients.
    pub fn from_modes(shape: &[usize], modes: &Combination<Mode, F>) -> Self {
        let component = |c| modes.rekeyed(|mode| (mode.component == c).then_some(mode.monomial));
        Self {
            shape: shape.to_vec(),
            entries: (0..shape.iter().product()).map(component).collect(),
        }
    }

    /// The coefficients, as one vector.
    pub fn modes(&self) -> Combination<Mode, F> {
        let terms = self
            .entries
            .iter()
            .enumerate()
            .flat_map(|(component, entry)| {
                entry.iter().map(move |(monomial, c)| {
                    (
                        Mode {
                            monomial: *monomial,
                            component,
                        },
                        c.clone(),
                    )
                })
            });
        terms.collect()
    }

    /// The function in other coordinates.
    pub fn substituted(&self, substitution: &mut Substitution<F>) -> Self {
        Self {
            shape: self.shape.clone(),
            entries: self
                .entries
                .iter()
                .map(|entry| substitution.apply(entry))
                .collect(),
        }
    }

    pub(super) fn transformed(&self, matrix: &Option<Matrix<F>>) -> Self {
        let Some(matrix) = matrix else {
            return self.clone();
        };
        Self::vector(
            matrix
                .sparse_rows()
                .iter()
                .map(|row| row.of(&self.entries))
                .collect(),
        )
    }
}

/// Calculus on the cell x = J X.
#[derive(Clone, Debug)]
pub struct AffineCell<F> {
    /// J.
    pub jacobian: Matrix<F>,
    inverse: Matrix<F>,
}

impl<F: Field> AffineCell<F> {
    /// The cell with the given invertible Jacobian.
    pub fn new(jacobian: Matrix<F>) -> Self {
        Self {
            inverse: jacobian.inverse().expect("the cell is not flat"),
            jacobian,
        }
    }

    /// The Cartesian form of functions given by their reference components.
    pub fn push_forward(
        &self,
        mapping: Mapping,
        shape: &[usize],
        functions: &[Combination<Mode, F>],
    ) -> Vec<Shape<F>> {
        let piola = mapping.push_forward(self);
        functions
            .iter()
            .map(|modes| Shape::from_modes(shape, modes).transformed(&piola))
            .collect()
    }
}

impl<F: Field> Jacobian for AffineCell<F> {
    type Scalar = F;

    fn size(&self) -> usize {
        self.jacobian.rows()
    }

    fn entry(&self, i: usize, a: usize) -> F {
        self.jacobian[(i, a)].clone()
    }

    fn inverse_entry(&self, a: usize, i: usize) -> F {
        self.inverse[(a, i)].clone()
    }

    fn determinant(&self) -> F {
        // By cofactors, with J padded to 3×3 by the identity.
        let at = |i: usize, a: usize| {
            if i.max(a) < self.size() {
                self.entry(i, a)
            } else {
                F::integer((i == a).into())
            }
        };
        let product = |a: usize, b: usize| at(1, a % 3).times(&at(2, b % 3));
        let cofactor = |a: usize| product(a + 1, a + 2).plus(&product(a + 2, a + 1).negated());
        (0..3).fold(F::integer(0), |sum, a| {
            sum.plus(&at(0, a).times(&cofactor(a)))
        })
    }

    fn times(&self, a: F, b: F) -> F {
        a.times(&b)
    }

    fn over(&self, a: F, b: F) -> F {
        a.times(&b.reciprocal())
    }
}

impl<F: Field> Calculus for AffineCell<F> {
    type Scalar = Polynomial<F>;

    fn dimension(&self) -> usize {
        self.jacobian.rows()
    }

    fn fraction(&self, numerator: i64, denominator: u64) -> Polynomial<F> {
        Polynomial::affine(F::rational(&ratio(numerator, denominator)), &[])
    }

    fn sum(&self, terms: Vec<Polynomial<F>>) -> Polynomial<F> {
        (0..terms.len())
            .map(|i| (i, F::integer(1)))
            .collect::<Combination<usize, F>>()
            .of(&terms)
    }

    fn product(&self, a: &Polynomial<F>, b: &Polynomial<F>) -> Result<Polynomial<F>> {
        Ok(a.times(b))
    }

    fn derivative(&self, a: &Polynomial<F>, axis: usize) -> Result<Polynomial<F>> {
        let along = |r| {
            a.derivative(Monomial::variable(r))
                .scaled(&self.inverse[(r, axis)])
        };
        Ok(self.sum((0..self.dimension()).map(along).collect()))
    }
}
