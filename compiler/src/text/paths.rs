//! Paths that are typed in a file.

use std::path::{Path, PathBuf};

/// Whether `text`, which names an element, is the path of a spec and not a name from the catalogue.
pub fn is_path(text: &str) -> bool {
    text.to_lowercase().ends_with(".toml") || text.contains(['/', '\\'])
}

/// The file that a path typed in another file means. Backslashes separate folders on every system.
pub fn locate(directory: &Path, typed: &str) -> PathBuf {
    let literal = directory.join(typed.trim());
    if literal.exists() {
        literal
    } else {
        directory.join(typed.trim().replace('\\', "/"))
    }
}
