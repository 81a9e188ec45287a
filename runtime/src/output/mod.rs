//! Files that a solution is saved as.

mod file;
mod markup;
mod pvtu;
mod vtu;

pub use file::{is_stream, write_atomically};
pub use markup::fit_for_markup;

use crate::{Result, Solution};
use std::path::Path;

/// A number with at most the given significant digits, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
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
