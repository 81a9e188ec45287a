//! The files that a solution is saved as.

mod arrays;
mod drawing;
mod matrices;
mod piece;
mod vtu;
