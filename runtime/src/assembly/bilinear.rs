//! The blocks of a bilinear form: all its terms in one test field and one trial field.

use super::{
    integral::{Accuracy, Integral, Request, Slot},
    kernels::KernelSum,
    matching::take_squares,
    patch::{Member, Patch},
    pattern::Pattern,
    plan::Coupling,
    scratch::Scratch,
    stripe::Stripe,
    sums::{add_local, refuse_overflow},
};
use crate::{
    Error, Result,
    algebra::Matrix,
    expr::Side,
    forms::{Argument, BilinearForm, FieldPair, Product, Scope},
    space::Space,
};
use std::collections::BTreeMap;
use unisolve_elements::LANES;

/// The local matrices that are held at a time for a caller who wants to see them.
const MEMBERS_AT_A_TIME: usize = 256;

/// Where the local matrices of a term come from.
pub(super) enum Source {
    Kernels(Box<KernelSum>),
    Quadrature(Box<Integral>),
}

/// The local matrices on one patch, between the test functions on one side and the trial functions on one side.
pub(super) struct Term {
    pub test: Side,
    pub trial: Side,
    pub source: Source,
    /// The positions of the entries of a matrix that is stored whole.
    whole: Vec<u32>,
}

impl Term {
    pub fn patch(&self) -> &Patch {
        match &self.source {
            Source::Kernels(kernels) => &kernels.patch,
            Source::Quadrature(integral) => &integral.patch,
        }
    }

    fn coupling(&self, member: Member) -> Coupling {
        Coupling {
            test: member.cell_on(self.test) as u32,
            trial: member.cell_on(self.trial) as u32,
        }
    }

    /// Leaves the matrices of the batch in `Scratch::local`, and gives the position of each entry there, by rows.
    #[inline]
    pub fn local(&self, scratch: &mut Scratch) -> Result<&[u32]> {
        match &self.source {
            Source::Kernels(kernels) => Ok(kernels.local(scratch)?.unwrap_or(&self.whole)),
            Source::Quadrature(integral) => integral.local(scratch).map(|()| &self.whole[..]),
        }
    }
}

/// The part of a bilinear form in one test field and one trial field, ready to be assembled.
pub(crate) struct Block {
    pub test: Space,
    pub trial: Space,
    pub(super) terms: Vec<Term>,
}

impl BilinearForm {
    /// Its blocks that are not zero.
    pub fn blocks(&self, scope: &Scope) -> Result<BTreeMap<FieldPair, Block>> {
        scope.domain.ranks().agree(self.own_blocks(scope))
    }

    fn own_blocks(&self, scope: &Scope) -> Result<BTreeMap<FieldPair, Block>> {
        let mut blocks = BTreeMap::new();
        for part in &self.parts {
            let mut alike: BTreeMap<_, Vec<Product>> = BTreeMap::new();
            for &product in &part.terms {
                let Product { test, trial, .. } = product;
                let fields = FieldPair {
                    test: test.field,
                    trial: trial.field,
                };
                alike
                    .entry((fields, test.side, trial.side))
                    .or_default()
                    .push(product);
            }
            let patches = Patch::own(scope.mesh(), &part.measure);
            for ((fields, ..), products) in alike {
                let block = blocks
                    .entry(fields)
                    .or_insert_with(|| Block::empty(scope, fields));
                for patch in &patches {
                    block.add(scope, self.what, products.clone(), patch)?;
                }
            }
        }
        Ok(blocks)
    }
}

impl Block {
    /// The zero block between two fields.
    pub fn empty(scope: &Scope, fields: FieldPair) -> Self {
        Self {
            test: scope.fields[fields.test].space.clone(),
            trial: scope.fields[fields.trial].space.clone(),
            terms: Vec::new(),
        }
    }

    /// That of a form in the unknown `u` and the test function `v` of one space.
    pub fn of(space: &Space, form: &str) -> Result<Self> {
        let scope = Scope::of_space(space);
        let form = BilinearForm::bilinear(&scope, "the form", scope.form(form)?)?;
        let block = form.blocks(&scope)?.into_values().next();
        block.ok_or_else(|| Error::new("the form is zero"))
    }

    /// Adds the integral over a patch of products that have the same fields and sides.
    fn add(
        &mut self,
        scope: &Scope,
        what: &str,
        mut products: Vec<Product>,
        patch: &Patch,
    ) -> Result<()> {
        let Product { test, trial, .. } = products[0];
        let element = &patch.block_in(&self.test, test.side).element;
        let entries = element.dofs() * patch.block_in(&self.trial, trial.side).element.dofs();
        let is_over_cells = !patch.is_facets() && patch.point.is_none();
        let squares = match self.test.is(&self.trial) && is_over_cells {
            true => take_squares(
                scope,
                |operator| KernelSum::serves(patch, element, operator),
                &mut products,
            ),
            false => Vec::new(),
        };
        let mut sources = Vec::new();
        if !products.is_empty() {
            let integrals = by_quadrature(scope, what, &products, patch)?;
            sources.extend(integrals.into_iter().map(Box::new).map(Source::Quadrature));
        }
        if !squares.is_empty() {
            let kernels = KernelSum::new(scope, what, &self.test, &squares, patch.clone())?;
            sources.push(Source::Kernels(Box::new(kernels)));
        }
        self.terms.extend(sources.into_iter().map(|source| Term {
            test: test.side,
            trial: trial.side,
            source,
            whole: (0..entries as u32).collect(),
        }));
        Ok(())
    }

    /// The operators that run on kernels, and whether anything is left for quadrature.
    #[cfg(test)]
    pub fn paths(&self) -> (Vec<crate::Operator>, bool) {
        let mut operators = Vec::new();
        let mut has_quadrature = false;
        for term in &self.terms {
            match &term.source {
                Source::Kernels(kernels) => operators.extend(&kernels.operators),
                Source::Quadrature(_) => has_quadrature = true,
            }
        }
        (operators, has_quadrature)
    }

    /// The pairs of different cells that it couples, ascending.
    pub(super) fn couplings_across(&self) -> Vec<Coupling> {
        let mut across = Vec::new();
        for term in self.terms.iter().filter(|term| term.test != term.trial) {
            across.extend(
                term.patch()
                    .members
                    .iter()
                    .map(|&member| term.coupling(member)),
            );
        }
        across.sort_unstable();
        across.dedup();
        across
    }

    fn add_to(&self, stripe: &mut Stripe) -> Result<()> {
        let mut scratch = Scratch::default();
        for term in &self.terms {
            let patch = term.patch();
            let selection = stripe.select(patch, |member| term.coupling(member));
            let mut scatter =
                stripe.scatter(patch.side(term.test).block, patch.side(term.trial).block);
            for (batch, slots) in selection.slots.chunks(LANES).enumerate() {
                scratch.gather(patch, &selection.members, batch);
                let positions = term.local(&mut scratch)?;
                scatter.add_lanes(slots, &scratch.local, positions);
            }
        }
        Ok(())
    }

    /// Overwrites a matrix that has the given pattern.
    pub(super) fn fill(&self, pattern: &Pattern, matrix: &mut Matrix) -> Result<()> {
        pattern.fill(matrix, |stripe| self.add_to(stripe))
    }

    pub(super) fn assemble(&self) -> Result<(Pattern, Matrix)> {
        // One hand-over to the thread pool serves all the parallel steps.
        rayon::scope(|_| {
            let (pattern, mut matrix) =
                Pattern::new(&self.test, &self.trial, self.couplings_across())?;
            self.fill(&pattern, &mut matrix)?;
            Ok((pattern, matrix))
        })
    }

    pub fn matrix(&self) -> Result<Matrix> {
        let checked = |(_, matrix): (Pattern, Matrix)| {
            refuse_overflow("the matrix", matrix.data()).map(|()| matrix)
        };
        self.test
            .domain()
            .ranks()
            .agree(self.assemble().and_then(checked))
    }

    /// The diagonal of a square block that couples no two cells, with no matrix.
    pub fn diagonal(&self) -> Result<Vec<f64>> {
        self.test.domain().ranks().agree(self.own_diagonal())
    }

    fn own_diagonal(&self) -> Result<Vec<f64>> {
        let mut diagonal = vec![0.0; self.test.dofs()];
        for term in &self.terms {
            let patch = term.patch();
            let size = patch.block_in(&self.test, term.test).element.dofs();
            let entries = patch.map(size, |scratch| {
                let positions = term.local(scratch)?;
                let on_diagonal =
                    (0..size).map(|i| scratch.local[positions[i * size + i] as usize]);
                scratch.spare.clear();
                scratch.spare.extend(on_diagonal);
                std::mem::swap(&mut scratch.local, &mut scratch.spare);
                Ok(())
            })?;
            add_local(&self.test, patch, term.test, &entries, &mut diagonal);
        }
        Ok(diagonal)
    }
}

/// The integrals of a sum of products that have the same fields and sides.
fn by_quadrature(
    scope: &Scope,
    what: &str,
    products: &[Product],
    patch: &Patch,
) -> Result<Vec<Integral>> {
    let graph = &scope.graph;
    let integrand = graph.add(products.iter().map(|product| {
        let test = product.test.value(scope, Argument::Test);
        let trial = product.trial.value(scope, Argument::Trial);
        graph.multiply(graph.multiply(test, trial), product.coefficient)
    }));
    let slots = [
        Slot::of(scope, products[0].test, Argument::Test),
        Slot::of(scope, products[0].trial, Argument::Trial),
    ];
    let request = Request {
        scope,
        what,
        integrands: &[integrand],
        slots: &slots,
        accuracy: Accuracy::System,
    };
    request.over(patch)
}

/// Gives `each` the members of a patch, some at a time, with the matrix on each, by rows, of a form in one field that
/// has no measure.
pub(crate) fn local_matrices(
    scope: &Scope,
    form: &BilinearForm,
    patch: &Patch,
    mut each: impl FnMut(&[Member], &[f64]),
) -> Result<()> {
    let products: Vec<Product> = form.products().map(|(_, product)| *product).collect();
    for integral in by_quadrature(scope, form.what, &products, patch)? {
        for members in integral.patch.members.chunks(MEMBERS_AT_A_TIME) {
            each(
                members,
                &integral.values_on(&patch.with_members(members.to_vec()))?,
            );
        }
    }
    Ok(())
}
