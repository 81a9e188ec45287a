//! Vector calculus over any kind of scalar, so that specs, weak forms and data share one set of operators.

mod array;
mod calculus;
mod operators;

pub use array::{Tensor, describe};
pub use calculus::Calculus;
pub use operators::{Binary, Unary};
