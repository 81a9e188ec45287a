//! Integrals by quadrature, with no, one or two arguments.
//!
//! The integrand is written as Σ c_αβ(x) ∂^α ψᵢ ∂^β ψⱼ in the reference jets of the arguments' frames ψ, with the
//! Piola maps and the density in the c. The jets are constant tables, so a local tensor is a product of tables and
//! sampled coefficients. M(J) and the cells' orientations then take it from the frames to the global basis.

use super::{
    patch::{Patch, on_site},
    resolution::{Resolution, tolerance_for},
    rules::Rule,
    sampler::Sampler,
    scratch::Scratch,
};
use crate::{
    Error, Result,
    algebra::vector,
    expr::{Leaf, Scalar, Side, SymbolJet},
    forms::{Argument, Factor, Scope},
    space::{Reorder, Space, SpaceBlock},
};
use unisolve_compiler::{Jet, ir::Table};
use unisolve_elements::{Isa, Pack, Side as Index, apply_table, prelude::*};

/// Powers of finite element functions may ask for more than any rule is worth.
const MAX_LEAST_DEGREE: usize = 60;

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

/// A test or trial function of an integral, on one side.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub symbol: usize,
    pub side: Side,
}

impl Slot {
    /// That of the argument which a factor is a jet of.
    pub fn of(scope: &Scope, factor: Factor, argument: Argument) -> Self {
        Self {
            symbol: scope.fields[factor.field].symbol(argument),
            side: factor.side,
        }
    }
}

/// What is to be integrated.
pub(super) struct Request<'a> {
    pub scope: &'a Scope,
    /// What messages call it.
    pub what: &'a str,
    /// With arguments, there is one, which is linear in each.
    pub integrands: &'a [Scalar],
    /// The test function, and then the trial function.
    pub slots: &'a [Slot],
    pub accuracy: Accuracy,
}

/// A coefficient, times one reference jet of each argument.
struct Term {
    jets: Vec<Jet>,
    coefficient: Scalar,
}

/// The reference jets of an argument's frame at the points of a rule.
struct Tabulation {
    space: Space,
    side: Side,
    /// Ascending.
    jets: Vec<Jet>,
    points: usize,
    functions: usize,
    /// By jet, then point, then function.
    values: Vec<f64>,
}

impl Tabulation {
    #[inline(always)]
    fn get(&self, jet: usize, point: usize, function: usize) -> f64 {
        self.values[(jet * self.points + point) * self.functions + function]
    }

    /// B[i, (jet, q)] = w_q ∂^jet ψᵢ(X_q), so that a load vector is B times the data.
    fn weighted(&self, weights: &[f64]) -> Table {
        let mut entries = Vec::with_capacity(self.values.len());
        for function in 0..self.functions {
            for jet in 0..self.jets.len() {
                let at_point = |(point, weight)| weight * self.get(jet, point, function);
                entries.extend(weights.iter().enumerate().map(at_point));
            }
        }
        Table::new(self.functions, self.jets.len() * self.points, &entries)
    }
}

/// An integral with its rule, ready for any batch of its patch.
pub(super) struct Integral {
    pub patch: Patch,
    sampler: Sampler,
    weights: Vec<f64>,
    arguments: Vec<Tabulation>,
    /// For each coefficient, the position of the jet of each argument that it multiplies.
    pairs: Vec<[usize; 2]>,
    /// The weighted jets of the last argument.
    table: Table,
}

impl Request<'_> {
    /// The integrals over a patch, which comes back in parts, each with the rule that it needs.
    pub fn over(&self, patch: &Patch) -> Result<Vec<Integral>> {
        let graph = &self.scope.graph;
        graph.check_orders(self.integrands)?;
        if let Some(point) = patch.point {
            let mut terms = self.terms(patch);
            let inverse_density = graph.power(graph.leaf(Leaf::Density), -1.0);
            for term in &mut terms {
                term.coefficient = graph.multiply(term.coefficient, inverse_density);
            }
            let rule = Rule {
                points: vec![point],
                weights: vec![1.0],
            };
            return Ok(vec![self.with_rule(&terms, rule, patch.clone())?]);
        }
        if !graph.leaves(self.integrands).contains(&Leaf::Lumped) {
            return self.resolved(&patch.for_pieces_of(self.scope, self.integrands));
        }
        let parts = graph.linear_parts(self.integrands[0], |leaf| {
            (leaf == Leaf::Lumped).then_some(())
        });
        let Some((test, parts)) = self.slots.first().zip(parts).filter(|_| !patch.is_facets())
        else {
            return Err(Error::new(format!(
                "in {}, `lumped` must hold whole terms over cells that have a test function",
                self.what
            )));
        };
        let space = self.scope.leaves.symbols.get(test.symbol).space;
        let rule = Rule::at_nodes(&patch.block_in(&space, test.side).element)?;
        let mut integrals = Vec::new();
        for (_, lumped) in parts.terms {
            let request = Request {
                integrands: &[lumped],
                ..*self
            };
            let mut integral =
                request.with_rule(&request.terms(patch), rule.clone(), patch.clone())?;
            integral.drop_rounding();
            integrals.push(integral);
        }
        if !parts.remainder.is_zero() {
            integrals.extend(
                Request {
                    integrands: &[parts.remainder],
                    ..*self
                }
                .over(patch)?,
            );
        }
        Ok(integrals)
    }

    /// The same by Gauss's rules, of a degree that resolves the data.
    fn resolved(&self, patch: &Patch) -> Result<Vec<Integral>> {
        let mut degree = patch.degree(self.scope, self.integrands);
        degree.least = degree.least.min(MAX_LEAST_DEGREE);
        // A matrix needs no more than its rates do, but the rational integrands of curved cells are data like others.
        if !patch.is_affine() && self.slots.len() < 2 {
            degree.exact = None;
        }
        let terms = self.terms(patch);
        let with_degree = |patch: Patch, degree| self.with_rule(&terms, patch.rule(degree), patch);

        let (tolerance, kinds) = match self.accuracy {
            Accuracy::System => (self.system_tolerance(), 1),
            Accuracy::Norm => (2e-6, self.integrands.len()),
            Accuracy::Fixed => {
                let fixed = degree.exact.unwrap_or(usize::MAX).min(degree.least + 4);
                return Ok(vec![with_degree(patch.clone(), fixed)?]);
            }
        };
        let data: Vec<Scalar> = self
            .integrands
            .iter()
            .map(|&integrand| self.without_arguments(integrand))
            .collect();
        let resolution = Resolution {
            scope: self.scope,
            patch,
            data: &data,
            degree,
            tolerance,
            kinds,
        };
        let parts = resolution.split(|some, degree| with_degree(some.clone(), degree)?.values())?;
        parts
            .into_iter()
            .map(|part| with_degree(part.patch, part.degree))
            .collect()
    }

    fn system_tolerance(&self) -> f64 {
        let test = self
            .slots
            .first()
            .map(|slot| self.scope.leaves.symbols.get(slot.symbol).space);
        test.map_or(1e-8, |space| tolerance_for(space.element(), 1e-8))
    }

    /// The integrand with an arbitrary number for each jet of its arguments, which leaves a mix of its coefficients.
    fn without_arguments(&self, integrand: Scalar) -> Scalar {
        let graph = &self.scope.graph;
        let leaves: Vec<Leaf> = graph.leaves(&[integrand]).into_iter().collect();
        let numbers = vector::random(leaves.len(), 0);
        graph.substitute(integrand, |leaf| {
            let position = leaves.binary_search(&leaf).ok()?;
            self.scope
                .is_argument(leaf)
                .then(|| (2.0 + numbers[position]).into())
        })
    }

    /// The integrands on the reference cell, split by the reference jets of one argument after another.
    fn terms(&self, patch: &Patch) -> Vec<Term> {
        let graph = &self.scope.graph;
        let whole = |&coefficient| Term {
            jets: Vec::new(),
            coefficient,
        };
        let mut terms: Vec<Term> = self.integrands.iter().map(whole).collect();
        for slot in self.slots {
            let is_own = |jet: &SymbolJet| jet.symbol == slot.symbol;
            for term in std::mem::take(&mut terms) {
                let mapped = graph.substitute(term.coefficient, |leaf| {
                    Some(patch.pushed_forward(self.scope, leaf.as_jet().filter(is_own)?))
                });
                let parts =
                    graph.linear_parts(mapped, |leaf| leaf.as_reference_jet().filter(is_own));
                for (own, coefficient) in parts.into_iter().flat_map(|parts| parts.terms) {
                    let jets = [&term.jets[..], &[own.jet]].concat();
                    terms.push(Term { jets, coefficient });
                }
            }
        }
        for term in &mut terms {
            term.coefficient = graph.multiply(term.coefficient, graph.leaf(Leaf::Density));
        }
        terms
    }

    fn with_rule(&self, terms: &[Term], rule: Rule, patch: Patch) -> Result<Integral> {
        let coefficients: Vec<Scalar> = terms.iter().map(|term| term.coefficient).collect();
        let sampler = Sampler::new(self.scope, self.what, &coefficients, &patch, &rule.points)?;
        let mut arguments = Vec::new();
        let mut pairs = vec![[0; 2]; terms.len()];
        for (k, slot) in self.slots.iter().enumerate() {
            let mut jets: Vec<Jet> = terms.iter().map(|term| term.jets[k]).collect();
            jets.sort();
            jets.dedup();
            for (pair, term) in pairs.iter_mut().zip(terms) {
                pair[k] = jets.partition_point(|jet| *jet < term.jets[k]);
            }
            let space = self.scope.leaves.symbols.get(slot.symbol).space;
            let element = &patch.block_in(&space, slot.side).element;
            arguments.push(Tabulation {
                values: element.jets_at(&jets, &on_site(&patch.side(slot.side).site, &rule.points)),
                functions: element.frame_size(),
                points: rule.points.len(),
                side: slot.side,
                jets,
                space,
            });
        }
        let table = arguments.last().map(|last| last.weighted(&rule.weights));
        Ok(Integral {
            patch,
            sampler,
            weights: rule.weights,
            arguments,
            pairs,
            table: table.unwrap_or_default(),
        })
    }
}

impl Integral {
    /// At the nodes of the other functions, makes a function zero where it is so but for rounding.
    fn drop_rounding(&mut self) {
        let values = self
            .arguments
            .iter_mut()
            .flat_map(|argument| &mut argument.values);
        values
            .filter(|value| value.abs() < 1e-12)
            .for_each(|value| *value = 0.0);
        self.table = self
            .arguments
            .last()
            .map(|last| last.weighted(&self.weights))
            .unwrap_or_default();
    }
    fn block(&self, argument: usize) -> &SpaceBlock {
        let Tabulation { space, side, .. } = &self.arguments[argument];
        self.patch.block_in(space, *side)
    }

    /// The number of values for each member.
    pub fn width(&self) -> usize {
        let sizes = (0..self.arguments.len()).map(|argument| self.block(argument).element.dofs());
        sizes.reduce(|a, b| a * b).unwrap_or(self.pairs.len())
    }

    /// The local results, listed by member.
    pub fn values(&self) -> Result<Vec<f64>> {
        self.values_on(&self.patch)
    }

    /// The same on some members of its patch.
    pub fn values_on(&self, some: &Patch) -> Result<Vec<f64>> {
        some.map(self.width(), |scratch| self.local(scratch))
    }

    /// Leaves the result for the batch in `Scratch::local`; a matrix is stored by test function.
    pub fn local(&self, scratch: &mut Scratch) -> Result<()> {
        self.sampler.run(&self.patch, scratch)?;
        let Scratch {
            batch,
            workspace,
            transformation,
            values,
            local,
            spare,
            ..
        } = scratch;
        let sizes = self.arguments.iter().map(|argument| argument.functions);
        local.clear();
        local.resize(
            sizes.reduce(|a, b| a * b).unwrap_or(self.pairs.len()),
            Pack::ZERO,
        );
        let isa = workspace.isa;
        isa.vectorise(
            #[inline(always)]
            || match &self.arguments[..] {
                [] => self.numbers(values, local),
                [_] => apply_table(isa, &self.table, values, local),
                [test, ..] => self.matrix(isa, test, values, spare, local),
            },
        );
        for (k, argument) in self.arguments.iter().enumerate() {
            // The rows are turned first, while the columns are still those of the frame.
            let (index, width) = match k {
                0 => (
                    Index::Rows,
                    self.arguments.get(1).map_or(1, |trial| trial.functions),
                ),
                _ => (Index::Columns, self.block(0).element.dofs()),
            };
            let block = self.block(k);
            let maps = batch.on(argument.side);
            transformation.update(&block.element, maps.jacobians(), workspace);
            transformation.apply(&block.element, index, width, local, workspace);
            block.reorder(Reorder::Basis, &maps.cells, index, width, local);
        }
        Ok(())
    }

    /// Σ w_q c(X_q) for each coefficient.
    #[inline(always)]
    fn numbers(&self, coefficients: &[Pack], sums: &mut [Pack]) {
        for (sum, values) in sums.iter_mut().zip(coefficients.chunks(self.weights.len())) {
            for (value, &weight) in values.iter().zip(&self.weights) {
                sum.add_product(value, &Pack::splat(weight));
            }
        }
    }

    /// Row i is the load vector of the data Σ_α c_αβ ∂^α ψᵢ, which `data` holds by β and then point.
    #[inline(always)]
    fn matrix(
        &self,
        isa: Isa,
        test: &Tabulation,
        coefficients: &[Pack],
        data: &mut Vec<Pack>,
        matrix: &mut [Pack],
    ) {
        let points = self.weights.len();
        for (i, row) in matrix.chunks_mut(self.table.rows).enumerate() {
            data.clear();
            data.resize(self.table.columns, Pack::ZERO);
            for (&[alpha, beta], values) in self.pairs.iter().zip(coefficients.chunks(points)) {
                for (q, (sum, value)) in data[beta * points..].iter_mut().zip(values).enumerate() {
                    sum.add_product(value, &Pack::splat(test.get(alpha, q, i)));
                }
            }
            apply_table(isa, &self.table, data, row);
        }
    }
}
