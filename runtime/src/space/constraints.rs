//! Essential boundary conditions, as the functions u₀ + P x that meet them.
//!
//! A system A u = b then becomes Pᵀ A P x = Pᵀ (b − A u₀). Where a condition holds only some directions of a node,
//! as on a slip wall, the columns of P combine the node's degrees of freedom.

use super::{function::Function, numbering::Space};
use crate::{
    Error, Result,
    algebra::{Matrix, Rows, by_rows, multiply_add, sandwich, times, transposed_times, vector},
};
use std::{collections::BTreeSet, fmt};

/// Where a potential is constant, apart from the walls that have a condition.
#[derive(Clone, Default)]
pub(crate) struct Conductors {
    /// Ghosts included.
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

/// The functions u₀ + P x of a space that meet some essential conditions. The entries of x are the *unknowns*.
///
/// [`Constraints::on`] has an example.
#[derive(Clone)]
pub struct Constraints {
    pub(crate) space: Space,
    /// u₀.
    pub(crate) lift: Vec<f64>,
    /// P.
    pub(crate) basis: Matrix,
    /// The facets that have a condition, ascending.
    pub(crate) facets: Vec<u32>,
    /// How many of the last unknowns stand for a whole wall or conductor. They are the same on all ranks.
    pub(crate) floating: usize,
    /// For a potential, where else it is constant.
    pub(crate) conductors: Conductors,
    /// Whether every condition fixes all degrees of freedom on its facets.
    pub(crate) is_plain: bool,
    /// Whether a condition holds Cartesian components along the mean normal of a facet that is curved.
    pub(crate) flattens_walls: bool,
}

impl Constraints {
    /// No condition: each degree of freedom is an unknown.
    pub fn none(space: &Space) -> Self {
        Self::zero_on(space, &[])
    }

    /// Zero values on the given facets.
    pub(crate) fn zero_on(space: &Space, facets: &[u32]) -> Self {
        let mut is_free = vec![true; space.dofs()];
        for dofs in space.nodes_on(facets) {
            is_free[dofs].fill(false);
        }
        let mut rows = Rows::default();
        let mut unknowns = 0;
        for is_free in is_free {
            rows.push(is_free.then_some((unknowns, 1.0)));
            unknowns += u32::from(is_free);
        }
        Self {
            space: space.clone(),
            lift: vec![0.0; space.dofs()],
            basis: Rows::stack(unknowns as usize, vec![rows]),
            facets: facets.to_vec(),
            floating: 0,
            conductors: Conductors::default(),
            is_plain: true,
            flattens_walls: false,
        }
    }

    /// The space.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The length of x.
    pub fn unknowns(&self) -> usize {
        self.basis.cols()
    }

    /// The coefficients of u₀, which has the prescribed values.
    pub fn lift(&self) -> &[f64] {
        &self.lift
    }

    /// P, whose columns span the functions with zero boundary values.
    pub fn basis(&self) -> &Matrix {
        &self.basis
    }

    /// The function u₀ + P x.
    pub fn expand(&self, x: &[f64]) -> Result<Function> {
        if x.len() != self.unknowns() {
            return Err(Error::new(format!(
                "there are {} unknowns, not {}",
                self.unknowns(),
                x.len()
            )));
        }
        let mut coefficients = self.lift.clone();
        multiply_add(1.0, &self.basis, x, &mut coefficients);
        Function::new(&self.space, coefficients)
    }

    /// Pᵀ b, for the vector b of a linear form in this space.
    pub fn reduce_vector(&self, vector: &[f64]) -> Result<Vec<f64>> {
        if vector.len() != self.space.dofs() {
            return Err(Error::new(format!(
                "{:?} has {} degrees of freedom, but the vector has {} entries",
                self.space,
                self.space.dofs(),
                vector.len()
            )));
        }
        Ok(transposed_times(&self.basis, vector))
    }

    /// Pᵀ A Q, for the matrix A of a form whose test functions are in this space. Q is the P of its `trial` space.
    pub fn reduce_matrix(&self, matrix: &Matrix, trial: &Self) -> Result<Matrix> {
        self.admit(matrix, trial)?;
        Ok(sandwich(&self.basis, &by_rows(matrix), &trial.basis))
    }

    /// Pᵀ (b − A u₀): the right-hand side for [`Self::reduce_matrix`], with the u₀ of the `trial` space.
    pub fn reduce_load(&self, load: &[f64], matrix: &Matrix, trial: &Self) -> Result<Vec<f64>> {
        self.admit(matrix, trial)?;
        let mut reduced = self.reduce_vector(load)?;
        self.subtract_lift(&mut reduced, &by_rows(matrix), trial);
        Ok(reduced)
    }

    /// Takes Pᵀ A u₀ from a reduced load.
    pub(crate) fn subtract_lift(&self, reduced: &mut [f64], matrix: &Matrix, trial: &Self) {
        if !trial.is_homogeneous() {
            let force = transposed_times(&self.basis, &times(matrix, &trial.lift));
            vector::add(reduced, -1.0, &force);
        }
    }

    fn admit(&self, matrix: &Matrix, trial: &Self) -> Result<()> {
        let rows = self.space.dofs();
        let columns = trial.space.dofs();
        if matrix.shape() != (rows, columns) {
            return Err(Error::new(format!(
                "the spaces need a {rows}×{columns} matrix, but this one is {}×{}",
                matrix.rows(),
                matrix.cols()
            )));
        }
        Ok(())
    }

    /// Whether all prescribed values are zero, on all ranks.
    pub(crate) fn is_homogeneous_everywhere(&self) -> bool {
        self.space.domain().ranks().all(self.is_homogeneous())
    }

    /// The same on this one.
    pub(crate) fn is_homogeneous(&self) -> bool {
        self.lift.iter().all(|&value| value == 0.0)
    }

    /// The diagonal of Pᵀ D P.
    pub(crate) fn reduce_diagonal(&self, diagonal: &[f64]) -> Vec<f64> {
        transposed_times(&self.basis.map(|entry| entry * entry), diagonal)
    }

    /// The bodies of the whole mesh that have no boundary condition.
    pub(crate) fn open_bodies(&self) -> BTreeSet<u64> {
        let domain = self.space.domain();
        let bodies = domain.bodies();
        &domain.all_bodies(&bodies) - &domain.bodies_at(&bodies, self.facets.iter().copied())
    }
}

impl fmt::Debug for Constraints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} unknowns in {:?}", self.unknowns(), self.space)
    }
}
