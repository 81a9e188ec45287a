//! Saves the linear systems of a solution.

use crate::{Result, equations::Solution, presentation::write_atomically};
use std::path::Path;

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
