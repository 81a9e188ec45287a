//! Reading what users type: files, TOML tables, names and expressions, all with their positions.

mod document;
mod error;
mod file;
mod lexer;
pub mod names;
mod parser;
mod paths;
mod source;
mod syntax;

pub use document::{Item, Table};
pub use error::{Error, Locate, Result};
pub use file::decode;
pub use paths::{is_path, locate};
pub use source::{Place, Source};
pub use syntax::{Argument, Comparison, Expr, ExprKind, Infix, Role};
