//! Expressions for data, forms and norms: parsed into a graph, differentiated there, and run in batches.

mod calculus;
mod calls;
mod data;
mod degree;
mod graph;
mod lowering;
mod machine;
mod math;
mod reference;
mod scope;

pub(crate) use data::Closure;
pub use data::{Data, Value};
pub(crate) use degree::Degree;
pub(crate) use graph::{Graph, Leaf, Scalar, Side};
pub(crate) use lowering::Program;
pub(crate) use machine::{Block, CHUNK, Registers};
pub(crate) use scope::{Definition, Field, Measure, Role, Scope};

/// The value of an expression, if it is a number that depends on no position.
pub(crate) fn constant(expr: &unisolve_compiler::text::Expr) -> crate::Result<Option<f64>> {
    let anywhere = crate::Shape::Cube.mesh(crate::Cell::Hexahedron, 1)?;
    Ok(Scope::new(&anywhere).scalar(expr)?.constant())
}
