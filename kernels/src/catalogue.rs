//! The families of `specs/`: a module for each, and the list `COMPILED`.
#![allow(clippy::approx_constant, clippy::excessive_precision)]

use crate::generated::*;

include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
