//! The compiler of [unisolve](https://docs.rs/unisolve): from a spec to an exact basis, a verdict and kernels.
//!
//! It knows no mesh. The other unisolve crates pin its exact version, and its interface may change in any
//! release: programs should depend on `unisolve`.

mod cell;
pub mod check;
pub mod element;
pub mod emit;
pub mod exact;
pub mod ir;
mod language;
mod mapping;
mod operator;
mod spec;
pub mod tensor;
pub mod text;

pub use cell::{
    Cell, CellGeometry, CellKind, CellTopology, Chart, Cut, Entity, Jacobi, Lattice, Node,
    PerShape, Split, product_rule,
};
pub use language::{Jet, Mode};
pub use mapping::{Jacobian, Mapping};
pub use operator::{Differentiate, OPERATOR_COUNT, Operator, OperatorSum};
pub use spec::{
    Abbreviation, Alias, Block, Continuity, DegreeRange, Entities, LinkedSpec, MAX_DEGREE,
    Neighbours, Reference, Sampling, Spec, Trace, is_family_name, linked_specs,
};
