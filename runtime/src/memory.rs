//! Refuses work that would not fit in memory, before it starts.

use crate::{Error, Result};

/// Asking the system is not worth it for less than this.
const SMALL: f64 = 16e6;

/// The number after `label` in a file of the Linux kernel, if there is such a file and number.
fn number(path: &str, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines()
        .find_map(|line| line.strip_prefix(label))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

/// The bytes that this process can still take, where the system tells.
fn available() -> Option<f64> {
    let used = |label| number("/proc/self/status", label).unwrap_or(0.0) * 1024.0;
    let limits = [
        number("/proc/meminfo", "MemAvailable:").map(|kilobytes| kilobytes * 1024.0),
        number("/proc/self/limits", "Max address space").map(|limit| limit - used("VmSize:")),
        number("/proc/self/limits", "Max data size").map(|limit| limit - used("VmData:")),
        number("/sys/fs/cgroup/memory.max", "").map(|limit| limit - used("VmRSS:")),
        number("/sys/fs/cgroup/memory/memory.limit_in_bytes", "")
            .map(|limit| limit - used("VmRSS:")),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

pub(crate) fn ensure(bytes: f64, purpose: &str) -> Result<()> {
    match (bytes > SMALL).then(available).flatten() {
        Some(free) if bytes > free => {
            let [needed, free] =
                [bytes, free.max(0.0)].map(|bytes| crate::output::significant(bytes / 1e9, 3));
            Err(Error::new(format!(
                "{purpose} needs about {needed} GB of memory, but {free} GB are available"
            )))
        }
        _ => Ok(()),
    }
}

/// The most memory that this process has held, in bytes, where the system tells.
pub fn peak() -> Option<f64> {
    number("/proc/self/status", "VmHWM:").map(|kilobytes| kilobytes * 1024.0)
}
