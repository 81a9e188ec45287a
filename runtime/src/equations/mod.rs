//! Problems, the equations that are built in, and their solutions.

mod boundary;
mod brinkman;
mod built_in;
mod compatibility;
mod conditioning;
mod curl;
mod eigen;
mod fitness;
mod maxwell;
mod nedelec;
mod problem;
mod regularity;
mod run;
mod solution;
mod weak_form;

pub use boundary::Boundary;
pub use problem::Problem;
pub(crate) use problem::{Equation, Unknown};
pub(crate) use solution::sample;
pub use solution::{Norm, Solution};
