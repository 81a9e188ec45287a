//! The finite elements of [unisolve](https://docs.rs/unisolve), and the code that runs their kernels.
//!
//! The other unisolve crates pin its exact version, and its interface may change in any release: programs
//! should depend on `unisolve`, which re-exports [`Family`] and [`Element`].

mod cellwise;
mod complex;
mod element;
mod engine;
mod family;
pub mod prelude;

pub use unisolve_kernels::generated;
use unisolve_kernels::{catalogue, lanes};

pub use cellwise::{
    Basis, CellMap, CellMaps, CellMatrices, CellMatrix, Components, CurvedMap, Derivatives,
    Functionals, Geometry, MAX_GEOMETRY_DEGREE, Orientation, PointTerm, Quadrature, SiteRule,
    from_cube, on_parts,
};
pub use complex::{Complex, InComplex, Link};
pub use element::{Element, Placeable};
pub use engine::{
    Action, Batched, Cells, Kernels, PointKernel, Side, Transformation, Workspace, apply_table,
};
pub use family::{Family, Specified, from_compiled};
pub use lanes::{Isa, LANES, Lanes, Pack, Task};
pub use unisolve_compiler::text::locate;
pub use unisolve_macros::compile;
