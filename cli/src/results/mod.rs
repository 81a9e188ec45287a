//! The results of a study, and the forms in which they are shown.

mod plot;
mod row;
mod rows;
mod table;

pub use rows::Results;
