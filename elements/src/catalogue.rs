//! The families of `specs/`.

use crate::generated::*;

#[allow(clippy::approx_constant, clippy::excessive_precision)]
pub(crate) static COMPILED: &[&CompiledFamily] =
    &include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
