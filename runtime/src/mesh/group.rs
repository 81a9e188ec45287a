//! Physical groups: named or numbered sets of cells or facets.

use std::fmt;

/// A physical group of a mesh file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Group {
    /// The dimension of its members.
    pub dimension: usize,
    /// Its number, which is unique within that dimension.
    pub number: u64,
    /// Its name, if it has one.
    pub name: Option<String>,
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name:?} ({})", self.number),
            None => write!(f, "{}", self.number),
        }
    }
}

/// A group with its cells or facets, in ascending order.
#[derive(Clone, Debug)]
pub(crate) struct Members {
    pub group: Group,
    pub members: Vec<u32>,
}
