//! Expressions for data, forms and norms: evaluated into a graph, differentiated there, and run in batches.
//!
//! This layer knows no meshes or spaces. What depends on them is a numbered `Leaf`, whose values others supply.

mod calculus;
mod calls;
mod degree;
mod evaluator;
mod field;
mod graph;
mod jacobian;
mod lowering;
mod machine;
mod math;
mod reference;
mod vocabulary;

pub(crate) use degree::Degree;
pub(crate) use evaluator::{Evaluator, Names, constant};
pub(crate) use field::{Field, field_from};
pub(crate) use graph::{Graph, Leaf, Scalar, Side, SymbolJet};
pub(crate) use jacobian::Chart;
pub(crate) use lowering::Program;
pub(crate) use machine::{CHUNK, Chunk, Registers};
pub(crate) use vocabulary::{Over, Word, look_up};
