//! Cell matrices with no quadrature: M (Σₐ gₐ(J) Aₐ) Mᵀ, where the Aₐ are exact integrals over the frame.

use super::{frame::Frame, probe::Mode, separated::Separated};
use crate::{
    cell::CellGeometry,
    exact::{Combination, Matrix, Monomial, Polynomial, Q, to_f64},
    ir::{Graph, NodeId, Program, Scalar, Table, UNROLL_BUDGET},
    language::{Geometry, Jet},
    operator::{Differentiate, Operator},
    text::Result,
};
use std::collections::BTreeMap;

/// Beyond this many table entries the exact integrals cost more than they save, and quadrature is used.
const MAX_TABLE_ENTRIES: usize = 1_000_000;

/// The pairs (i, j) with i ≤ j, row by row: the order of a kernel's outputs.
fn upper(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |i| (i..size).map(move |j| (i, j)))
}

impl Frame {
    /// A program for the whole matrix if that is short; otherwise one for the weights gₐ, and the table of the Aₐ.
    pub(super) fn kernel(&self, operator: Operator) -> Result<Option<(Program, Option<Table>)>> {
        let graph = &self.definition.graph;
        let size = self.functions.len();
        let geometry = Geometry::symbolic(graph, self.definition.cell);
        let scale = graph.input(graph.inputs() - 1);
        let cheap = metric_products(&geometry, &scale);

        // D u = B(J) r(û), with r a few fixed combinations of reference derivatives.
        let image = operator.apply(
            &geometry,
            &geometry.unknown(self.definition.mapping, &self.definition.shape),
        )?;
        let separate = |entry: &crate::language::Function| {
            let jet = |term: &crate::language::Term| term.polynomial.rekeyed(|_| term.jet);
            Separated::new(
                graph,
                entry
                    .terms
                    .iter()
                    .map(|term| (term.factor.into(), jet(term))),
            )
        };
        let (jets, b) = Separated::in_common_basis(
            graph,
            &image.entries.iter().map(separate).collect::<Vec<_>>(),
        );
        if upper(jets.len()).count() * size * size / 2 > MAX_TABLE_ENTRIES {
            return Ok(None);
        }
        // The squares of second derivatives may not be integrable at the apex of a pyramid.
        let modes = self.functions.iter().flat_map(|function| function.iter());
        let poles = modes.filter(|(mode, _)| mode.monomial.pole() > 0);
        if operator.steps().len() > 1 && poles.count() > 0 {
            return Ok(None);
        }
        let weight = |(alpha, beta): (usize, usize)| {
            graph.product(
                &graph.sum(b.iter().map(|row| graph.product(&row[alpha], &row[beta]))),
                &scale,
            )
        };
        let weights: Vec<Scalar> = upper(jets.len()).map(weight).collect();
        let nodes: Vec<NodeId> = cheap
            .iter()
            .chain(&weights)
            .map(|weight| weight.node)
            .collect();
        let relations = graph.linear_relations(&nodes).split_off(cheap.len());

        let mut tensors: BTreeMap<NodeId, Vec<Q>> = BTreeMap::new();
        for ((integrals, weight), relation) in self
            .integrals(&jets)
            .into_iter()
            .zip(&weights)
            .zip(relations)
        {
            for (node, factor) in relation.scaled(&weight.scale).iter() {
                let sums = tensors
                    .entry(*node)
                    .or_insert_with(|| vec![Q::ZERO; integrals.len()]);
                for (sum, integral) in sums
                    .iter_mut()
                    .zip(&integrals)
                    .filter(|(_, integral)| !integral.is_zero())
                {
                    *sum += factor * integral;
                }
            }
        }
        tensors.retain(|_, tensor| tensor.iter().any(|entry| !entry.is_zero()));
        if let Some(program) = self.fuse(&tensors) {
            return Ok(Some((program, None)));
        }
        let rows = upper(size).count();
        let entries: Vec<f64> = (0..rows)
            .flat_map(|row| tensors.values().map(move |tensor| to_f64(&tensor[row])))
            .collect();
        let program = graph.program(&tensors.keys().map(|&node| node.into()).collect::<Vec<_>>());
        Ok(Some((
            program,
            Some(Table::new(rows, tensors.len(), &entries)),
        )))
    }

    /// For each α ≤ β, the upper triangle of ∫ r_α(ψᵢ) r_β(ψⱼ), plus its transpose if α < β.
    fn integrals(&self, jets: &[Combination<Jet>]) -> Vec<Vec<Q>> {
        let cell = self.definition.cell;
        let size = self.functions.len();
        let apply = |jets: &Combination<Jet>, function: &Combination<Mode>| -> Polynomial {
            let terms = jets.iter().flat_map(|(jet, c)| {
                function
                    .iter()
                    .filter(|(mode, _)| mode.component == jet.component)
                    .filter_map(move |(mode, value)| {
                        mode.monomial
                            .derivative(jet.derivative)
                            .map(|(factor, monomial)| (monomial, c * value * Q::from(factor)))
                    })
            });
            terms.collect()
        };
        let images: Vec<Polynomial> = jets
            .iter()
            .flat_map(|jet| self.functions.iter().map(|f| apply(jet, f)))
            .collect();
        let (coefficients, monomials): (_, Vec<Monomial>) = Matrix::gather(&images);
        let moments = coefficients.times_transpose(
            &cell
                .mean_products(&monomials, &monomials)
                .map(|mean| mean * cell.volume()),
        );
        let block = |matrix: &Matrix, alpha: usize| {
            matrix.select_rows(&(alpha * size..(alpha + 1) * size).collect::<Vec<_>>())
        };
        let integrate = |(alpha, beta)| {
            let products = block(&coefficients, alpha).times_transpose(&block(&moments, beta));
            upper(size)
                .map(|(i, j)| {
                    if alpha == beta {
                        products[(i, j)].clone()
                    } else {
                        &products[(i, j)] + &products[(j, i)]
                    }
                })
                .collect()
        };
        upper(jets.len()).map(integrate).collect()
    }

    /// The whole matrix as one program, if that fits the unrolling budget.
    fn fuse(&self, tensors: &BTreeMap<NodeId, Vec<Q>>) -> Option<Program> {
        let graph = &self.definition.graph;
        let m = &self.transformation;
        let size = self.functions.len();
        let contraction = tensors
            .values()
            .flatten()
            .filter(|entry| !entry.is_zero())
            .count();
        let varying = m
            .entries()
            .iter()
            .filter(|entry| entry.node != NodeId::ONE)
            .count();
        if contraction + varying * size / 2 > 2 * UNROLL_BUDGET {
            return None;
        }
        let mut on_frame = Matrix::from_fn(size, size, |_, _| Scalar::ZERO);
        for (at, (i, j)) in upper(size).enumerate() {
            on_frame[(i, j)] = graph.sum(tensors.iter().map(|(node, tensor)| Scalar {
                scale: tensor[at].clone(),
                node: *node,
            }));
            on_frame[(j, i)] = on_frame[(i, j)].clone();
        }
        let half = graph.multiply(m, &on_frame);
        let outputs: Vec<Scalar> = upper(m.rows())
            .map(|(i, j)| graph.dot(half.row(i), m.row(j)))
            .collect();
        Some(graph.program(&outputs)).filter(|program| program.cost() <= UNROLL_BUDGET)
    }
}

/// `scale` times up to two entries of G⁻¹ and G / det G. Weights are written in these where they can be.
fn metric_products(geometry: &Geometry, scale: &Scalar) -> Vec<Scalar> {
    let graph: &Graph = geometry.graph;
    let inverse = graph.reciprocal(&graph.determinant(&geometry.tangents));
    let density = graph.product(scale, &graph.product(&inverse, &inverse));
    let entries = |rows: &Matrix<Scalar>| {
        upper(rows.rows())
            .map(|(i, j)| graph.dot(rows.row(i), rows.row(j)))
            .collect::<Vec<_>>()
    };
    let covariant = entries(&geometry.gradients);
    let contravariant = entries(&geometry.tangents.transposed());
    let times = |factors: &[Scalar], entries: &[Scalar]| -> Vec<Scalar> {
        factors
            .iter()
            .flat_map(|factor| entries.iter().map(|entry| graph.product(factor, entry)))
            .collect()
    };
    let mut products = vec![scale.clone(), density.clone()];
    products.extend(
        [
            times(std::slice::from_ref(scale), &covariant),
            times(&[density], &contravariant),
        ]
        .concat(),
    );
    let second = times(&products[1..], &covariant);
    products.extend(second);
    products
}
