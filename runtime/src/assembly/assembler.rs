//! The public way to a matrix.

use super::{Block, blocks, pattern::Pattern};
use crate::{
    Error, Matrix, Result, Space,
    expr::{Role, Scope},
};

/// A bilinear form on one space, with its matrix.
///
/// ```
/// # use unisolve::*;
/// let mesh = Shape::Square.mesh(Cell::Triangle, 4)?;
/// let space = Space::new(&mesh, &Family::named("lagrange")?.element(Cell::Triangle, 1)?)?;
/// let mass = Assembler::new(&space, "u * v")?.into_matrix();
/// assert!((mass.data().iter().sum::<f64>() - 1.0).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
pub struct Assembler {
    block: Block,
    pattern: Pattern,
    matrix: Matrix,
}

impl Space {
    /// A form in the trial function `u` and the test function `v`.
    pub(crate) fn block(&self, form: &str) -> Result<Block> {
        let mut scope = Scope::new(self.mesh());
        scope.bind("u", self, Role::Trial(0))?;
        scope.bind("v", self, Role::Test(0))?;
        let form = *scope.text(form)?.as_scalar()?;
        blocks(&scope, "the form", form)?
            .remove(&[0, 0])
            .ok_or_else(|| Error::new("the form is zero"))
    }
}

impl Assembler {
    /// Assembles a form in the trial function `u` (columns) and the test function `v` (rows).
    pub fn new(space: &Space, form: &str) -> Result<Self> {
        let block = space.block(form)?;
        let (pattern, matrix) = block.assemble()?;
        Ok(Self {
            block,
            pattern,
            matrix,
        })
    }

    /// Assembles another form into the same storage, which is faster than starting again.
    pub fn reassemble(&mut self, form: &str) -> Result<()> {
        self.block = self.block.test.block(form)?;
        self.block.fill(&self.pattern, &mut self.matrix)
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
