//! What an algorithm needs to know of vectors whose entries several processes may share.
//!
//! A vector is a *function*, of which the processes that share an entry hold equal copies, or a *load*, of which they
//! hold shares that add up. Diagonals that only weigh, such as scales, are functions.

use super::vector;

/// Every method may communicate, so all processes must call it together.
pub(crate) trait Shared {
    /// Replaces each number by its sum over the processes.
    fn add_up(&self, numbers: &mut [f64]);

    /// The function whose entries are the sums of a load's shares.
    fn summed(&self, load: Vec<f64>) -> Vec<f64>;

    /// The load whose shares add up to a function's entries.
    fn as_load(&self, function: Vec<f64>) -> Vec<f64>;

    /// A function of reproducible numbers between −1 and 1, whose length here is given.
    fn random(&self, length: usize, seed: u64) -> Vec<f64>;

    /// The entries on all processes, given those here.
    fn total(&self, length: usize) -> usize;

    fn sum(&self, mut own: f64) -> f64 {
        self.add_up(std::slice::from_mut(&mut own));
        own
    }

    /// The value of a load on a function.
    fn pair(&self, load: &[f64], function: &[f64]) -> f64 {
        self.sum(vector::dot(load, function))
    }

    /// Σ xᵢ² wᵢ for a function.
    fn square(&self, function: &[f64], weights: &[f64]) -> f64 {
        let weights = self.as_load(weights.to_vec());
        self.sum(vector::weighted_square(function, &weights, 1))
    }

    /// Σ bᵢ² / wᵢ for a load.
    fn dual_square(&self, load: Vec<f64>, weights: &[f64]) -> f64 {
        let sums = self.as_load(self.summed(load));
        self.sum(vector::weighted_square(&sums, weights, -1))
    }
}
