//! The files of one partition each that Gmsh writes in place of `a.msh`: `a_1.msh`, `a_2.msh` and so on.

use super::{contents::Contents, gmsh::Reading};
use crate::{Error, Result, memory};
use std::path::{Path, PathBuf};

/// Those of one mesh, in their order.
pub(crate) struct PartitionFiles(Vec<PathBuf>);

/// The bytes of a mesh file.
pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let name = path.display();
    let unreadable = |cause: std::io::Error| Error::new(format!("cannot read {name}: {cause}"));
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Error::new(format!(
            "cannot read {name}: it is not a regular file"
        )));
    }
    memory::ensure(3.0 * metadata.len() as f64, &format!("reading {name}"))?;
    std::fs::read(path).map_err(unreadable)
}

impl PartitionFiles {
    /// Those that stand for a file which does not exist, if there are any.
    pub fn find(path: &Path) -> Option<Self> {
        let stem = path.file_stem().filter(|_| !path.exists())?;
        let numbered = |number: usize| {
            let mut name = stem.to_owned();
            name.push(format!("_{number}.msh"));
            path.with_file_name(name)
        };
        let files: Vec<PathBuf> = (1..)
            .map(numbered)
            .take_while(|file| file.exists())
            .collect();
        let is_gmsh = path.extension()?.eq_ignore_ascii_case("msh");
        (is_gmsh && files.len() > 1).then_some(Self(files))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The cells of some of them, counted from 0.
    pub(super) fn read(&self, numbers: impl Iterator<Item = usize>) -> Result<Contents> {
        let mut reading = Reading::default();
        for path in numbers.map(|number| &self.0[number]) {
            reading = reading.with_partition(
                &path.to_string_lossy(),
                &read_bytes(path)?,
                self.count(),
            )?;
        }
        Ok(reading.partitions())
    }
}
