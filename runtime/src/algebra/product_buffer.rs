//! The buffer in which faer packs the factors of a dense product.
//!
//! On x86-64, each thread reserves twice the size of the last level of cache at its first product, and the process
//! aborts if that fails. Little of it is ever used, so it matters only under `ulimit`, but it may be a gigabyte.

use crate::{Result, memory};
use faer::{Accum, Mat, Par, linalg::matmul::matmul};
use std::{
    cell::Cell,
    hint::black_box,
    sync::{LazyLock, Mutex},
};

/// What stands for the size of the cache where the system tells none, or a smaller one.
const LEAST_CACHE: f64 = 8e6;
/// faer multiplies matrices of up to half this size with no buffer.
const BUFFERED_SIZE: usize = 32;
const PURPOSE: &str = "the buffer for dense products";

static BYTES: LazyLock<f64> = LazyLock::new(|| match cfg!(target_arch = "x86_64") {
    true => 2.0 * memory::last_level_cache().unwrap_or(0.0).max(LEAST_CACHE),
    false => 0.0,
});

thread_local! {
    static IS_RESERVED: Cell<bool> = const { Cell::new(false) };
}

/// Has faer reserve this thread's buffer now, so that later checks of memory count it; or refuses.
pub(super) fn reserve() -> Result<()> {
    // Two threads must not count on the same room.
    static TURN: Mutex<()> = Mutex::new(());
    if !IS_RESERVED.get() {
        let _turn = TURN.lock();
        memory::ensure_addresses(*BYTES, PURPOSE)?;
        let factor = Mat::<f64>::zeros(BUFFERED_SIZE, BUFFERED_SIZE);
        let mut product = factor.clone();
        matmul(
            &mut product,
            Accum::Replace,
            &factor,
            &factor,
            1.0,
            Par::Seq,
        );
        black_box(product);
        IS_RESERVED.set(true);
    }
    Ok(())
}

/// Whether the other threads could reserve theirs, beside `bytes` of other memory.
pub(super) fn fits_on_all_threads(bytes: usize) -> bool {
    let others = (rayon::current_num_threads() - 1) as f64;
    memory::ensure_addresses(bytes as f64 + others * *BYTES, PURPOSE).is_ok()
}
