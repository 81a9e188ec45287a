//! A finite element generator. Write an element as its paper does; get an exact basis, SIMD kernels and a solver.
//!
//! This solves the quad-curl problem with Huang's element, and checks the rate of convergence:
//!
//! ```
//! use unisolve::{Cell, Family, Problem, Shape};
//!
//! fn main() -> unisolve::Result<()> {
//!     let huang = Family::named("huang")?.element(Cell::Tetrahedron, 0)?;
//!     let lagrange = Family::named("lagrange")?.element(Cell::Tetrahedron, 1)?;
//!     let form = "inner(grad(curl(u)), grad(curl(v))) + dot(v, grad(p)) + dot(u, grad(q))";
//!     let problem = Problem::weak_form(form)
//!         .field("u", "v", &huang)
//!         .field("p", "q", &lagrange)
//!         .exact("u", "[sin(y) * sin(z), sin(z) * sin(x), sin(x) * sin(y)]")
//!         .exact("p", 0.0)
//!         .boundary(unisolve::Boundary::everywhere().value("u", "u_exact").value("p", 0.0));
//!
//!     let mut errors = Vec::new();
//!     for n in [3, 6] {
//!         let solution = problem.solve(&Shape::Cube.mesh(Cell::Tetrahedron, n)?)?;
//!         errors.push(solution.integrate("norm2(curl(u - u_exact))")?.sqrt());
//!     }
//!     assert!((errors[0] / errors[1]).log2() > 1.8);
//!     Ok(())
//! }
//! ```
//!
//! [`Problem::quad_curl`] is the same problem ready-made, with a fast solver. [`element!`] compiles a spec of
//! your own, and [`Study`] runs a problem file. The parts of a solve are open too:
//!
//! | For | Start at |
//! |---|---|
//! | The basis and the matrices of a cell of your own | [`Element`], [`CellMap`] |
//! | A mesh from arrays, and its entities | [`MeshBuilder`], [`Topology`] |
//! | Matrices, vectors and numbers from forms | [`Forms`] |
//! | The same from your own code on each cell | [`Space::matrix_by_cells`], [`Space::cell_dofs`] |
//! | Boundary conditions, and solvers for your own matrix | [`Constraints`], [`Solver::prepare`] |

mod adapt;
mod algebra;
mod assembly;
mod boundary;
mod cluster;
mod equations;
mod expr;
mod formats;
mod forms;
mod interrupt;
mod memory;
mod mesh;
mod output;
pub mod presentation;
mod solvers;
mod space;
mod study;

pub use adapt::{Adapt, Marking};
pub use algebra::Matrix;
pub use assembly::{Assembler, Forms, MatrixFree};
pub use boundary::Boundary;
pub use cluster::World;
pub use equations::{Checkpoint, Estimate, Norm, Phase, Problem, Scheme, Solution, Step, Time};
pub use formats::MeshFile;
pub use forms::{Data, Value};
pub use memory::peak_memory;
pub use mesh::{Group, Mesh, MeshBuilder, MeshCell, MeshEntity, MeshFacet, Point, Shape, Topology};
pub use output::Series;
pub use solvers::{PreparedSolver, Solve, Solver};
pub use space::{CellDofs, Constraints, Function, Space};
pub use study::{Levels, Study};
pub use unisolve_compiler::{
    Cell, Entity, Operator, OperatorSum,
    text::{Error, Result},
};
pub use unisolve_elements::{
    Basis, CellMap, CellMaps, CellMatrices, CellMatrix, Components, Derivatives, Element, Family,
    Functionals, Orientation, PointTerm, Quadrature,
};

/// The version of nalgebra whose matrices the API uses.
pub use nalgebra;
/// The version of sprs that [`Matrix`] is from.
pub use sprs;

/// What can be found out about a [`Family`]: the verdicts of [`Family::check`], and its [`Family::exact_basis`].
pub mod inspect {
    pub use unisolve_compiler::{
        Alias,
        check::{Degrees, Fact, Rate, Report, Smoothness, TraceSmoothness, Verdict},
        element::{Defect, ExactBasis, ExactFunction, ExactTerm},
    };
}

/// What the output of the macros, the benchmarks and the Python package need. None of it is a promise.
#[doc(hidden)]
pub mod __private {
    pub use crate::{
        algebra::sparse_product, interrupt::Interrupt, memory::ensure as ensure_memory,
    };

    pub use unisolve_elements::{Specified, compile, from_compiled, generated};
}

/// The [`Family`] of a spec file, with generated kernels. The path is relative to the crate's `Cargo.toml`.
///
/// A fault in the spec is a compile error that shows its line. The specs that its `[complex]` names by path are
/// embedded too, so the program reads none of them.
#[macro_export]
macro_rules! element {
    ($path:literal) => {{
        #[allow(unused_imports, clippy::approx_constant, clippy::excessive_precision)]
        static FAMILY: ::std::sync::LazyLock<$crate::Family> = ::std::sync::LazyLock::new(|| {
            use $crate::__private::generated::*;
            static COMPILED: &CompiledFamily = $crate::__private::compile!($path);
            $crate::__private::from_compiled(COMPILED)
        });
        $crate::Family::clone(&FAMILY)
    }};
}

/// Holds the exact basis of each compiled cell and degree of a [`Family`] against a snapshot.
///
/// The calling crate must depend on [insta](https://docs.rs/insta).
#[macro_export]
macro_rules! assert_basis_snapshots {
    ($family:expr) => {{
        let family: &$crate::Family = &$family;
        for (cell, degree) in $crate::__private::Specified::spec(family).compiled() {
            let basis = family.basis(cell, degree).unwrap();
            ::insta::assert_snapshot!(
                format!("{}-{cell}-{degree}", family.name()),
                basis,
                "the exact basis"
            );
        }
    }};
}
