//! The control groups that limit this process's memory.
//!
//! A process is bound by its own group and by every group above it: Slurm sets the limit on the job or the step, and
//! runs each task some levels below. A limit holds for all processes in the group together.

use super::system::{number, resident};
use std::{
    fs::read_to_string,
    path::{Path, PathBuf},
};

/// Version 1 writes the absence of a limit as a number just below 2⁶³.
const UNLIMITED: f64 = 1e18;

/// The names in one version of the kernel's interface.
struct Version {
    /// As `/proc/self/cgroup` lists it. Version 2 has one hierarchy for all controllers, and lists none.
    controller: &'static str,
    file_system: &'static str,
    usual_mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` for cached files, which count as used but are given up on demand.
    caches: [&'static str; 2],
}

static VERSIONS: [Version; 2] = [
    Version {
        controller: "memory",
        file_system: "cgroup",
        usual_mount: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        caches: ["total_active_file ", "total_inactive_file "],
    },
    Version {
        controller: "",
        file_system: "cgroup2",
        usual_mount: "/sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        caches: ["active_file ", "inactive_file "],
    },
];

/// A group that has a limit.
pub(super) struct Cgroup {
    folder: PathBuf,
    /// The bytes that its processes can still take.
    pub unused: f64,
}

/// A place where a hierarchy is visible. A container may see only the part below some group.
struct Mount<'a> {
    top_group: &'a str,
    folder: &'a str,
}

impl Version {
    fn is_among(&self, controllers: &str) -> bool {
        controllers.split(',').any(|name| name == self.controller)
    }

    /// The group in a line of `/proc/self/cgroup`, if that line is about this version.
    fn group<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (_number, rest) = line.split_once(':')?;
        let (controllers, group) = rest.split_once(':')?;
        self.is_among(controllers).then_some(Path::new(group))
    }

    /// The mount in a line of `/proc/self/mountinfo`, if it is one of this version.
    fn mount<'a>(&self, line: &'a str) -> Option<Mount<'a>> {
        let (place, kind) = line.split_once(" - ")?;
        let mut paths = place.split(' ').skip(3);
        let mount = Mount {
            top_group: paths.next()?,
            folder: paths.next()?,
        };
        (kind.split(' ').next()? == self.file_system).then_some(mount)
    }

    fn read(&self, folder: &Path) -> Option<Cgroup> {
        let statistic = |label| number(folder.join("memory.stat"), label);
        let own_limit = number(folder.join(self.limit), "")?;
        // Version 1 also tells the least limit of the groups above, which a container cannot see.
        let limit = statistic("hierarchical_memory_limit ").map_or(own_limit, |l| l.min(own_limit));
        let cached: f64 = self.caches.into_iter().filter_map(statistic).sum();
        let used = number(folder.join(self.usage), "").map(|usage| usage - cached);
        (limit < UNLIMITED).then(|| Cgroup {
            folder: folder.to_owned(),
            unused: limit - used.or_else(resident).unwrap_or(0.0),
        })
    }
}

impl Cgroup {
    /// Those that bind this process, in the file system that starts at `root`.
    pub fn all(root: &Path) -> Vec<Self> {
        let text = |path| read_to_string(root.join(path)).unwrap_or_default();
        let memberships = text("proc/self/cgroup");
        let mount_table = text("proc/self/mountinfo");
        let mut found = Vec::new();
        for version in &VERSIONS {
            let own = memberships.lines().find_map(|line| version.group(line));
            let usual = Mount {
                top_group: "/",
                folder: version.usual_mount,
            };
            let mounts = mount_table.lines().filter_map(|line| version.mount(line));
            for mount in mounts.chain([usual]) {
                let top = root.join(mount.folder.trim_start_matches('/'));
                let below = own.and_then(|own| own.strip_prefix(mount.top_group).ok());
                let groups = below.unwrap_or(Path::new("")).ancestors();
                found.extend(groups.filter_map(|group| version.read(&top.join(group))));
            }
        }
        found
    }

    /// The number of processes in it and in the groups below it, if the kernel lists any.
    pub fn processes(&self) -> Option<usize> {
        fn count(folder: &Path) -> usize {
            let own = read_to_string(folder.join("cgroup.procs")).unwrap_or_default();
            let entries = folder.read_dir().into_iter().flatten().flatten();
            let below = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
            own.lines().count() + below.map(|entry| count(&entry.path())).sum::<usize>()
        }
        Some(count(&self.folder)).filter(|&count| count > 0)
    }
}
