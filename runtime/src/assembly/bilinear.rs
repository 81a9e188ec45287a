//! One block of a bilinear form: all its terms in one test and one trial field.

use super::{
    Patch, Sampler, Scratch,
    integral::{Accuracy, Integral},
    matching::{Coefficients, take_kernels},
    pattern::{Pattern, Stripe},
};
use crate::{
    Matrix, Result, Space,
    expr::{Leaf, Measure, Scalar, Scope, Side},
    space::Reorder,
};
use unisolve_compiler::element::Operator;
use unisolve_elements::{LANES, Pack, prelude::*};

enum Term {
    /// Operators with constant coefficients, and a sampler for the coefficients of the rest.
    Kernels(Vec<(Operator, Option<f64>)>, Option<Sampler>),
    Quadrature(Integral),
}

pub(crate) struct Block {
    pub test: Space,
    pub trial: Space,
    terms: Vec<(Patch, Term)>,
    /// The positions of the entries of a matrix that is stored whole.
    dense: Vec<u32>,
}

impl Block {
    pub(super) fn new(
        scope: &Scope,
        what: &str,
        [test, trial]: [usize; 2],
        integrands: Vec<(Measure, Coefficients)>,
    ) -> Result<Self> {
        let graph = &scope.graph;
        let spaces = [test, trial].map(|symbol| scope.symbols[symbol].space.clone());
        let mut terms = Vec::new();
        for (measure, mut coefficients) in integrands {
            let may_match = spaces[0].is(&spaces[1]) && matches!(measure, Measure::Cells(_));
            let kernels = if may_match {
                take_kernels(scope, test, &mut coefficients)
            } else {
                Vec::new()
            };
            let jet = |symbol, jet| graph.leaf(Leaf::Jet(Side::Only, symbol, jet));
            let rest = graph.add(coefficients.iter().map(|(&(a, b), &c)| {
                graph.multiply(graph.multiply(jet(test, a), jet(trial, b)), c)
            }));
            for patch in Patch::of(&scope.mesh, &measure) {
                if !rest.is_zero() {
                    let parts = Integral::in_parts(
                        scope,
                        what,
                        &[rest],
                        &[test, trial],
                        &patch,
                        Accuracy::System,
                    )?;
                    terms.extend(
                        parts
                            .into_iter()
                            .map(|(part, integral)| (part, Term::Quadrature(integral))),
                    );
                }
                if !kernels.is_empty() {
                    let factors: Vec<Scalar> = kernels.iter().map(|kernel| kernel.1).collect();
                    let varies = factors.iter().any(|factor| factor.constant().is_none());
                    let sampler = varies
                        .then(|| Sampler::new(scope, what, &factors, &patch, &[[0.0; 3]]))
                        .transpose()?;
                    terms.push((
                        patch,
                        Term::Kernels(
                            kernels
                                .iter()
                                .map(|&(operator, c)| (operator, c.constant()))
                                .collect(),
                            sampler,
                        ),
                    ));
                }
            }
        }
        let [test, trial] = spaces;
        Ok(Self {
            dense: (0..(test.element().dofs() * trial.element().dofs()) as u32).collect(),
            test,
            trial,
            terms,
        })
    }

    /// The operators that run on kernels, and whether anything is left for quadrature.
    #[cfg(test)]
    pub fn paths(&self) -> (Vec<Operator>, bool) {
        let kernels = self.terms.iter().flat_map(|(_, term)| {
            if let Term::Kernels(kernels, _) = term {
                &kernels[..]
            } else {
                &[]
            }
        });
        (
            kernels.map(|kernel| kernel.0).collect(),
            self.terms
                .iter()
                .any(|(_, term)| matches!(term, Term::Quadrature(_))),
        )
    }

    /// Leaves the matrices of the batch in `Scratch::local`, and gives the position of each entry there.
    #[inline]
    fn local(&self, patch: &Patch, term: &Term, scratch: &mut Scratch) -> Result<&[u32]> {
        let (kernels, sampler) = match term {
            Term::Quadrature(integral) => {
                return integral.local(patch, scratch).map(|()| &self.dense[..]);
            }
            Term::Kernels(kernels, sampler) => (kernels, sampler),
        };
        sampler
            .as_ref()
            .map_or(Ok(()), |sampler| sampler.run(patch, scratch))?;
        let Scratch {
            batch,
            workspace,
            values,
            local,
            spare,
            ..
        } = scratch;
        let element = self.test.element();
        let maps = &mut batch.sides[0];
        let d = patch.mesh.dimension();
        for (k, &(operator, constant)) in kernels.iter().enumerate() {
            let factor = constant.map_or_else(|| values[k], Pack::splat);
            maps.inputs[d * d] = Pack::from_fn(|lane| factor.0[lane] * maps.volume_ratio.0[lane]);
            let target = if k == 0 { &mut *local } else { &mut *spare };
            target.resize(element.matrix_length(), Pack::ZERO);
            target[element.matrix_length() - 1] = Pack::ZERO;
            element.matrix(operator, &maps.inputs, target, workspace);
            if k > 0 {
                workspace.isa.vectorise(
                    #[inline(always)]
                    || {
                        for (sum, more) in local.iter_mut().zip(spare.iter()) {
                            *sum = Pack::from_fn(|lane| sum.0[lane] + more.0[lane]);
                        }
                    },
                );
            }
        }
        if !self.test.needs_reordering(&maps.cells) {
            return Ok(element.matrix_positions());
        }
        spare.clear();
        spare.extend(
            element
                .matrix_positions()
                .iter()
                .map(|&at| local[at as usize]),
        );
        std::mem::swap(local, spare);
        for side in [
            unisolve_elements::Side::Rows,
            unisolve_elements::Side::Columns,
        ] {
            self.test
                .reorder(Reorder::Basis, &maps.cells, side, element.dofs(), local);
        }
        Ok(&self.dense)
    }

    fn add_stripe(&self, stripe: &mut Stripe) -> Result<()> {
        let mut scratch = Scratch::default();
        for (patch, term) in &self.terms {
            let (members, slots) = stripe.among(patch);
            for (members, slots) in members.chunks(LANES).zip(slots.chunks(LANES)) {
                scratch.batch.gather(patch, members);
                let positions = self.local(patch, term, &mut scratch)?;
                stripe.scatter(slots, &scratch.local, positions);
            }
        }
        Ok(())
    }

    pub(super) fn fill(&self, pattern: &Pattern, matrix: &mut Matrix) -> Result<()> {
        pattern.fill(matrix, |stripe| self.add_stripe(stripe))
    }

    pub(super) fn assemble(&self) -> Result<(Pattern, Matrix)> {
        // One hand-over to the thread pool serves all the parallel steps.
        rayon::scope(|_| {
            let (pattern, mut matrix) = Pattern::new(&self.test, &self.trial)?;
            self.fill(&pattern, &mut matrix).map(|()| (pattern, matrix))
        })
    }

    pub fn matrix(&self) -> Result<Matrix> {
        self.assemble().map(|(_, matrix)| matrix)
    }

    /// The diagonal of a square block, with no matrix.
    pub fn diagonal(&self) -> Result<Vec<f64>> {
        let size = self.test.element().dofs();
        let mut diagonal = vec![0.0; self.test.dofs()];
        for (patch, term) in &self.terms {
            let entries = patch.map(size, |scratch| {
                let positions = self.local(patch, term, scratch)?;
                scratch.spare.clear();
                scratch
                    .spare
                    .extend((0..size).map(|i| scratch.local[positions[i * size + i] as usize]));
                std::mem::swap(&mut scratch.local, &mut scratch.spare);
                Ok(())
            })?;
            self.test.add_local(patch, &entries, &mut diagonal);
        }
        Ok(diagonal)
    }
}
