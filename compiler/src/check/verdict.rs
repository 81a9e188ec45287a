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
    #[serde(skip)]
    kind: Check,
}

/// The things that are checked.
#[derive(Clone, Copy, Debug)]
pub(super) enum Check {
    Unisolvence,
    VertexOrder,
    Continuity,
    Inclusion,
    Commuting,
    Exactness,
}

impl Verdict {
    pub(super) fn new(kind: Check, passed: bool, finding: String) -> Self {
        let check = match kind {
            Check::Unisolvence => "unisolvence",
            Check::VertexOrder => "vertex order",
            Check::Continuity => "continuity",
            Check::Inclusion => "inclusion",
            Check::Commuting => "commuting",
            Check::Exactness => "exactness",
        };
        Self {
            check,
            passed,
            finding,
            kind,
        }
    }

    /// Whether it shows that the spaces under `[complex]` are no exact sequence, which solvers rely on.
    pub fn refutes_complex(&self) -> bool {
        !self.passed && matches!(self.kind, Check::Inclusion | Check::Exactness)
    }
}
