//! Finds and reads the specs that a macro names, and turns their faults into compile errors.

use crate::derive::{self, Request};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use std::path::{Path, PathBuf};
use syn::{LitStr, Token, punctuated::Punctuated};
use unisolve_compiler::{
    Spec,
    text::{Error, Source},
};

pub fn one_spec(literal: LitStr) -> syn::Result<TokenStream> {
    let path = manifest_directory().join(literal.value());
    let blocks = read(&path, &literal.value())
        .and_then(|spec| {
            derive::families(
                &[Request {
                    spec,
                    path,
                    with_kernels: true,
                }],
                None,
            )
        })
        .map_err(|error| syn::Error::new(literal.span(), error))?;
    Ok(quote!(#(#blocks)*))
}

/// `arguments` are the directory, the cache and then the features.
pub fn catalogue(arguments: Punctuated<LitStr, Token![,]>) -> syn::Result<TokenStream> {
    let directory = &arguments[0];
    let features: Vec<String> = arguments.iter().skip(2).map(LitStr::value).collect();
    let fault = |error| syn::Error::new(directory.span(), error);
    let requests =
        whole_directory(&manifest_directory().join(directory.value()), &features).map_err(fault)?;
    let cache = PathBuf::from(arguments[1].value());
    let blocks = derive::families(&requests, Some(&cache)).map_err(fault)?;
    // A module is a unit of code generation, which rustc keeps for as long as its name and its code stay the same.
    let module = |request: &Request| {
        let bytes: String = request
            .spec
            .name
            .bytes()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        format_ident!("family_{bytes}")
    };
    let modules: Vec<_> = requests.iter().map(module).collect();
    Ok(quote! {
        #(mod #modules {
            use super::*;
            pub static FAMILY: &CompiledFamily = #blocks;
        })*
        #[doc = "Those of the catalogue, in alphabetical order."] pub static COMPILED: &[&CompiledFamily] = &[#(#modules::FAMILY),*];
    })
}

fn manifest_directory() -> PathBuf {
    std::env::var_os("CARGO_MANIFEST_DIR")
        .unwrap_or_default()
        .into()
}

fn read(path: &Path, name: &str) -> Result<Spec, Error> {
    Spec::parse(&Source::read(path, name)?)
}

fn whole_directory(directory: &Path, features: &[String]) -> Result<Vec<Request>, Error> {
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
    Ok(requests)
}
