//! Spec paths in, tokens out. Programs use these macros through `unisolve::element!`.

mod derive;
mod expand;

use proc_macro::TokenStream;
use syn::{Token, parse::Parser, punctuated::Punctuated};

/// `compile!("path/of/spec.toml")` is the family's `&'static CompiledFamily`.
///
/// The path is relative to the calling crate's `Cargo.toml`, and the names of `generated` must be in scope.
#[proc_macro]
pub fn compile(input: TokenStream) -> TokenStream {
    syn::parse(input)
        .and_then(expand::one_spec)
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// `catalogue!("directory", "cache", "feature", ...)` defines `COMPILED`, a slice with the family of each spec in the
/// directory. The folder `cache` keeps the derived elements for the next time, and must be emptied when the compiler changes.
///
/// A spec that names a feature which is not listed is included as text alone.
#[proc_macro]
pub fn catalogue(input: TokenStream) -> TokenStream {
    Punctuated::<_, Token![,]>::parse_separated_nonempty
        .parse(input)
        .and_then(expand::catalogue)
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}
