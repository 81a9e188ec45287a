//! What the machine can do at best.

use crate::time;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use std::hint::black_box;

/// Independent chains of multiply-adds: enough for two units with a latency of four, few enough for AVX2's registers.
const CHAINS: usize = 12;
const STEPS: usize = 100_000;

/// Runs the chains, and gives the number of operations.
struct Chains;

impl WithSimd for Chains {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let factor = simd.splat_f64s(black_box(1e-9));
        let mut sums = black_box([simd.splat_f64s(1.0); CHAINS]);
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(factor, factor, *sum);
            }
        }
        black_box(sums);
        2 * S::F64_LANES * CHAINS * STEPS
    }
}

/// Of one thread.
pub fn peak_flops() -> f64 {
    let arch = Arch::new();
    let mut operations = 0;
    let seconds = time(|| operations = arch.dispatch(Chains));
    operations as f64 / seconds
}

/// The bytes a second that all threads read and write back, in an array far larger than the caches.
pub fn bandwidth() -> f64 {
    let mut numbers = vec![1.0; 1 << 27];
    (16 * numbers.len()) as f64
        / time(|| {
            numbers
                .par_chunks_mut(1 << 20)
                .for_each(|part| part.iter_mut().for_each(|x| *x += 1.0))
        })
}
