//! Exact arithmetic: two fields, sparse vectors, polynomials, elimination and dense matrices.

mod combination;
mod echelon;
mod field;
mod integers;
mod matrix;
mod polynomial;

pub use combination::Combination;
pub use echelon::{Echelon, basis_among, directions, independent, rank};
pub use field::{Field, Modular, Q, ratio, to_f64};
pub(crate) use integers::IntegerRow;
pub use matrix::Matrix;
pub use polynomial::{Monomial, Polynomial, Substitution};
