//! Shows and saves results as the `unisolve` command does.

mod file;
mod markup;
mod numbers;

pub use file::{is_stream, write_atomically};
pub use markup::{escape_markup, fit_for_markup};
pub use numbers::significant;
