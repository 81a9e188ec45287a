//! Refuses work that would not fit in memory, before it starts. Only Linux tells how much there is.

mod cgroup;
mod guard;
mod system;

pub(crate) use guard::{ensure, ensure_addresses, share_node};
pub(crate) use system::last_level_cache;
pub use system::peak_memory;
