//! What the machine can do at best.

use crate::time;
use pulp::Simd;
use rayon::prelude::*;
use std::hint::black_box;
use unisolve_elements::{Isa, LANES, Lanes, Task};

/// Independent chains of multiply-adds: enough for two units with a latency of four, few enough for AVX2's registers.
const CHAINS: usize = 12;
const STEPS: usize = 100_000;

/// Runs the chains.
struct Chains;

impl Task for Chains {
    #[inline(always)]
    fn run<S: Simd>(&mut self, l: Lanes<S>) {
        let factor = l.splat(black_box(1e-9));
        let mut sums = black_box([l.splat(1.0); CHAINS]);
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = l.add_mul(*sum, factor, factor);
            }
        }
        black_box(sums);
    }
}

/// Of one thread.
pub fn peak_flops() -> f64 {
    (2 * LANES * CHAINS * STEPS) as f64 / time(|| Isa::best().run(Chains))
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
