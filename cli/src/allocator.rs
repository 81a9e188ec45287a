//! Ends the command with an error, and not with an abort, when the system refuses memory.
//!
//! The library refuses the large steps beforehand. Under `ulimit` any small one can be the first that does not fit, and
//! Rust offers no other way to hear of it.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    ffi::c_int,
    io::{Write, stderr},
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

// SAFETY: this is its signature in POSIX and in the C library of Windows, and it may be called at any time.
unsafe extern "C" {
    /// Unlike `process::exit`, it frees nothing that other threads may still use.
    safe fn _exit(status: c_int) -> !;
}

/// The message is made beforehand, when there is still memory for it.
static MESSAGE: OnceLock<String> = OnceLock::new();

/// Names the file that the command works on, for the message.
pub fn blame(file: &std::path::Path) {
    MESSAGE.get_or_init(|| {
        let advice = "raise `ulimit -v` and `ulimit -d`, or use a coarser mesh or fewer threads";
        let file = file.display();
        format!("error: {file}: out of memory\n  = help: {advice}\n")
    });
}

/// Says that memory has run out, and ends the process.
#[cold]
pub fn give_up() -> ! {
    static IS_REPORTED: AtomicBool = AtomicBool::new(false);
    if IS_REPORTED.swap(true, Ordering::Relaxed) {
        // The thread that came first ends the process meanwhile.
        std::thread::sleep(Duration::from_secs(5));
    } else {
        let message = MESSAGE
            .get()
            .map_or("error: out of memory\n", String::as_str);
        let _ = stderr().write_all(message.as_bytes());
    }
    _exit(1)
}

/// The system's allocator, but for what happens when it refuses.
pub struct Allocator {
    /// It must neither allocate nor unwind. If it returns, the system is asked once more.
    pub on_refusal: fn(),
}

impl Allocator {
    fn granted(&self, request: impl Fn() -> *mut u8) -> *mut u8 {
        let memory = request();
        if !memory.is_null() {
            return memory;
        }
        (self.on_refusal)();
        request()
    }
}

// SAFETY: every call is passed on to the system's allocator unchanged, a refused one has had no effect and may be repeated,
// and `on_refusal` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the same contract.
        self.granted(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the same contract.
        self.granted(|| unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller meets the same contract, and `memory` came from `System`.
        self.granted(|| unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller meets the same contract, and `memory` came from `System`.
        unsafe { System.dealloc(memory, layout) }
    }
}
