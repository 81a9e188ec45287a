//! Spec paths in, tokens out. Programs use these macros through `unisolve::element!`.

mod derive;

use derive::Request;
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
        let blocks = read(&path, &literal.value()).and_then(|spec| {
            derive::families(&[Request {
                spec,
                path,
                with_kernels: true,
            }])
        });
        let blocks = blocks.map_err(|error| syn::Error::new(literal.span(), error))?;
        Ok(quote!(#(#blocks)*))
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
    let mut requests: Vec<Request> = Vec::new();
    for name in names {
        let path = directory.join(&name);
        let spec = read(&path, &format!("specs/{name}"))?;
        let mut earlier = requests.iter().map(|request| &request.spec);
        if let Some(twin) =
            earlier.find(|other| other.names().any(|a| spec.names().any(|b| a == b)))
        {
            return Err(Error::new(format!(
                "specs/{name} uses a name that {} has taken",
                twin.source.name()
            )));
        }
        let with_kernels = spec
            .feature
            .as_ref()
            .is_none_or(|feature| features.contains(feature));
        requests.push(Request {
            spec,
            path,
            with_kernels,
        });
    }
    derive::families(&requests)
}
