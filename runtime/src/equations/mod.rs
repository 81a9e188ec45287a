//! Problems, the equations that are built in, and their solutions.
//!
//! `Problem::solve` makes a `Context` and hands it to the file of its equation. That finds the constraints, writes
//! one or more weak forms as `Stage`s, and calls the solvers.

mod brinkman;
pub(crate) mod built_in;
mod checkpoint;
mod coefficients;
mod compatibility;
mod conditioning;
mod conditions;
mod context;
mod definitions;
mod diagnosis;
mod eigen;
mod errors;
mod evolution;
mod fields;
mod fitness;
mod gauged;
mod initial;
mod manufactured;
mod maxwell;
mod means;
mod newton;
mod nodal;
mod nonlinear;
mod own_terms;
mod pencil;
mod phase;
mod problem;
mod quad_curl;
mod regularity;
mod residual;
mod solution;
mod solve;
mod stage;
mod states;
mod stokes;
mod three_steps;
mod time;
mod values;
mod weak_form;

pub use checkpoint::Checkpoint;
pub(crate) use conditions::Prescribes;
pub(crate) use eigen::MAX_EIGENVALUES;
pub use phase::Phase;
pub(crate) use phase::{Listener, Timer};
pub use problem::Problem;
pub(crate) use problem::{Continuation, CurlOperator, Equation, Formulation, Unknown};
pub use solution::{Estimate, Norm, Solution};
pub(crate) use three_steps::SECOND_KIND;
pub(crate) use time::MAX_STEPS;
pub use time::{Scheme, Step, Time};
pub(crate) use values::Quantity;
