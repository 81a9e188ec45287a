//! Linear algebra that knows no finite elements. Results do not depend on the number of threads.

mod aggregation;
mod dense;
mod eigen;
mod factor;
mod indefinite;
mod krylov;
mod multigrid;
mod smoother;
mod sparse;
pub(crate) mod vector;

pub(crate) use dense::symmetric_eigen;
pub(crate) use eigen::{Pencil, lowest_eigenpairs};
pub(crate) use factor::Factor;
pub(crate) use indefinite::Indefinite;
pub(crate) use krylov::{Convergence, Stop, conjugate_gradients, minres};
pub(crate) use multigrid::{Correction, Multigrid};
pub use sparse::Matrix;
pub(crate) use sparse::*;
