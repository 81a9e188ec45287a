//! Holds a need for memory against the tightest of the limits.
//!
//! The machine and the control groups limit the pages in use, for several processes together. `ulimit` limits the
//! addresses that one process reserves, whether or not it uses them.

use super::{cgroup::Cgroup, system};
use crate::{Error, Result, interrupt::Interrupt, presentation::significant};
use std::{path::Path, sync::OnceLock};

/// Asking the system is not worth it for less than this.
const SMALL: f64 = 16e6;

/// The most that this process may hold, if it is one of several ranks on a node.
static SHARE: OnceLock<Share> = OnceLock::new();

struct Share {
    bytes: f64,
    ranks: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Limit {
    Machine,
    Cgroup,
    Share { ranks: usize },
    AddressSpace,
    DataSize,
}

/// The bytes that a limit leaves.
struct Room {
    bytes: f64,
    limit: Limit,
}

impl Limit {
    fn leaving(self, bytes: Option<f64>) -> Option<Room> {
        bytes.map(|bytes| Room { bytes, limit: self })
    }

    fn description(self) -> String {
        match self {
            Self::Machine => "on this machine".to_owned(),
            Self::Cgroup => "in the cgroup of this job or container".to_owned(),
            Self::Share { ranks } => format!("to each of the {ranks} ranks on this node"),
            Self::AddressSpace => "under `ulimit -v`".to_owned(),
            Self::DataSize => "under `ulimit -d`".to_owned(),
        }
    }
}

fn room_for_addresses() -> impl Iterator<Item = Room> {
    let rooms = [
        Limit::AddressSpace.leaving(system::unused_address_space()),
        Limit::DataSize.leaving(system::unused_data_size()),
    ];
    rooms.into_iter().flatten()
}

fn room_for_pages() -> impl Iterator<Item = Room> {
    let share = SHARE.get().and_then(|&Share { bytes, ranks }| {
        Limit::Share { ranks }.leaving(system::resident().map(|held| bytes - held))
    });
    let cgroups = Cgroup::all(Path::new("/")).into_iter();
    cgroups
        .map(|cgroup| Limit::Cgroup.leaving(Some(cgroup.unused)))
        .chain([Limit::Machine.leaving(system::unused()), share])
        .flatten()
}

fn ensure_within(rooms: impl Iterator<Item = Room>, bytes: f64, purpose: &str) -> Result<()> {
    let tightest = rooms.min_by(|a, b| a.bytes.total_cmp(&b.bytes));
    let Some(room) = tightest.filter(|room| bytes > room.bytes) else {
        return Ok(());
    };
    let gigabytes = |bytes: f64| significant(bytes.max(0.0) / 1e9, 3);
    Err(Error::out_of_memory(format!(
        "{purpose} needs about {} GB of memory, but {} GB are available {}",
        gigabytes(bytes),
        gigabytes(room.bytes),
        room.limit.description()
    )))
}

/// Refuses to take `bytes` more for `purpose` if they would not fit.
pub fn ensure(bytes: f64, purpose: &str) -> Result<()> {
    // Every large step starts here.
    Interrupt::poll();
    if bytes <= SMALL {
        return Ok(());
    }
    ensure_within(room_for_addresses().chain(room_for_pages()), bytes, purpose)
}

/// The same for bytes that are reserved but hardly used.
pub(crate) fn ensure_addresses(bytes: f64, purpose: &str) -> Result<()> {
    ensure_within(room_for_addresses(), bytes, purpose)
}

/// What each of the ranks on a node can take. A group that holds fewer processes is divided among those.
fn part_of(machine: Option<f64>, cgroups: &[Cgroup], ranks: usize) -> Option<f64> {
    let sharers = |cgroup: &Cgroup| cgroup.processes().map_or(ranks, |count| count.min(ranks));
    let of_cgroups = cgroups
        .iter()
        .map(|cgroup| cgroup.unused / sharers(cgroup) as f64);
    of_cgroups
        .chain(machine.map(|bytes| bytes / ranks as f64))
        .reduce(f64::min)
}

/// Divides the memory that is unused now between the ranks on this node.
///
/// Ranks take the same steps at about the same time, so each would otherwise count on the same unused bytes. Dividing
/// at each step instead would count twice what a faster rank has just taken.
pub(crate) fn share_node(ranks: usize) {
    let part = part_of(system::unused(), &Cgroup::all(Path::new("/")), ranks);
    if let (2.., Some(part), Some(held)) = (ranks, part, system::resident()) {
        let bytes = part + held;
        SHARE.get_or_init(|| Share { bytes, ranks });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The groups that a file system with these files describes.
    fn with_cgroups<T>(files: &[(&str, &str)], look: impl FnOnce(&[Cgroup]) -> T) -> T {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        look(&Cgroup::all(root.path()))
    }

    fn unused(files: &[(&str, &str)]) -> Option<f64> {
        with_cgroups(files, |cgroups| part_of(None, cgroups, 1))
    }

    const JOB: [(&str, &str); 8] = [
        ("proc/self/cgroup", "0::/job/step/task\n"),
        ("sys/fs/cgroup/job/memory.max", "9000\n"),
        ("sys/fs/cgroup/job/memory.current", "4000\n"),
        (
            "sys/fs/cgroup/job/memory.stat",
            "anon 3000\ninactive_file 700\nactive_file 300\n",
        ),
        ("sys/fs/cgroup/job/step/memory.max", "max\n"),
        ("sys/fs/cgroup/job/step/task/memory.current", "100\n"),
        ("sys/fs/cgroup/job/step/task/cgroup.procs", "11\n"),
        ("sys/fs/cgroup/job/step/rest/cgroup.procs", "12\n13\n14\n"),
    ];

    #[test]
    fn a_group_above_binds_with_all_that_its_processes_use_but_cached_files() {
        assert_eq!(unused(&JOB), Some(6000.0));
        assert_eq!(unused(&JOB[4..]), None);
    }

    #[test]
    fn version_1_is_found_wherever_and_from_whichever_group_it_is_mounted() {
        let mut files = vec![
            (
                "proc/self/cgroup",
                "5:cpu:/other\n4:blkio,memory:/box/job/task\n0::/\n",
            ),
            (
                "proc/self/mountinfo",
                "36 32 0:33 /box /groups rw shared:9 - cgroup cgroup rw,blkio,memory\n",
            ),
            ("groups/memory.limit_in_bytes", "9223372036854771712\n"),
            ("groups/other/memory.limit_in_bytes", "1\n"),
            ("groups/job/memory.limit_in_bytes", "5000\n"),
            ("groups/job/memory.usage_in_bytes", "2000\n"),
            (
                "groups/job/memory.stat",
                "inactive_file 1\ntotal_inactive_file 500\n",
            ),
        ];
        assert_eq!(unused(&files), Some(3500.0));
        files.extend([
            ("groups/memory.stat", "hierarchical_memory_limit 3000\n"),
            ("groups/memory.usage_in_bytes", "2000\n"),
        ]);
        assert_eq!(unused(&files), Some(1000.0));
    }

    #[test]
    fn ranks_divide_the_limits_that_they_share_and_no_others() {
        let part = |files: &[_], machine| with_cgroups(files, |all| part_of(Some(machine), all, 3));
        assert_eq!(part(&JOB, 3e6), Some(2000.0));
        assert_eq!(part(&JOB, 3e3), Some(1000.0));
        let own_limit = ("sys/fs/cgroup/job/step/task/memory.max", "1600\n");
        assert_eq!(part(&[&JOB[..], &[own_limit]].concat(), 3e6), Some(1500.0));
    }

    #[test]
    fn a_refusal_names_the_tightest_limit() {
        let rooms = || {
            let machine = Limit::Machine.leaving(Some(8e9));
            let share = Limit::Share { ranks: 4 }.leaving(Some(2e9));
            machine.into_iter().chain(share)
        };
        assert!(ensure_within(rooms(), 1.9e9, "this").is_ok());
        let error = ensure_within(rooms(), 2.5e9, "this").unwrap_err();
        assert!(error.is_out_of_memory());
        assert_eq!(
            error.message(),
            "this needs about 2.5 GB of memory, but 2 GB are available to each of the 4 ranks on this node"
        );
    }
}
