//! Files that a solution is saved as.

mod pvtu;
mod vtu;

use crate::{Error, Result, Solution};
use std::{
    io::{self, BufWriter, Write},
    path::Path,
};

/// A number with at most the given significant digits, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// Writes a file under another name and then renames it, so that it appears whole or not at all.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let attempt = || {
        let directory = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        // Creating the file ourselves gives it the usual permissions, not those of a secret.
        let mut file = tempfile::Builder::new()
            .prefix(".unisolve-")
            .make_in(directory, |path| std::fs::File::create_new(path))?;
        let mut out = BufWriter::new(&mut file);
        write(&mut out)?;
        out.into_inner()
            .map_err(io::IntoInnerError::into_error)?
            .as_file()
            .sync_data()?;
        file.persist(path)
            .map(drop)
            .map_err(|failure| failure.error)
    };
    attempt()
        .map_err(|cause: io::Error| Error::new(format!("cannot write {}: {cause}", path.display())))
}

impl Solution {
    /// Saves each of [`Self::matrices`] in Matrix Market form, as `prefix` followed by its name and `.mtx`.
    pub fn write_matrices(&self, directory: impl AsRef<Path>, prefix: &str) -> Result<()> {
        self.matrices().iter().try_for_each(|(name, matrix)| {
            write_atomically(
                &directory.as_ref().join(format!("{prefix}{name}.mtx")),
                |mut out| sprs::io::write_matrix_market_to_bufwrite(&mut out, matrix),
            )
        })
    }
}
