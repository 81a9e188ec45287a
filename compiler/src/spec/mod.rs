//! The spec file: what it says, before any of it is evaluated.

mod abbreviation;
mod block;
mod complex;
mod continuity;
mod degrees;
mod family;
mod linked;

pub use abbreviation::Abbreviation;
pub use block::{Block, Entities, Sampling};
pub use complex::{Neighbours, Reference};
pub use continuity::{Continuity, Trace};
pub use degrees::{DegreeRange, MAX_DEGREE};
pub use family::{Alias, Spec, is_family_name};
pub use linked::{LinkedSpec, linked_specs};
