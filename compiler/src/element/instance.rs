//! An element on one cell, with its basis found by inverting the matrix of its functionals.

use super::{Definition, Mode, Probe, probe::pair, separated::Separated};
use crate::{
    Mapping,
    exact::{Combination, Field, Matrix, Monomial, Polynomial, Substitution, independent, ratio},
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

    fn transformed(&self, matrix: &Option<Matrix<F>>) -> Self {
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

    /// The matrix that takes reference components to Cartesian ones, unless it is the identity.
    fn piola(&self, mapping: Mapping) -> Option<Matrix<F>> {
        let d = self.dimension();
        let at = |i: usize, j: usize| {
            if i < d && j < d {
                self.jacobian[(i, j)].clone()
            } else {
                F::integer((i == j).into())
            }
        };
        let minor = |j: usize| {
            at(1, (j + 1) % 3)
                .times(&at(2, (j + 2) % 3))
                .plus(&at(1, (j + 2) % 3).times(&at(2, (j + 1) % 3)).negated())
        };
        let scale = (0..3)
            .fold(F::integer(0), |sum, j| sum.plus(&at(0, j).times(&minor(j))))
            .reciprocal();
        match mapping {
            Mapping::Identity => None,
            Mapping::Covariant => Some(self.inverse.transposed()),
            Mapping::Contravariant => Some(self.jacobian.map(|entry| entry.times(&scale))),
        }
    }

    /// The Cartesian form of functions given by their reference components.
    pub fn push_forward(
        &self,
        mapping: Mapping,
        shape: &[usize],
        functions: &[Combination<Mode, F>],
    ) -> Vec<Shape<F>> {
        let piola = self.piola(mapping);
        functions
            .iter()
            .map(|modes| Shape::from_modes(shape, modes).transformed(&piola))
            .collect()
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

/// A definition placed on one cell.
pub struct Instance<'a, F> {
    /// What was placed.
    pub definition: &'a Definition,
    /// Where.
    pub cell: AffineCell<F>,
    /// A basis of the space before constraints.
    pub(super) space: Vec<Combination<Mode, F>>,
    functionals: Vec<Combination<Probe, F>>,
    /// The constraints that are independent on the space.
    pub(super) active: Vec<usize>,
    /// The functionals and then the active constraints, applied to `space`.
    pub(super) vandermonde: Matrix<F>,
}

impl<'a, F: Field> Instance<'a, F> {
    /// Places `definition` on the cell with the given Jacobian.
    pub fn new(definition: &'a Definition, jacobian: Matrix<F>) -> Self {
        let Definition { graph, sites, .. } = definition;
        let generators = Separated::evaluate(graph, &definition.generators, jacobian.entries());
        let space: Vec<_> = independent(&generators)
            .into_iter()
            .map(|i| generators[i].clone())
            .collect();
        let functionals = Separated::evaluate(graph, &definition.functionals, jacobian.entries());
        let constraints = Separated::evaluate(graph, &definition.constraints, jacobian.entries());
        let all = pair(sites, &[&functionals[..], &constraints].concat(), &space);
        let size = functionals.len();
        let active = independent(
            &(size..all.rows())
                .map(|i| all.sparse_row(i))
                .collect::<Vec<_>>(),
        );
        let vandermonde = all.select_rows(
            &(0..size)
                .chain(active.iter().map(|i| size + i))
                .collect::<Vec<_>>(),
        );
        Self {
            definition,
            cell: AffineCell::new(jacobian),
            space,
            functionals,
            active,
            vandermonde,
        }
    }

    /// The dimension of the shape space.
    pub fn dimension(&self) -> usize {
        self.space.len() - self.active.len()
    }

    /// Whether the functionals determine a shape function.
    pub fn is_unisolvent(&self) -> bool {
        self.dimension() == self.definition.size()
            && crate::exact::rank(&self.vandermonde.sparse_rows()) == self.space.len()
    }

    /// The basis dual to the functionals, if they are unisolvent.
    pub fn basis(&self) -> Option<Vec<Shape<F>>> {
        let duals = self
            .vandermonde
            .inverse()?
            .transposed()
            .select_rows(&(0..self.definition.size()).collect::<Vec<_>>());
        Some(self.cell.push_forward(
            self.definition.mapping,
            &self.definition.shape,
            &duals.combine(&self.space),
        ))
    }

    /// The degrees of freedom (columns) of each of `functions` (rows).
    pub fn dofs_of(&self, functions: &[Shape<F>]) -> Matrix<F> {
        let back = self
            .cell
            .piola(self.definition.mapping)
            .and_then(|piola| piola.inverse());
        let modes: Vec<_> = functions
            .iter()
            .map(|function| function.transformed(&back).modes())
            .collect();
        pair(&self.definition.sites, &self.functionals, &modes).transposed()
    }
}
