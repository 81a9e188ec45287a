//! Families and elements, and what they compute on cells of the user's own.

mod basis;
mod cell;
mod exact;
mod family;
mod functionals;
mod instance;
mod matrices;
mod places;
mod report;

pub use basis::Basis;
pub use cell::Cell;
pub use exact::{ExactBasis, ExactFunction};
pub use family::Family;
pub use functionals::Functionals;
pub use instance::Element;
pub use report::{Report, Verdict};
