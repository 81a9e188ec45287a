//! The files that a solution is saved as.

mod arrays;
mod matrices;
mod piece;
mod vtu;
