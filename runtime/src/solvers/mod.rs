//! Solvers that use the structure of the finite element spaces, and the choice between direct and iterative ones.
//!
//! Each takes matrices and the `Unknowns` that they act on, and notes its solves in a `Log`. None knows which
//! equation it solves.

mod augmentation;
pub(crate) mod auxiliary;
mod block;
mod constant;
mod cost;
mod coupled;
mod curl;
mod curl_spectrum;
mod cycle;
mod decoupled;
mod distributed;

mod factors;
mod gauge;
mod general;
mod inversion;
mod krylov;
mod log;
mod neighbours;
mod operator;
mod options;
mod policy;
mod positive;
mod prepared;
mod primal;
mod principal;
mod refinement;
mod schur;
mod spectrum;
mod stability;
mod structure;
mod system;
mod unassembled;

pub(crate) use constant::Constant;
pub(crate) use cost::{Kind, Workload, loads_for_eigenvalues};
pub(crate) use coupled::{NEEDS_A_MEAN, solve_coupled};
pub(crate) use curl::{CurlSolver, Gradients, solve_gauged};
pub(crate) use curl_spectrum::{CurlPencil, CurlSpectrum};
pub(crate) use decoupled::{Decoupled, Sequence};

pub(crate) use gauge::Gauge;
pub(crate) use general::{Structure, SystemSolver, Usage};
pub(crate) use inversion::Inversion;
pub(crate) use log::Log;
pub use log::Solve;
pub(crate) use neighbours::Neighbours;
pub(crate) use options::Method;
pub use options::Solver;
pub(crate) use policy::Policy;
pub(crate) use positive::Positive;
pub use prepared::PreparedSolver;
pub(crate) use primal::OwnTerms;
pub(crate) use principal::Principal;
pub(crate) use spectrum::{Spectrum, Wanted};
pub(crate) use stability::StabilityProbe;
pub(crate) use structure::Plan;
pub(crate) use system::{Imbalance, Scales, System};
pub(crate) use unassembled::Unassembled;
