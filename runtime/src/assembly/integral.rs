//! Integrals by quadrature, with no, one or two arguments.

use super::{Patch, Rule, Sampler, Scratch, resolution::Resolution};
use crate::{
    Result, Space,
    expr::{Leaf, Scalar, Scope},
    space::Reorder,
};
use unisolve_compiler::{Jet, ir::Table};
use unisolve_elements::{Pack, Side, apply_table, prelude::*};

/// How well data that are no polynomials are integrated.
#[derive(Clone, Copy)]
pub(super) enum Accuracy {
    /// For loads and coefficients: far better than any discretisation.
    System,
    /// For norms: beyond the digits that are shown.
    Norm,
    /// For indicators: by one rule on every mesh, so that they are comparable even where an integral diverges.
    Fixed,
}

/// A test or trial function of an integral.
struct Argument {
    space: Space,
    jets: usize,
    /// The reference jets of the frame, by jet, point and function.
    values: Vec<f64>,
}

pub(super) struct Integral {
    sampler: Sampler,
    weights: Vec<f64>,
    arguments: Vec<Argument>,
    /// For each coefficient, the jet of each argument that it multiplies.
    pairs: Vec<[usize; 2]>,
    /// Tests values by jet and point against the frame of the last argument.
    table: Table,
}

/// The integrand with an arbitrary number for each jet of its arguments, which leaves a mix of its coefficients.
fn without_arguments(scope: &Scope, integrand: Scalar, symbols: &[usize]) -> Scalar {
    let leaves: Vec<Leaf> = scope.graph.leaves(&[integrand]).into_iter().collect();
    let numbers = crate::algebra::vector::random(leaves.len(), 0);
    scope.graph.substitute(integrand, |leaf| match leaf {
        Leaf::Jet(_, symbol, _) if symbols.contains(&symbol) => {
            Some((2.0 + numbers[leaves.binary_search(&leaf).ok()?]).into())
        }
        _ => None,
    })
}

impl Integral {
    /// The integrals of `integrands`; with `symbols` (test, then trial), of one integrand that is linear in each.
    ///
    /// The patch comes back in parts, each with the rule that it needs.
    pub fn in_parts(
        scope: &Scope,
        what: &str,
        integrands: &[Scalar],
        symbols: &[usize],
        patch: &Patch,
        accuracy: Accuracy,
    ) -> Result<Vec<(Patch, Self)>> {
        let graph = &scope.graph;
        graph.check_orders(integrands)?;
        let mut degree = scope.degree(integrands);
        degree.least = degree.least.min(60);

        let mut terms: Vec<(Vec<Jet>, Scalar)> = integrands
            .iter()
            .map(|&integrand| (Vec::new(), integrand))
            .collect();
        for &symbol in symbols {
            let own = |leaf| {
                if let Leaf::ReferenceJet(_, s, jet) = leaf
                    && s == symbol
                {
                    Some(jet)
                } else {
                    None
                }
            };
            let expand = |(jets, value): (Vec<Jet>, Scalar)| {
                let mapped = graph.substitute(value, |leaf| {
                    matches!(leaf, Leaf::Jet(_, s, _) if s == symbol)
                        .then(|| scope.to_reference(graph.leaf(leaf)))
                });
                let parts = graph
                    .linear_parts(mapped, own)
                    .map(|(parts, _)| parts)
                    .unwrap_or_default();
                parts
                    .into_iter()
                    .map(move |(jet, coefficient)| ([&jets[..], &[jet]].concat(), coefficient))
            };
            terms = terms.into_iter().flat_map(expand).collect();
        }
        let with_degree = |degree| {
            Self::with_rule(
                scope,
                what,
                &terms,
                symbols,
                patch,
                &Rule::new(patch.cell(), degree),
            )
        };
        let (tolerance, kinds) = match accuracy {
            Accuracy::System => (1e-8, 1),
            Accuracy::Norm => (2e-6, integrands.len()),
            Accuracy::Fixed => {
                let fixed = degree.exact.unwrap_or(usize::MAX).min(degree.least + 4);
                return Ok(vec![(patch.clone(), with_degree(fixed)?)]);
            }
        };
        let data: Vec<Scalar> = integrands
            .iter()
            .map(|&integrand| without_arguments(scope, integrand, symbols))
            .collect();
        let resolution = Resolution {
            scope,
            patch,
            data: &data,
            degree,
            tolerance,
            kinds,
        };
        let parts = resolution.split(|some, degree| with_degree(degree)?.over(some))?;
        parts
            .into_iter()
            .map(|part| Ok((part.patch, with_degree(part.degree)?)))
            .collect()
    }

    fn with_rule(
        scope: &Scope,
        what: &str,
        terms: &[(Vec<Jet>, Scalar)],
        symbols: &[usize],
        patch: &Patch,
        rule: &Rule,
    ) -> Result<Self> {
        let sampler = Sampler::new(
            scope,
            what,
            &terms.iter().map(|term| term.1).collect::<Vec<_>>(),
            patch,
            &rule.points,
        )?;
        let mut arguments = Vec::new();
        let mut pairs = vec![[0; 2]; terms.len()];
        for (slot, &symbol) in symbols.iter().enumerate() {
            let mut jets: Vec<Jet> = terms.iter().map(|term| term.0[slot]).collect();
            jets.sort();
            jets.dedup();
            pairs.iter_mut().zip(terms).for_each(|(pair, term)| {
                pair[slot] = jets.partition_point(|jet| *jet < term.0[slot])
            });
            let space = scope.symbols[symbol].space.clone();
            arguments.push(Argument {
                values: space.element().jets_at(&jets, sampler.points()),
                jets: jets.len(),
                space,
            });
        }
        let table = arguments.last().map_or_else(
            Table::default,
            |Argument {
                 space,
                 jets,
                 values,
             }| {
                let size = space.element().frame_size();
                let count = rule.weights.len();
                let entry = |at: usize| {
                    values[at % (jets * count) * size + at / (jets * count)]
                        * rule.weights[at % count]
                };
                Table::new(
                    size,
                    jets * count,
                    &(0..values.len()).map(entry).collect::<Vec<_>>(),
                )
            },
        );
        Ok(Self {
            sampler,
            weights: rule.weights.clone(),
            arguments,
            pairs,
            table,
        })
    }

    /// The number of values for each member.
    pub fn width(&self) -> usize {
        self.arguments
            .iter()
            .map(|argument| argument.space.element().dofs())
            .reduce(|a, b| a * b)
            .unwrap_or(self.pairs.len())
    }

    /// The local results, listed by member.
    pub fn over(&self, patch: &Patch) -> Result<Vec<f64>> {
        patch.map(self.width(), |scratch| self.local(patch, scratch))
    }

    /// Leaves the result for the batch in `Scratch::local`; a matrix is stored by test function.
    pub fn local(&self, patch: &Patch, scratch: &mut Scratch) -> Result<()> {
        self.sampler.run(patch, scratch)?;
        let Scratch {
            batch,
            workspace,
            transformation,
            values,
            local,
            spare,
            ..
        } = scratch;
        let count = self.weights.len();
        let isa = workspace.isa;
        let maps = &batch.sides[0];
        let frames: Vec<usize> = self
            .arguments
            .iter()
            .map(|argument| argument.space.element().frame_size())
            .collect();
        local.clear();
        local.resize(
            if frames.is_empty() {
                self.pairs.len()
            } else {
                frames.iter().product()
            },
            Pack::ZERO,
        );
        isa.vectorise(
            #[inline(always)]
            || {
                match &self.arguments[..] {
                    [] => {
                        for (sum, values) in local.iter_mut().zip(values.chunks(count)) {
                            for (value, &weight) in values.iter().zip(&self.weights) {
                                sum.add_product(value, &Pack::splat(weight));
                            }
                        }
                    }
                    [_] => apply_table(isa, &self.table, values, local),
                    [test, ..] => {
                        for (i, row) in local.chunks_mut(frames[1]).enumerate() {
                            spare.clear();
                            spare.resize(self.table.columns, Pack::ZERO);
                            for (&[alpha, beta], values) in
                                self.pairs.iter().zip(values.chunks(count))
                            {
                                for (q, (sum, value)) in
                                    spare[beta * count..].iter_mut().zip(values).enumerate()
                                {
                                    sum.add_product(
                                        value,
                                        &Pack::splat(
                                            test.values[(alpha * count + q) * frames[0] + i],
                                        ),
                                    );
                                }
                            }
                            apply_table(isa, &self.table, spare, row);
                        }
                    }
                }
                for value in local.iter_mut() {
                    *value = Pack::from_fn(|lane| value.0[lane] * batch.scale.0[lane]);
                }
            },
        );
        for (argument, side) in self.arguments.iter().zip([Side::Rows, Side::Columns]) {
            let element = argument.space.element();
            let width = if side == Side::Rows {
                frames.get(1).copied().unwrap_or(1)
            } else {
                self.arguments[0].space.element().dofs()
            };
            transformation.update(element, &maps.inputs, workspace);
            transformation.apply(element, side, width, local, workspace);
            argument
                .space
                .reorder(Reorder::Basis, &maps.cells, side, width, local);
        }
        Ok(())
    }
}
