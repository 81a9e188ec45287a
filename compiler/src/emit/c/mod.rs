//! One element as a C99 header.
//!
//! What is the same for all elements is written in C, in the `.h` files here. The element's programs and tables go
//! into their gaps, which are comments such as `/* @layout */`. Every name starts with `prefix_` until the end.

mod header;
mod syntax;

pub use header::c_header;
