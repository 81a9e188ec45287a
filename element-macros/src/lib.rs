//! Spec paths in, tokens out. Programs use these macros through `unisolve::element!`.

mod derive;

use proc_macro2::TokenStream;
use quote::quote;
use std::path::{Path, PathBuf};
use syn::{LitStr, Token, parse::Parser, punctuated::Punctuated};
use unisolve_compiler::{
    Spec,
    text::{Error, Source},
};

/// `compile!("path/of/spec.toml")` is the family's `&'static CompiledFamily`.
///
/// The path is relative to the calling crate's `Cargo.toml`, and the names of `generated` must be in scope.
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let expand = |literal: LitStr| {
        let path = manifest_directory().join(literal.value());
        let blocks =
            read(&path, &literal.value()).and_then(|spec| derive::families(&[(spec, true)]));
        let blocks = blocks.map_err(|error| syn::Error::new(literal.span(), error))?;
        // Including the file makes cargo expand the macro again when the file changes.
        let (path, block) = (path.to_string_lossy(), &blocks[0]);
        Ok(quote!({ const _: &[u8] = include_bytes!(#path); #block }))
    };
    syn::parse(input)
        .and_then(expand)
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

/// `catalogue!("directory", "feature", ...)` is an array with the family of each spec in the directory.
///
/// A spec that names a feature which is not listed is included as text alone.
#[proc_macro]
pub fn catalogue(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let expand = |literals: Punctuated<LitStr, Token![,]>| {
        let words: Vec<String> = literals.iter().map(LitStr::value).collect();
        let blocks = whole_directory(&manifest_directory().join(&words[0]), &words[1..]);
        let blocks = blocks.map_err(|error| syn::Error::new(literals[0].span(), error))?;
        Ok(quote!([#(#blocks),*]))
    };
    Punctuated::parse_separated_nonempty
        .parse(input)
        .and_then(expand)
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

fn manifest_directory() -> PathBuf {
    std::env::var_os("CARGO_MANIFEST_DIR")
        .unwrap_or_default()
        .into()
}

fn read(path: &Path, name: &str) -> Result<Spec, Error> {
    Spec::parse(&Source::read(path, name)?)
}

fn whole_directory(directory: &Path, features: &[String]) -> Result<Vec<TokenStream>, Error> {
    let entries = directory
        .read_dir()
        .map_err(|cause| Error::new(format!("cannot list {}: {cause}", directory.display())))?;
    let mut names: Vec<String> = entries
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .collect();
    names.retain(|name| name.ends_with(".toml") && !name.starts_with('.'));
    names.sort_by(|a, b| a.trim_end_matches(".toml").cmp(b.trim_end_matches(".toml")));
    let mut specs: Vec<(Spec, bool)> = Vec::new();
    for name in names {
        let spec = read(&directory.join(&name), &format!("specs/{name}"))?;
        if let Some((twin, _)) = specs
            .iter()
            .find(|(other, _)| other.names().any(|a| spec.names().any(|b| a == b)))
        {
            return Err(Error::new(format!(
                "specs/{name} uses a name that {} has taken",
                twin.source.name()
            )));
        }
        let wanted = spec
            .feature
            .as_ref()
            .is_none_or(|feature| features.contains(feature));
        specs.push((spec, wanted));
    }
    derive::families(&specs)
}
