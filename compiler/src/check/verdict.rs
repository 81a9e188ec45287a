//! The outcome of one check.

use serde::Serialize;

/// The outcome of one check.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// What was checked.
    pub check: &'static str,
    /// Whether it holds.
    pub passed: bool,
    /// What was found.
    pub finding: String,
}

impl Verdict {
    pub(super) fn new(check: &'static str, passed: bool, finding: String) -> Self {
        Self {
            check,
            passed,
            finding,
        }
    }
}
