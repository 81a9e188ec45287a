//! A matrix that can be assembled again and again in the same storage.

use super::{bilinear::Block, pattern::Pattern};
use crate::{Result, algebra::Matrix, space::Space};
use std::sync::Arc;

/// A bilinear form on one space, with its matrix. [`Forms`](crate::Forms) has several spaces, and data.
///
/// ```
/// # use unisolve::*;
/// let mesh = Shape::Square.mesh(Cell::Triangle, 4)?;
/// let space = Space::new(&mesh, &Family::named("lagrange")?.element(Cell::Triangle, 1)?)?;
/// let mass = Assembler::new(&space, "u * v")?.into_matrix();
/// assert!((mass.data().iter().sum::<f64>() - 1.0).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Assembler {
    space: Space,
    pattern: Arc<Pattern>,
    matrix: Matrix,
}

impl Assembler {
    /// Assembles a form in the trial function `u` (columns) and the test function `v` (rows).
    pub fn new(space: &Space, form: &str) -> Result<Self> {
        Self::of(Block::of(space, form)?)
    }

    fn of(block: Block) -> Result<Self> {
        let (pattern, matrix) = block.assemble()?;
        Ok(Self {
            space: block.test,
            pattern: Arc::new(pattern),
            matrix,
        })
    }

    /// Assembles another form into the same storage, which is faster than starting again.
    pub fn reassemble(&mut self, form: &str) -> Result<()> {
        let block = Block::of(&self.space, form)?;
        if !self.pattern.covers(&block.couplings_across()) {
            *self = Self::of(block)?;
            return Ok(());
        }
        block.fill(&self.pattern, &mut self.matrix)
    }

    /// The matrix.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The matrix, without the means to assemble it again.
    pub fn into_matrix(self) -> Matrix {
        self.matrix
    }
}
