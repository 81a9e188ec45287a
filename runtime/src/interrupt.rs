//! Stops long work from another thread.
//!
//! The work unwinds, and does not return an error, because a solver takes an error as a reason to try another method.

use std::{
    cell::OnceCell,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

thread_local! {
    static HEEDED: OnceCell<Interrupt> = const { OnceCell::new() };
}

/// A request that some threads give up their work. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Has this thread heed it from now on. A thread heeds only the first.
    pub fn heed(&self) {
        HEEDED.with(|heeded| {
            heeded.get_or_init(|| self.clone());
        });
    }

    /// Makes the request, for good.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Unwinds, with no message, if this thread is asked to. Each long loop comes by here.
    #[inline]
    pub fn poll() {
        let is_raised = |own: &Self| own.0.load(Ordering::Relaxed);
        if HEEDED.with(|heeded| heeded.get().is_some_and(is_raised)) {
            std::panic::resume_unwind(Box::new("interrupted"));
        }
    }
}
