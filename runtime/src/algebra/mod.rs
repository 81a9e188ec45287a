//! Linear algebra that knows no finite elements. Results do not depend on the number of threads.

mod aggregation;
mod chebyshev;
mod dense;
mod eigen;
mod factor;
mod galerkin;
mod indefinite;
mod krylov;
mod multigrid;
mod product_buffer;
mod saddle;
mod scaling;
mod shared;
mod slabs;
mod sparse;
mod symmetric;
mod triangle;
pub(crate) mod vector;

pub(crate) use aggregation::NearKernel;
pub(crate) use chebyshev::{Preconditioned, accelerated};
pub(crate) use dense::{columns, symmetric_eigen};
pub(crate) use eigen::{BlockMap, Eigenpairs, Expansion, Pencil, eigenpairs, image};
pub(crate) use factor::{Factorisation, REGULARISATIONS};
pub(crate) use indefinite::{
    Indefinite, SINGULAR, equilibrated, is_symmetric, nearly_singular, negative_eigenvalues,
};
pub(crate) use krylov::{
    Convergence, Map, Operators, Pass, Stop, conjugate_gradients, infallible, minres,
    restarted_gmres,
};
pub(crate) use multigrid::{Correction, Multigrid};
pub(crate) use saddle::{Paired, head_start, minres_from};
pub(crate) use scaling::{balancing_scale, natural_scale};
pub(crate) use shared::Shared;
pub use sparse::Matrix;
pub(crate) use sparse::{
    RowSum, Rows, add_schur_diagonal, build, by_rows, combination, diagonal, from_parts,
    into_sandwich, map_entries, multiply, multiply_add, pieces, plus_diagonal, product, row,
    row_slices, sandwich, times, transpose, transposed_times,
};
pub(crate) use symmetric::Symmetric;
pub use symmetric::sparse_product;
pub(crate) use triangle::NULL_ROW;
