//! The native module of the Python package: the public API of `unisolve`, with NumPy's arrays and SciPy's matrices.
//!
//! Doc comments on classes and methods are Python's docstrings. `unisolve/_native.pyi` has their types. Whatever needs
//! an optional package is written in Python, and reached through `helpers`.

#![allow(
    unexpected_cfgs,
    reason = "PyO3 registers methods by a macro that names systems which Rust 1.95 does not know"
)]

mod algebra;
mod arrays;
mod crew;
mod data;
mod element;
mod errors;
mod helpers;
mod mesh;
mod module;
mod record;
mod reserve;
mod solve;
mod space;
mod sparse;
