//! A physical cell or entity, and calculus on it.

use super::{
    function::{Function, Jet, Term},
    value::Field,
};
use crate::{
    cell::{Cell, CellGeometry, Chart, Split},
    exact::{Matrix, Monomial, Polynomial, Q, ratio},
    ir::{Graph, NodeId, Scalar},
    mapping::{Jacobian, Mapping},
    tensor::{Binary, Calculus, Tensor, Unary},
    text::{Error, Result},
};
use dashu_base::BitTest;
use std::{cell::Cell as Counter, rc::Rc};

const MAX_POLYNOMIAL_DEGREE: usize = 60;
const MAX_DERIVATIVE_ORDER: usize = 6;
const MAX_COEFFICIENT_BITS: usize = 4096;
/// Coefficient products that one element may take to evaluate: a few seconds' worth.
const WORK_BUDGET: usize = 12_000_000;
/// The normals of an edge in space are built from this direction, which no mesh is likely to have.
const ASKEW: [i64; 3] = [127, 89, 53];

/// The image of a reference cell under an affine map into space, which may have more dimensions.
#[derive(Clone)]
pub(crate) struct Geometry<'g> {
    pub graph: &'g Graph,
    pub cell: Cell,
    pub split: Split,
    /// ∂x/∂X, one column a coordinate.
    pub tangents: Matrix<Scalar>,
    /// The gradients of the coordinates X within the entity, one row each.
    pub gradients: Matrix<Scalar>,
    work: Rc<Counter<usize>>,
}

impl<'g> Geometry<'g> {
    /// A cell with the given Jacobian.
    pub fn new(graph: &'g Graph, split: &Split, jacobian: Matrix<Scalar>) -> Self {
        let gradients = graph.inverse(&jacobian);
        // The graph keeps the first formula that it sees for a function, so the cheap ones go first.
        graph.multiply(&jacobian.transposed(), &jacobian);
        graph.multiply(&gradients, &gradients.transposed());
        let geometry = Self {
            graph,
            cell: split.cell(),
            split: split.clone(),
            tangents: jacobian,
            gradients,
            work: Rc::default(),
        };
        Mapping::Contravariant.push_forward(&geometry, geometry.dimension());
        geometry
    }

    /// A cell whose Jacobian is the graph's first inputs, row by row.
    pub fn symbolic(graph: &'g Graph, split: &Split) -> Self {
        let d = split.cell().dimension();
        Self::new(
            graph,
            split,
            Matrix::from_fn(d, d, |i, j| graph.input(i * d + j)),
        )
    }

    /// A cell with a rational Jacobian.
    pub fn fixed(graph: &'g Graph, split: &Split, jacobian: &Matrix) -> Self {
        Self::new(graph, split, jacobian.map(|entry| entry.clone().into()))
    }

    /// The part of this cell that `chart` describes.
    pub fn part(&self, chart: &Chart) -> Self {
        let graph = self.graph;
        let tangents = graph.multiply(
            &self.tangents,
            &chart.tangents.map(|entry| entry.clone().into()),
        );
        let gradients = if tangents.rows() == tangents.columns() {
            graph.inverse(&tangents)
        } else {
            let rows = tangents.transposed();
            graph.multiply(&graph.inverse(&graph.multiply(&rows, &tangents)), &rows)
        };
        Self {
            graph,
            cell: chart.cell,
            split: self.split.of_entity(chart),
            tangents,
            gradients,
            work: self.work.clone(),
        }
    }

    /// Counts work towards the limit that keeps a runaway spec from hanging.
    pub fn spend(&self, work: usize) -> Result<()> {
        self.work.set(self.work.get().saturating_add(work));
        if self.work.get() > WORK_BUDGET {
            return Err(
                Error::new("this takes more work to evaluate than the limit allows")
                    .help("lower the degree"),
            );
        }
        Ok(())
    }

    pub fn tangent(&self, axis: usize) -> Field {
        Tensor::vector(
            self.tangents
                .column(axis)
                .iter()
                .map(Function::constant)
                .collect(),
        )
    }

    /// The normal of a facet, as long as the facet is large, so that no square root is needed.
    pub fn normal(&self) -> Result<Field> {
        match (self.dimension(), self.cell.dimension()) {
            (2, 1) => self
                .tangent(0)
                .unary(self, Unary::Perp)?
                .map(|entry| self.negative(entry)),
            (3, 2) => self
                .tangent(0)
                .binary(self, Binary::Cross, &self.tangent(1)),
            _ => Err(Error::new("only faces in 3D and edges in 2D have a normal")),
        }
    }

    /// A basis of the directions across it, which depends on the entity alone.
    pub fn normals(&self) -> Result<Vec<Field>> {
        let d = self.dimension();
        let constant = |entries: &[i64]| {
            Tensor::vector(entries.iter().map(|&c| self.fraction(c, 1)).collect())
        };
        Ok(match (d - self.cell.dimension(), self.cell.dimension()) {
            (0, _) => Vec::new(),
            (_, 0) => (0..d)
                .map(|i| constant(&[0, 1, 2].map(|j| i64::from(i == j))[..d]))
                .collect(),
            (1, _) => vec![self.normal()?],
            // No formula gives every direction a normal, and a kernel cannot branch.
            _ => {
                let first = self
                    .tangent(0)
                    .binary(self, Binary::Cross, &constant(&ASKEW))?;
                let second = self.tangent(0).binary(self, Binary::Cross, &first)?;
                vec![first, second]
            }
        })
    }

    /// The barycentre in the coordinates X.
    pub fn centre(&self) -> Vec<Q> {
        self.cell.centre()
    }

    /// The coordinates X measured from `origin`.
    pub fn coordinates_from(origin: &[Q]) -> Vec<Polynomial> {
        let shifted =
            |(axis, at): (usize, &Q)| [(Monomial::variable(axis), Q::ONE), (Monomial::ONE, -at)];
        origin
            .iter()
            .enumerate()
            .map(|coordinate| shifted(coordinate).into_iter().collect())
            .collect()
    }

    /// The position vector from the point with the coordinates `origin`.
    pub fn position_from(&self, origin: &[Q]) -> Field {
        let coordinates: Vec<Function> = Self::coordinates_from(origin)
            .iter()
            .map(Function::polynomial)
            .collect();
        self.transform(&self.tangents, &coordinates)
    }

    fn transform(&self, matrix: &Matrix<Scalar>, vector: &[Function]) -> Field {
        let row = |i| {
            self.sum(
                matrix
                    .row(i)
                    .iter()
                    .zip(vector)
                    .map(|(factor, entry)| self.scale(factor, entry))
                    .collect(),
            )
        };
        Tensor::vector((0..matrix.rows()).map(row).collect())
    }

    pub fn scale(&self, factor: &Scalar, function: &Function) -> Function {
        let scaled = |term: &Term| {
            Function::new(
                &self.graph.product(factor, &term.factor.into()),
                &term.polynomial,
                term.jet,
            )
            .on(term.subcell)
        };
        Function {
            terms: function
                .terms
                .iter()
                .flat_map(|term| scaled(term).terms)
                .collect(),
        }
    }

    /// The unknown function, in terms of its reference components.
    pub fn unknown(&self, mapping: Mapping, shape: &[usize]) -> Field {
        let one = Polynomial::unit(Monomial::ONE);
        let component = |component| {
            Function::new(
                &Scalar::ONE,
                &one,
                Some(Jet {
                    derivative: Monomial::ONE,
                    component,
                }),
            )
        };
        let entries = (0..shape.iter().product()).map(component).collect();
        self.push_forward(
            mapping,
            vec![Tensor {
                shape: shape.to_vec(),
                entries,
            }],
        )
        .remove(0)
    }

    /// The physical fields with the given reference components.
    pub fn push_forward(&self, mapping: Mapping, fields: Vec<Field>) -> Vec<Field> {
        self.mapped(fields, |components| mapping.push_forward(self, components))
    }

    /// The reference components of physical fields.
    pub fn pull_back(&self, mapping: Mapping, fields: Vec<Field>) -> Vec<Field> {
        self.mapped(fields, |components| mapping.pull_back(self, components))
    }

    fn mapped(
        &self,
        fields: Vec<Field>,
        matrix: impl Fn(usize) -> Option<Matrix<Scalar>>,
    ) -> Vec<Field> {
        let Some(matrix) = fields.first().and_then(|field| matrix(field.entries.len())) else {
            return fields;
        };
        let image = |field: Field| Tensor {
            entries: self.transform(&matrix, &field.entries).entries,
            ..field
        };
        fields.into_iter().map(image).collect()
    }
}

/// The highest degree of a numerator or a denominator.
fn height(polynomial: &Polynomial) -> usize {
    let of_term =
        |(monomial, _): &(Monomial, Q)| monomial.pole().max(monomial.powers().iter().sum());
    polynomial.iter().map(of_term).max().unwrap_or(0)
}

impl Jacobian for Geometry<'_> {
    type Scalar = Scalar;

    fn size(&self) -> usize {
        self.tangents.rows()
    }

    fn entry(&self, i: usize, a: usize) -> Scalar {
        self.tangents[(i, a)].clone()
    }

    fn inverse_entry(&self, a: usize, i: usize) -> Scalar {
        self.gradients[(a, i)].clone()
    }

    fn determinant(&self) -> Scalar {
        self.graph.determinant(&self.tangents)
    }

    fn integer(&self, value: i32) -> Scalar {
        Q::from(value).into()
    }

    fn times(&self, a: Scalar, b: Scalar) -> Scalar {
        self.graph.product(&a, &b)
    }

    fn over(&self, a: Scalar, b: Scalar) -> Scalar {
        self.graph.product(&a, &self.graph.reciprocal(&b))
    }
}

impl Calculus for Geometry<'_> {
    type Scalar = Function;

    fn dimension(&self) -> usize {
        self.tangents.rows()
    }

    fn fraction(&self, numerator: i64, denominator: u64) -> Function {
        Function::constant(&ratio(numerator, denominator).into())
    }

    fn sum(&self, functions: Vec<Function>) -> Function {
        Function::sum(
            self.graph,
            functions
                .into_iter()
                .flat_map(|function| function.terms)
                .collect(),
        )
    }

    fn product(&self, a: &Function, b: &Function) -> Result<Function> {
        if a.involves_unknown() && b.involves_unknown() {
            return Err(Error::new("a functional must be linear in `u`"));
        }
        let mut terms = Vec::new();
        for (a, b) in a
            .terms
            .iter()
            .flat_map(|a| b.terms.iter().map(move |b| (a, b)))
        {
            if a.subcell.zip(b.subcell).is_some_and(|(a, b)| a != b) {
                continue;
            }
            if height(&a.polynomial) + height(&b.polynomial) > MAX_POLYNOMIAL_DEGREE {
                return Err(Error::new(format!(
                    "this polynomial's degree is above the limit of {MAX_POLYNOMIAL_DEGREE}"
                )));
            }
            let symbolic = a.factor != NodeId::ONE || b.factor != NodeId::ONE;
            self.spend(
                a.polynomial.terms().len() * b.polynomial.terms().len()
                    + if symbolic { 12 } else { 4 },
            )?;
            let polynomial = a.polynomial.times(&b.polynomial);
            if polynomial.iter().any(|(_, c)| {
                c.numerator().bit_len() + c.denominator().bit_len() > MAX_COEFFICIENT_BITS
            }) {
                return Err(Error::new("this number is out of range"));
            }
            let factor = self.graph.product(&a.factor.into(), &b.factor.into());
            terms.extend(
                Function::new(&factor, &polynomial, a.jet.or(b.jet))
                    .on(a.subcell.or(b.subcell))
                    .terms,
            );
        }
        Ok(Function::sum(self.graph, terms))
    }

    /// The chain rule ∂/∂xᵢ = Σₐ ∂Xₐ/∂xᵢ ∂/∂Xₐ, and the product rule for the unknown.
    fn derivative(&self, function: &Function, axis: usize) -> Result<Function> {
        let mut parts = Vec::new();
        for (term, along) in function
            .terms
            .iter()
            .flat_map(|term| (0..self.cell.dimension()).map(move |a| (term, a)))
        {
            self.spend(term.polynomial.terms().len() + 12)?;
            let step = Monomial::variable(along);
            let factor = self
                .graph
                .product(&self.gradients[(along, axis)], &term.factor.into());
            parts.push(
                Function::new(&factor, &term.polynomial.derivative(step), term.jet)
                    .on(term.subcell),
            );
            if let Some(jet) = term.jet {
                if jet.derivative.degree() == MAX_DERIVATIVE_ORDER {
                    return Err(Error::new(format!(
                        "derivatives of `u` are limited to order {MAX_DERIVATIVE_ORDER}"
                    )));
                }
                parts.push(
                    Function::new(
                        &factor,
                        &term.polynomial,
                        Some(Jet {
                            derivative: jet.derivative.times(step),
                            ..jet
                        }),
                    )
                    .on(term.subcell),
                );
            }
        }
        Ok(self.sum(parts))
    }
}
