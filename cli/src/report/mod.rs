//! `unisolve report`: a page that needs no other file and runs no script.

mod drawing;
mod page;

pub use drawing::dof_picture;
pub use page::write;
