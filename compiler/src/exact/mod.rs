//! Exact arithmetic: two fields, sparse vectors, polynomials, elimination and dense matrices.

mod combination;
mod echelon;
mod field;
mod integers;
mod matrix;
mod modular;
mod polynomial;
mod rational;
mod residues;

pub use combination::Combination;
pub use echelon::{Echelon, basis_among, directions, independent, rank};
pub use field::Field;

pub use matrix::Matrix;
pub use modular::Modular;
pub use polynomial::{Monomial, Polynomial, Substitution};
pub use rational::{Q, ratio, to_f64};
