//! The product of a block with a vector, cell by cell and with no matrix.
//!
//! As in assembly, each task owns a stripe of rows and computes every cell that touches them. So there are no locks,
//! and each entry is summed in the order of the cells whatever the cut.

use super::{
    bilinear::{Block, Source, Term},
    patch::Member,
    pattern::stripes_of_cells,
    scratch::Scratch,
    sums::refuse_overflow,
};
use crate::{
    Error, Result,
    algebra::pieces,
    memory,
    space::{Reorder, SpaceBlock},
};
use rayon::prelude::*;
use std::{fmt, ops::Range};
use unisolve_elements::{Action, LANES, Pack, Side as Index};

/// The matrix of a bilinear form, as the means to multiply by it. [`Forms::matrix_free`](crate::Forms::matrix_free) makes one.
///
/// On quadrilaterals and hexahedra, terms like `c * inner(grad(u), grad(v))`, with `c` constant on each cell, go by sum
/// factorisation. For any other term, each product computes the cell matrices again, which saves memory but no time.
///
/// ```
/// # use unisolve::*;
/// let mesh = Shape::Cube.mesh(Cell::Hexahedron, 2)?;
/// let space = Space::new(&mesh, &Family::named("lagrange")?.element(Cell::Hexahedron, 3)?)?;
/// let laplacian = Forms::new().field("u", "v", &space).matrix_free("dot(grad(u), grad(v))")?;
///
/// let u = Function::interpolate(&space, "x^3")?;
/// let mut force = vec![0.0; space.dofs()];
/// laplacian.multiply(u.coefficients(), &mut force)?;
/// let energy: f64 = force.iter().zip(u.coefficients()).map(|(f, u)| f * u).sum();
/// assert!((energy - 9.0 / 5.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
pub struct MatrixFree {
    block: Block,
    /// For each term that goes by sum factorisation, the action of each of its operators.
    actions: Vec<Option<Vec<Action>>>,
    stripes: Vec<Stripe>,
}

/// The rows of one task.
struct Stripe {
    rows: Range<usize>,
    /// By term.
    shares: Vec<Share>,
}

/// The part of a term that touches a stripe.
struct Share {
    members: Vec<Member>,
    /// If the term has actions, what each needs to know of each batch: by batch and then action.
    tensors: Vec<Pack>,
}

/// The vectors of one batch of cells.
#[derive(Default)]
struct Local {
    x: Vec<Pack>,
    y: Vec<Pack>,
}

impl Term {
    fn actions(&self) -> Option<Vec<Action>> {
        match &self.source {
            Source::Kernels(kernels) => kernels.actions(),
            Source::Quadrature(_) => None,
        }
    }
}

impl Local {
    /// Reads the coefficients of some cells into x, and clears y.
    #[inline]
    fn gather(&mut self, [test, trial]: [&SpaceBlock; 2], cells: &[usize; LANES], global: &[f64]) {
        trial.gather(cells, global, &mut self.x);
        self.y.clear();
        self.y.resize(test.element.dofs(), Pack::ZERO);
    }

    /// Adds y into those of `rows` that the cells have. `global` begins at the first of them.
    #[inline]
    fn scatter(&self, test: &SpaceBlock, cells: &[usize], rows: &Range<usize>, global: &mut [f64]) {
        for (lane, &cell) in cells.iter().enumerate().take(LANES) {
            for (node, &start) in test.nodes.iter().zip(test.starts(cell)) {
                if rows.contains(&(start as usize)) {
                    let own = &mut global[start as usize - rows.start..][..node.dofs.len()];
                    for (sum, value) in own.iter_mut().zip(&self.y[node.dofs.clone()]) {
                        *sum += value.0[lane];
                    }
                }
            }
        }
    }
}

impl MatrixFree {
    pub(crate) fn new(block: Block) -> Result<Self> {
        let mut new = Self {
            actions: block.terms.iter().map(Term::actions).collect(),
            block,
            stripes: Vec::new(),
        };
        let terms = new.block.terms.iter().zip(&new.actions);
        let numbers = terms.map(|(term, actions)| {
            term.patch().members.len() * actions.as_deref().map_or(0, tensor_length)
        });
        let bytes = size_of::<f64>() * numbers.sum::<usize>();
        memory::ensure(bytes as f64, &format!("{new:?}"))?;
        let cells = stripes_of_cells(&new.block.test, &new.block.trial);
        let stripes: Vec<_> = cells
            .into_par_iter()
            .map(|cells| new.stripe(cells))
            .collect();
        new.stripes = stripes.into_iter().collect::<Result<_>>()?;
        Ok(new)
    }

    /// That of the rows which the given cells are the first to reach.
    fn stripe(&self, cells: Range<usize>) -> Result<Stripe> {
        let test = &self.block.test;
        let rows = test.dofs_before(cells.start)..test.dofs_before(cells.end);
        let mut scratch = Scratch::default();
        let mut shares = Vec::new();
        for (term, actions) in self.block.terms.iter().zip(&self.actions) {
            let patch = term.patch();
            let block = patch.block_in(test, term.test);
            let touches = |member: &Member| {
                let mut starts = block.starts(member.cell_on(term.test)).iter();
                starts.any(|&start| rows.contains(&(start as usize)))
            };
            let members: Vec<Member> = patch.members.iter().copied().filter(touches).collect();
            let mut tensors = Vec::new();
            if let (Source::Kernels(kernels), Some(actions)) = (&term.source, actions) {
                let length = tensor_length(actions);
                tensors.resize(members.len().div_ceil(LANES) * length, Pack::ZERO);
                for (batch, tensors) in tensors.chunks_mut(length).enumerate() {
                    scratch.gather(patch, &members, batch);
                    kernels.describe(actions, &mut scratch, tensors)?;
                }
            }
            shares.push(Share { members, tensors });
        }
        Ok(Stripe { rows, shares })
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.block.test.dofs(), self.block.trial.dofs())
    }

    /// y ← A x, on all threads. It is an error if a length is wrong, or if the result is not finite.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let (rows, columns) = self.shape();
        if (y.len(), x.len()) != (rows, columns) {
            return Err(Error::new(format!(
                "the matrix is {rows}×{columns}, but x has {} entries and y has {}",
                x.len(),
                y.len()
            )));
        }
        let parts = pieces(y, self.stripes.iter().map(|stripe| stripe.rows.len()));
        let each = |(y, stripe): (&mut [f64], &Stripe)| {
            y.fill(0.0);
            (0..self.actions.len()).try_for_each(|term| self.add_term(term, stripe, x, y))?;
            refuse_overflow("the product", y)
        };
        let outcomes = parts.into_par_iter().zip(&self.stripes).map(each);
        outcomes.find_first(Result::is_err).unwrap_or(Ok(()))
    }

    fn add_term(&self, number: usize, stripe: &Stripe, x: &[f64], y: &mut [f64]) -> Result<()> {
        let term = &self.block.terms[number];
        let share = &stripe.shares[number];
        let patch = term.patch();
        let test = patch.block_in(&self.block.test, term.test);
        let trial = patch.block_in(&self.block.trial, term.trial);
        let mut scratch = Scratch::default();
        let mut local = Local::default();
        let mut tensors = &share.tensors[..];
        for (batch, members) in share.members.chunks(LANES).enumerate() {
            let [test_cells, trial_cells] = [term.test, term.trial].map(|side| {
                std::array::from_fn(|lane| members[lane.min(members.len() - 1)].cell_on(side))
            });
            local.gather([test, trial], &trial_cells, x);
            if let Some(actions) = &self.actions[number] {
                trial.reorder(
                    Reorder::Coefficients,
                    &trial_cells,
                    Index::Rows,
                    1,
                    &mut local.x,
                );
                for action in actions {
                    let (own, rest) = tensors.split_at(action.tensor_length());
                    action.add_product(own, &local.x, &mut local.y, &mut scratch.workspace);
                    tensors = rest;
                }
                test.reorder(Reorder::Basis, &test_cells, Index::Rows, 1, &mut local.y);
            } else {
                scratch.gather(patch, &share.members, batch);
                let positions = term.local(&mut scratch)?;
                for (sum, row) in local.y.iter_mut().zip(positions.chunks(local.x.len())) {
                    for (&at, x) in row.iter().zip(&local.x) {
                        sum.add_product(&scratch.local[at as usize], x);
                    }
                }
            }
            local.scatter(test, &test_cells[..members.len()], &stripe.rows, y);
        }
        Ok(())
    }

    /// Whether all of its integrals over cells go by sum factorisation, and no others couple two cells.
    pub(crate) fn is_factorised(&self) -> bool {
        let mut terms = self.block.terms.iter().zip(&self.actions);
        terms.all(|(term, actions)| {
            actions.is_some() || term.patch().is_facets() && term.test == term.trial
        })
    }

    /// The diagonal of one that [`Self::is_factorised`].
    pub(crate) fn diagonal(&self) -> Result<Vec<f64>> {
        self.block.diagonal()
    }
}

fn tensor_length(actions: &[Action]) -> usize {
    actions.iter().map(Action::tensor_length).sum()
}

impl fmt::Debug for MatrixFree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rows, columns) = self.shape();
        write!(f, "a {rows}×{columns} operator with no matrix")
    }
}
