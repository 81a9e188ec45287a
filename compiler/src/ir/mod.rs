//! The kernel IR: a graph in which functions of the Jacobian are simplified, and the straight-line programs
//! and constant tables that the emitter prints and the interpreter runs.

mod graph;
mod linear;
mod program;
mod recurrence;
mod separated;
mod table;

pub use graph::{Graph, NodeId, Point, Scalar};
pub use program::{Op, Program, Term, UNROLL_BUDGET};
pub use recurrence::{Affine, Recurrence};
pub(crate) use separated::{Parts, Separated};
pub use table::{PANEL_ROWS, Panel, Table};
