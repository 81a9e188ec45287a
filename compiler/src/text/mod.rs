//! Reading what users type: files, TOML tables, names and expressions, all with their positions.

mod document;
mod error;
mod lexer;
pub mod names;
mod parser;
mod paths;
mod source;

pub use document::{Item, Table};
pub use error::{Error, Result};
pub use parser::{Argument, Comparison, Expr, ExprKind, Infix, Role};
pub use paths::{is_path, locate};
pub use source::{Place, Source, decode};
