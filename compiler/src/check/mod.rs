//! Says whether an element is sound.
//!
//! The arithmetic is exact, modulo the prime 2⁶¹ − 1, on cells with random Jacobians. A rank or a jump that is
//! found is proved; one is missed with a probability below 10⁻¹².

mod complex;
mod derivative;
mod order;
mod patch;
mod report;
mod verdict;
mod vertex_order;

pub use crate::element::Smoothness;
pub use complex::Member;
pub use order::{Degrees, Rate};
pub use report::{Fact, Report, TraceSmoothness, examine};
pub use verdict::Verdict;
