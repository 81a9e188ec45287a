//! The parts of a solve: forms to matrices, boundary conditions, and solvers for a matrix.

mod assembler;
mod constraints;
mod forms;
mod solver;

pub use assembler::Assembler;
pub use constraints::{Boundary, Constraints};
pub use forms::{Forms, MatrixFree};
pub use solver::{PreparedSolver, Solve, Solver};
