//! Essential boundary conditions: the functions u₀ + P x that take the given values.

use super::{Function, Space};
use crate::{
    Matrix, Result,
    algebra::{self, Rows},
    cluster::Layout,
};
use std::rc::Rc;
use unisolve_compiler::check::Derivative;

/// Where a potential is constant, apart from the walls that have a condition.
#[derive(Clone, Default)]
pub(crate) struct Conductors {
    /// Cells of the whole mesh.
    pub cells: Vec<u32>,
    /// Whether each connected piece of the walls and those cells has a value of its own, except for the outer wall.
    /// Otherwise all are at zero.
    pub floating: bool,
}

impl Conductors {
    /// A value of its own on each cavity's wall.
    pub const FLOATING_WALLS: Self = Self {
        cells: Vec::new(),
        floating: true,
    };
}

#[derive(Clone)]
pub(crate) struct Constraints {
    pub space: Space,
    /// u₀.
    pub lift: Vec<f64>,
    /// P, whose columns span the functions with zero boundary values.
    pub basis: Matrix,
    /// The facets of the whole mesh that have a condition, ascending.
    pub facets: Vec<u32>,
    /// For a potential, where else it is constant.
    pub conductors: Conductors,
    /// Whether every condition fixes all degrees of freedom on its facets.
    pub is_plain: bool,
    /// On a part of a mesh, how the ranks share the unknowns.
    pub layout: Option<Rc<Layout>>,
}

impl Space {
    /// The first degree of freedom and the size of each node in the closure of each facet.
    pub(crate) fn nodes_on<'a>(
        &'a self,
        facets: &'a [u32],
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        facets.iter().flat_map(move |&facet| {
            let [side, _] = self.mesh().sides(facet);
            self.nodes_within(side.facet).map(move |(position, node)| {
                (self.starts(side.cell)[position] as usize, node.dofs.len())
            })
        })
    }
}

impl Constraints {
    /// Zero values on the given facets.
    pub fn zero_on(space: &Space, facets: &[u32]) -> Self {
        let mut fixed = vec![false; space.dofs()];
        space
            .nodes_on(facets)
            .for_each(|(start, size)| fixed[start..start + size].fill(true));
        let mut rows = Rows::default();
        let mut next = 0;
        for fixed in fixed {
            rows.push((!fixed).then_some((next, 1.0)));
            next += u32::from(!fixed);
        }
        let basis = Rows::stack(next as usize, vec![rows]);
        Self {
            space: space.clone(),
            lift: vec![0.0; space.dofs()],
            basis,
            facets: facets.to_vec(),
            conductors: Conductors::default(),
            is_plain: true,
            layout: None,
        }
    }

    /// The length of x.
    pub fn unknowns(&self) -> usize {
        self.basis.cols()
    }

    /// u₀ + P x.
    pub fn expand(&self, x: &[f64]) -> Result<Function> {
        let mut full = self.lift.clone();
        algebra::multiply_add(1.0, &self.basis, x, &mut full);
        Function::new(&self.space, full)
    }

    /// Pᵀ b, for the values b of a linear form.
    pub fn restrict(&self, b: &[f64]) -> Vec<f64> {
        algebra::transposed_times(&self.basis, b)
    }

    /// Pᵀ A Q, for the matrix of a form with this test space.
    pub fn reduce(&self, matrix: &Matrix, trial: &Self) -> Matrix {
        algebra::sandwich(&self.basis, matrix, &trial.basis)
    }

    /// The diagonal of Pᵀ D P.
    pub fn reduce_diagonal(&self, diagonal: &[f64]) -> Vec<f64> {
        algebra::transposed_times(&self.basis.map(|entry| entry * entry), diagonal)
    }

    /// The squared norm of the function of each unknown, as far as the diagonal of the mass matrix tells.
    pub fn masses(&self) -> Result<Vec<f64>> {
        Ok(self.reduce_diagonal(self.space.mass_diagonal()?))
    }

    /// The matrix from the unknowns of `source` to the unknowns here of the same function, or of its derivative.
    pub fn transfer_from(&self, source: &Self, derivative: Option<Derivative>) -> Result<Matrix> {
        self.reduce_map(
            &self.space.transfer_from(&source.space, derivative)?,
            source,
        )
    }

    /// The matrix X with P X = `map` · Q, where Q is the source's P.
    pub fn reduce_map(&self, map: &Matrix, source: &Self) -> Result<Matrix> {
        // The columns of P are orthogonal in the diagonal of the mass matrix.
        let mass = self.space.mass_diagonal()?;
        let norms = self.masses()?;
        Ok(algebra::sandwich(
            &algebra::map_entries(&self.basis, |i, j, value| value * mass[i] / norms[j]),
            map,
            &source.basis,
        ))
    }
}
