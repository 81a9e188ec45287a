//! The module as Python imports it, and the command that it holds.

use crate::crew;
use pyo3::prelude::*;
use std::{
    ffi::OsString,
    sync::atomic::{AtomicBool, Ordering},
};
use unisolve_cli::Allocator;

/// Whether the process is the `unisolve` command, and so has no session to be kept alive.
static IS_COMMAND: AtomicBool = AtomicBool::new(false);

#[global_allocator]
static ALLOCATOR: Allocator = Allocator {
    on_refusal: || match IS_COMMAND.load(Ordering::Relaxed) {
        true => unisolve_cli::give_up(),
        false => crew::on_lack_of_memory(),
    },
};

/// Runs a command line, and gives its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> u8 {
    IS_COMMAND.store(true, Ordering::Relaxed);
    py.detach(|| unisolve_cli::main(words))
}

/// The native part of unisolve. Import its names from `unisolve`.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::main;
    #[pymodule_export]
    use crate::{
        algebra::{
            Assembler, Boundary, Constraints, Forms, MatrixFree, PreparedSolver, Solve, Solver,
        },
        element::{
            Basis, Cell, Element, ExactBasis, ExactFunction, Family, Functionals, Report, Verdict,
        },
        mesh::{Group, Mesh, MeshBuilder, Shape, Topology},
        solve::{
            Adapt, Checkpoint, Estimate, Marking, Problem, Results, Series, Solution, Step, Study,
            Time,
        },
        space::{Function, Space},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
