//! Refuses work that would not fit in memory, before it starts, and allocates large arrays. Only Linux tells how much
//! there is.

mod cgroup;
mod guard;
mod pages;
mod system;

pub use guard::ensure;
pub(crate) use guard::{ensure_addresses, share_node};
pub(crate) use pages::{release_freed, zeros};
pub(crate) use system::last_level_cache;
pub use system::peak_memory;
