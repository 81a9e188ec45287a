//! Polynomial functions on one affine cell, and exact calculus on them.

use crate::{
    exact::{Combination, Field, Matrix, Monomial, Polynomial, Substitution, ratio},
    language::Mode,
    mapping::Jacobian,
    tensor::{Calculus, Tensor, Unary},
    text::Result,
};

/// A function with one formula: Cartesian components, each a polynomial in the reference coordinates.
pub type Formula<F> = Tensor<Polynomial<F>>;

/// A function on a cell.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape<F> {
    /// One for each subcell.
    pub formulas: Vec<Formula<F>>,
}

impl<F: Field> Shape<F> {
    /// The function with the given coefficients, on a cell with so many subcells.
    pub fn from_modes(shape: &[usize], subcells: usize, modes: &Combination<Mode, F>) -> Self {
        let formula = |subcell| {
            let entry = |c| {
                modes.rekeyed(|mode| {
                    (mode.component == c && mode.subcell == subcell).then_some(mode.monomial)
                })
            };
            Tensor {
                shape: shape.to_vec(),
                entries: (0..shape.iter().product()).map(entry).collect(),
            }
        };
        Self {
            formulas: (0..subcells).map(formula).collect(),
        }
    }

    /// The coefficients, as one vector.
    pub fn modes(&self) -> Combination<Mode, F> {
        let mut terms = Vec::new();
        for (subcell, formula) in self.formulas.iter().enumerate() {
            for (component, entry) in formula.entries.iter().enumerate() {
                terms.extend(entry.iter().map(|&(monomial, ref c)| {
                    (
                        Mode {
                            monomial,
                            component,
                            subcell,
                        },
                        c.clone(),
                    )
                }));
            }
        }
        terms.into_iter().collect()
    }

    /// The components on all subcells.
    pub fn polynomials(&self) -> impl Iterator<Item = &Polynomial<F>> {
        self.formulas.iter().flat_map(|formula| &formula.entries)
    }

    /// Its image under some operators that fit its shape, from the first to the last.
    pub fn chain(&self, cell: &AffineCell<F>, operators: &[Unary]) -> Self {
        let image = |formula: &Formula<F>| {
            formula
                .chain(cell, operators)
                .expect("the operators fit the shape")
        };
        Self {
            formulas: self.formulas.iter().map(image).collect(),
        }
    }

    pub(super) fn transformed(&self, matrix: &Option<Matrix<F>>) -> Self {
        let Some(rows) = matrix.as_ref().map(Matrix::sparse_rows) else {
            return self.clone();
        };
        let image = |formula: &Formula<F>| Tensor {
            shape: formula.shape.clone(),
            entries: rows.iter().map(|row| row.of(&formula.entries)).collect(),
        };
        Self {
            formulas: self.formulas.iter().map(image).collect(),
        }
    }
}

impl<F: Field> Formula<F> {
    /// The formula in other coordinates.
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
        self.jacobian.determinant()
    }

    fn integer(&self, value: i32) -> F {
        F::integer(value.into())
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
