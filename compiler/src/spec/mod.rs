//! The spec file: what it says, before any of it is evaluated.

mod block;
mod complex;
mod continuity;
mod family;
mod linked;

pub use block::{Block, Entities, Sampling};
pub use complex::{Neighbours, Reference};
pub use continuity::{Continuity, Trace};
pub use family::{Alias, MAX_DEGREE, Spec, is_family_name};
pub use linked::{LinkedSpec, linked_specs};
