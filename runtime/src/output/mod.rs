//! The files that a solution is saved as.

mod arrays;
mod drawing;
mod matrices;
mod piece;
mod series;
mod vtu;

pub use series::Series;
