//! Writes to a path without changing what kind of thing it is.
//!
//! A regular file is written under another name and then renamed, so that it appears whole or not at all. Renaming
//! would replace a link, a FIFO or a device, so links are followed first and the others are written in place.

use crate::{Error, Result};
use std::{
    fs::{File, Metadata},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

enum Destination {
    /// A regular file, or a name that is free.
    File(PathBuf),
    /// A FIFO, a device, or a file that a process holds open, as `/dev/stdout` names one.
    Stream,
}

fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|path| !path.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

impl Destination {
    fn of(path: &Path) -> io::Result<Self> {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(Self::Stream);
        }
        let mut path = path.to_owned();
        // One by one, because the last may name a file that does not exist yet.
        for _ in 0..=MAX_LINKS {
            let folder = folder_of(&path).canonicalize().unwrap_or_default();
            if folder.starts_with("/proc") || folder.starts_with("/dev/fd") {
                return Ok(Self::Stream);
            }
            match path.read_link() {
                Ok(target) => path = folder_of(&path).join(target),
                Err(_) => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}

/// Whether what is written to `path` follows what was written before, and does not replace it.
pub fn is_stream(path: &Path) -> bool {
    matches!(Destination::of(path), Ok(Destination::Stream))
}

/// Gives `file` the owner, group and mode of the one that it replaces, as far as this user and file system can.
fn inherit(file: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }
    let _ = file.set_permissions(old.permissions());
}

fn fill(file: &File, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    write(&mut out)?;
    out.flush()
}

/// Writes a file so that it appears whole or not at all, or writes into a stream.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let attempt = || match Destination::of(path)? {
        Destination::Stream => fill(&File::options().append(true).open(path)?, write),
        Destination::File(target) => {
            // Creating the file ourselves gives it the usual permissions, not those of a secret.
            let draft = tempfile::Builder::new()
                .prefix(".unisolve-")
                .make_in(folder_of(&target), |path| File::create_new(path))?;
            if let Ok(old) = target.metadata() {
                inherit(draft.as_file(), &old);
            }
            fill(draft.as_file(), write)?;
            draft.as_file().sync_data()?;
            draft.persist(target)?;
            Ok(())
        }
    };
    attempt()
        .map_err(|cause: io::Error| Error::new(format!("cannot write {}: {cause}", path.display())))
}
