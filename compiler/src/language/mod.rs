//! The meaning of a spec's expressions, on a cell whose Jacobian may be symbolic.

mod builtins;
mod conditions;
mod evaluator;
mod function;
mod geometry;
mod homotopy;
mod integer;
mod modes;
mod points;
mod polynomials;
mod subspace;
mod value;
mod vocabulary;

pub(crate) use evaluator::{Evaluator, Site};
pub use function::Jet;
pub(crate) use function::{Function, Term};
pub(crate) use geometry::Geometry;
pub use modes::Mode;
pub(crate) use value::{Field, Value};
