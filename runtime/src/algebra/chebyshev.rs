//! Chebyshev's acceleration of a cycle that leaves some modes nearly untouched.

use super::vector;

/// A matrix A with a cycle B for it.
pub(crate) trait Preconditioned {
    /// y ← A x.
    fn multiply(&self, x: &[f64], y: &mut [f64]);

    /// x ← B b.
    fn apply(&mut self, b: &[f64], x: &mut [f64]);
}

/// x ← what `cycles` applications of a cycle B make of b. It is symmetric and positive, if B A has no eigenvalue above 1.
///
/// The polynomials are those of the fourth kind (Lottes 2023), which need no bound from below. With m cycles, they
/// multiply the small eigenvalues of B A by 2 m (m + 1) / 3, and keep all below 5/4.
pub(crate) fn accelerated(
    cycle: &mut impl Preconditioned,
    cycles: usize,
    b: &[f64],
    x: &mut [f64],
) {
    cycle.apply(b, x);
    if cycles == 1 {
        return;
    }
    vector::scale(x, 4.0 / 3.0);
    let mut step = x.to_vec();
    let mut residual = b.to_vec();
    let mut image = vec![0.0; b.len()];
    for k in (1..cycles).map(|k| k as f64) {
        cycle.multiply(&step, &mut image);
        vector::add(&mut residual, -1.0, &image);
        cycle.apply(&residual, &mut image);
        let [old, new] = [2.0 * k - 1.0, 8.0 * k + 4.0].map(|weight| weight / (2.0 * k + 3.0));
        vector::update(&mut step, &image, |step, image| old * step + new * image);
        vector::add(x, 1.0, &step);
    }
}
