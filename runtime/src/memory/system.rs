//! What the Linux kernel tells about memory, in bytes. On other systems the answer is `None`.

use std::{collections::HashMap, fs::read_to_string, path::Path};

const KILOBYTE: f64 = 1024.0;

/// The number after `label` at the start of a line, if there is such a file and number.
pub(super) fn number(path: impl AsRef<Path>, label: &str) -> Option<f64> {
    let text = read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

fn own(label: &str) -> Option<f64> {
    Some(KILOBYTE * number("/proc/self/status", label)?)
}

/// The memory that this process holds.
pub(super) fn resident() -> Option<f64> {
    own("VmRSS:")
}

/// The most memory that this process has held, in bytes, where the system tells.
pub fn peak_memory() -> Option<f64> {
    own("VmHWM:")
}

/// The memory that the machine can still give without swapping.
pub(super) fn unused() -> Option<f64> {
    Some(KILOBYTE * number("/proc/meminfo", "MemAvailable:")?)
}

/// What `ulimit -v` leaves, if it is set.
pub(super) fn unused_address_space() -> Option<f64> {
    Some(number("/proc/self/limits", "Max address space")? - own("VmSize:")?)
}

/// What `ulimit -d` leaves, if it is set.
pub(super) fn unused_data_size() -> Option<f64> {
    Some(number("/proc/self/limits", "Max data size")? - own("VmData:")?)
}

/// The size of all level 3 caches together.
pub(crate) fn last_level_cache() -> Option<f64> {
    let processors = Path::new("/sys/devices/system/cpu").read_dir().ok()?;
    // Each processor lists its cache, with the processors that share it.
    let by_sharers: HashMap<String, f64> = processors
        .filter_map(|processor| {
            let cache = processor.ok()?.path().join("cache/index3");
            let size = read_to_string(cache.join("size")).ok()?;
            let kilobytes: f64 = size.trim().strip_suffix('K')?.parse().ok()?;
            let sharers = read_to_string(cache.join("shared_cpu_list")).ok()?;
            Some((sharers, KILOBYTE * kilobytes))
        })
        .collect();
    by_sharers.into_values().reduce(|sum, size| sum + size)
}
