//! Iterative refinement, which undoes the regularisation of a matrix's factors.
//!
//! Each step solves for the residual with the factors, until the residual stops falling.

use crate::{
    Result,
    algebra::{Convergence, nearly_singular, vector},
    cluster::Ranks,
};

/// A residual that is this share of the right-hand side, or of the solution's image, is all rounding.
const ROUNDING: f64 = 1e-14;

/// What is tolerated of a solve whose uncertainty nobody estimates.
pub(super) const TOLERATED: f64 = 1e-4;

type Product<'a> = &'a dyn Fn(&[f64], &mut [f64]);

/// A matrix, with the factors of one near it.
pub(super) struct Refinement<'a> {
    pub multiply: Product<'a>,
    /// Solves in place with the factors.
    pub solve: &'a dyn Fn(&mut [f64]),
    /// Of the size of the matrix's diagonal.
    pub scale: &'a [f64],
    pub ranks: Ranks,
    /// The largest relative residual that is accepted if rounding explains it.
    pub tolerated: f64,
}

impl Refinement<'_> {
    /// The norm with the weights scale^power: −1 for a load, and 1 for a function.
    fn norm(&self, x: &[f64], power: i32) -> f64 {
        self.ranks
            .sum(vector::weighted_square(x, self.scale, power))
            .sqrt()
    }

    pub fn run(&self, b: &[f64]) -> Result<(Vec<f64>, Convergence)> {
        let mut x = vec![0.0; b.len()];
        let mut r = b.to_vec();
        let initial = self.norm(b, -1);
        let mut left = initial;
        let mut iterations = 0;
        while left > ROUNDING * initial {
            (self.solve)(&mut r);
            vector::add(&mut x, 1.0, &r);
            (self.multiply)(&x, &mut r);
            vector::update(&mut r, b, |ax, b| b - ax);
            let before = std::mem::replace(&mut left, self.norm(&r, -1));
            iterations += 1;
            if left > 0.5 * before {
                break;
            }
        }
        let residual = left / initial.max(f64::MIN_POSITIVE);
        // A fourth-order operator magnifies the rounding of x itself far beyond the precision.
        if residual <= 1e-9 || residual <= self.tolerated && left <= ROUNDING * self.norm(&x, 1) {
            let convergence = Convergence {
                iterations,
                residual,
                ..Default::default()
            };
            return Ok((x, convergence));
        }
        Err(nearly_singular(residual))
    }
}
