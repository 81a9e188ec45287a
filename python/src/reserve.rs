//! Memory that is held back, so that there is room to raise an exception when the system refuses more.

use std::sync::Mutex;

/// Room for a few of Python's arenas. It is never written to, so it takes addresses but no pages.
const BYTES: usize = 4 << 20;

/// It is only ever tried: the allocator comes here, also from within [`refill`].
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

/// Takes the reserve, if it is not held and there is room.
pub fn refill() {
    if let Ok(mut reserve) = RESERVE.try_lock() {
        let _ = reserve.try_reserve_exact(BYTES);
    }
}

/// Gives the reserve back to the system. It allocates nothing.
pub fn release() {
    if let Ok(mut reserve) = RESERVE.try_lock() {
        *reserve = Vec::new();
    }
}
