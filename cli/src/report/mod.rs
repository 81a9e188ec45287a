//! `unisolve report`: a page that needs no other file and runs no script.

mod drawing;
mod page;

pub use page::write;
