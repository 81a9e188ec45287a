//! Cell matrices with no quadrature: M (Σₐ gₐ(J) Aₐ) Mᵀ, where the Aₐ are integrals over the frame.
//!
//! They are exact fractions, except at high degrees, where a rule that is exact gives them in floating point.

use super::{definition::Definition, expansion::Expansion, frame::Frame};
use crate::{
    cell::{CellGeometry, product_rule},
    exact::{Combination, Matrix, Monomial, Polynomial, Q, to_f64},
    ir::{Graph, NodeId, Program, Recurrence, Scalar, Separated, Table, UNROLL_BUDGET},
    language::{Function, Geometry, Jet, Mode, Term},
    operator::{Differentiate, Operator},
    text::Result,
};
use std::collections::BTreeMap;

/// An integral below this share of the norms of its two factors is the rounding error of a zero.
const NOISE: f64 = 1e-14;

/// Beyond this many table entries the exact integrals cost more than they save, and quadrature is used.
const MAX_TABLE_ENTRIES: usize = 1_000_000;

/// The pairs (i, j) with i ≤ j, row by row: the order of a kernel's outputs.
fn upper(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |i| (i..size).map(move |j| (i, j)))
}

/// D u : D v as a sum of gₐ(J) times products of reference derivatives.
pub(super) struct Integrand<'a> {
    definition: &'a Definition,
    /// The r_α, each a fixed combination of reference derivatives.
    jets: Vec<Combination<Jet>>,
    /// For each gₐ, its multiple of each product r_α r_β with α ≤ β.
    products: BTreeMap<NodeId, Combination<usize>>,
}

impl<'a> Integrand<'a> {
    /// That of an operator on a frame of the given size, if a kernel can serve it.
    pub fn new(
        definition: &'a Definition,
        operator: Operator,
        size: usize,
    ) -> Result<Option<Self>> {
        let graph = &definition.graph;
        let geometry = Geometry::symbolic(graph, &definition.split);
        let scale = graph.input(graph.inputs() - 1);
        let cheap = metric_products(&geometry, &scale);

        // D u = B(J) r(û), with r a few fixed combinations of reference derivatives.
        let unknown = geometry
            .unknown(definition.mapping, &definition.shape)
            .chain(&geometry, definition.projection)?;
        let image = operator.apply(&geometry, &unknown)?;
        let separate = |entry: &Function| {
            let jet = |term: &Term| term.polynomial.rekeyed(|_| term.jet);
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
        if operator.steps().len() > 1 && definition.is_rational() {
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

        let mut products: BTreeMap<NodeId, Combination<usize>> = BTreeMap::new();
        for (pair, (weight, relation)) in weights.iter().zip(relations).enumerate() {
            for (node, factor) in relation.scaled(&weight.scale).iter() {
                products
                    .entry(*node)
                    .or_default()
                    .add_scaled(factor, &Combination::unit(pair));
            }
        }
        Ok(Some(Self {
            definition,
            jets,
            products,
        }))
    }

    /// The program for the weights gₐ, and the table of the Aₐ.
    fn with_table(
        &self,
        tensors: &BTreeMap<NodeId, Vec<f64>>,
        size: usize,
    ) -> (Program, Option<Table>) {
        let rows = upper(size).count();
        let entries: Vec<f64> = (0..rows)
            .flat_map(|row| tensors.values().map(move |tensor| tensor[row]))
            .collect();
        let weights: Vec<Scalar> = tensors.keys().map(|&node| node.into()).collect();
        (
            self.definition.graph.program(&weights),
            Some(Table::new(rows, tensors.len(), &entries)),
        )
    }

    /// A program for the whole matrix if that is short; otherwise one for the weights, with a table.
    pub fn exact_kernel(&self, frame: &Frame) -> (Program, Option<Table>) {
        let size = frame.functions.len();
        let integrals = frame.integrals(&self.jets);
        let mut tensors = BTreeMap::new();
        for (&node, pairs) in &self.products {
            let mut sums = vec![Q::ZERO; upper(size).count()];
            for (pair, factor) in pairs.iter() {
                let terms = sums.iter_mut().zip(&integrals[*pair]);
                terms
                    .filter(|(_, integral)| !integral.is_zero())
                    .for_each(|(sum, integral)| *sum += factor * integral);
            }
            tensors.extend(
                sums.iter()
                    .any(|sum| !sum.is_zero())
                    .then_some((node, sums)),
            );
        }
        if let Some(program) = frame.fuse(&tensors) {
            return (program, None);
        }
        self.with_table(
            &tensors
                .iter()
                .map(|(&node, sums)| (node, sums.iter().map(to_f64).collect()))
                .collect(),
            size,
        )
    }

    /// The same for a frame that comes from a recurrence.
    pub fn rounded_kernel(
        &self,
        frame: &Expansion,
        recurrence: &Recurrence,
    ) -> (Program, Option<Table>) {
        let size = frame.functions.len();
        let images = self.weighted_images(frame, recurrence);
        let norms: Vec<f64> = images
            .iter()
            .map(|image| dot(image, image).sqrt())
            .collect();
        let integral = |a: usize, b: usize| {
            Some(dot(&images[a], &images[b]))
                .filter(|sum| sum.abs() > NOISE * norms[a] * norms[b])
                .unwrap_or(0.0)
        };
        let integrals = |(alpha, beta): (usize, usize)| -> Vec<f64> {
            let one_way = |i: usize, j: usize| integral(alpha * size + i, beta * size + j);
            upper(size)
                .map(|(i, j)| one_way(i, j) + if alpha < beta { one_way(j, i) } else { 0.0 })
                .collect()
        };
        let integrals: Vec<Vec<f64>> = upper(self.jets.len()).map(integrals).collect();
        let tensor = |pairs: &Combination<usize>| {
            let pairs: Vec<_> = pairs
                .iter()
                .map(|(pair, factor)| (&integrals[*pair], to_f64(factor)))
                .collect();
            (0..upper(size).count())
                .map(|at| {
                    pairs
                        .iter()
                        .map(|(integrals, factor)| factor * integrals[at])
                        .sum()
                })
                .collect()
        };
        self.with_table(
            &self
                .products
                .iter()
                .map(|(&node, pairs)| (node, tensor(pairs)))
                .collect(),
            size,
        )
    }

    /// √w r_α(ψᵢ) at the points of a rule that integrates their products, by α and then i.
    fn weighted_images(&self, frame: &Expansion, recurrence: &Recurrence) -> Vec<Vec<f64>> {
        let cell = self.definition.cell;
        let d = cell.dimension();
        let degree = self
            .definition
            .monomials()
            .iter()
            .map(|&monomial| cell.rule_degree(monomial))
            .fold(0, usize::max);
        let rule = product_rule(cell, 2 * degree);
        let order = self
            .jets
            .iter()
            .flat_map(Combination::iter)
            .map(|(jet, _)| jet.derivative.degree())
            .fold(0, usize::max);
        let atoms = recurrence.evaluate(
            d,
            order,
            &rule.iter().map(|node| node.position).collect::<Vec<_>>(),
        );
        let mut images = Vec::new();
        for jets in &self.jets {
            for function in &frame.functions {
                let mut image = vec![0.0; rule.len()];
                for (jet, factor) in jets.iter() {
                    let factor = to_f64(factor);
                    for term in function
                        .iter()
                        .filter(|term| term.component == jet.component)
                    {
                        let atom = &atoms[(jet.derivative.position(d) * recurrence.size()
                            + term.atom)
                            * rule.len()..];
                        image
                            .iter_mut()
                            .zip(atom)
                            .for_each(|(sum, value)| *sum += factor * term.value * value);
                    }
                }
                image
                    .iter_mut()
                    .zip(&rule)
                    .for_each(|(value, node)| *value *= node.weight.sqrt());
                images.push(image);
            }
        }
        images
    }
}

/// In eight sums side by side, which the compiler vectorises.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let sums = a.iter().zip(b).fold([0.0; 8], |sums, (a, b)| {
        std::array::from_fn(|k| sums[k] + a[k] * b[k])
    });
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

impl Frame<'_> {
    /// For each α ≤ β, the upper triangle of ∫ r_α(ψᵢ) r_β(ψⱼ), plus its transpose if α < β.
    fn integrals(&self, jets: &[Combination<Jet>]) -> Vec<Vec<Q>> {
        let on_each =
            (0..self.definition.split.count()).map(|subcell| self.integrals_on(subcell, jets));
        let add = |mut sums: Vec<Vec<Q>>, more: Vec<Vec<Q>>| {
            sums.iter_mut()
                .flatten()
                .zip(more.into_iter().flatten())
                .for_each(|(sum, more)| *sum += more);
            sums
        };
        on_each.reduce(add).unwrap_or_default()
    }

    fn integrals_on(&self, subcell: usize, jets: &[Combination<Jet>]) -> Vec<Vec<Q>> {
        let volume = self.definition.cell.volume();
        let size = self.functions.len();
        let apply = |jets: &Combination<Jet>, function: &Combination<Mode>| -> Polynomial {
            let terms = jets.iter().flat_map(|(jet, c)| {
                function
                    .iter()
                    .filter(|(mode, _)| mode.component == jet.component && mode.subcell == subcell)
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
            &self.definition.split.subcells[subcell]
                .mean_products::<Q>(&monomials, &monomials)
                .map(|mean| mean * &volume),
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
