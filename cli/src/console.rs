//! Results to standard output; progress, warnings and errors to standard error.

use std::{
    fmt::Display,
    io::{ErrorKind, IsTerminal, Write, stderr, stdout},
    sync::atomic::{AtomicBool, Ordering},
};
use unisolve::{Error, Result};

static READER_LEFT: AtomicBool = AtomicBool::new(false);
static MUTED: AtomicBool = AtomicBool::new(false);

/// From now on only errors are shown, as suits all ranks but the first.
pub fn mute() {
    MUTED.store(true, Ordering::Relaxed);
}

/// A reader that stops early, as `head` does, is no error.
pub fn print(text: &str) -> Result<()> {
    if MUTED.load(Ordering::Relaxed) {
        return Ok(());
    }
    progress("");
    match stdout()
        .write_all(text.as_bytes())
        .and_then(|()| stdout().flush())
    {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => {
            READER_LEFT.store(true, Ordering::Relaxed)
        }
        outcome => {
            outcome.map_err(|cause| Error::new(format!("cannot write the output: {cause}")))?
        }
    }
    Ok(())
}

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    print(&format!("{value:#}\n"))
}

pub fn reader_left() -> bool {
    READER_LEFT.load(Ordering::Relaxed)
}

/// Replaces the status line, on a terminal only.
pub fn progress(status: &str) {
    if stderr().is_terminal() && !MUTED.load(Ordering::Relaxed) {
        // There is nowhere left to report a failure to report.
        let _ = write!(stderr(), "\r\x1b[K{status}");
    }
}

pub fn warn(message: impl Display) {
    if !MUTED.load(Ordering::Relaxed) {
        note("warning", message);
    }
}

pub fn note(kind: &str, message: impl Display) {
    progress("");
    // In one write, so that the output of a launcher or of another rank cannot split it.
    let _ = stderr().write_all(format!("{kind}: {message}\n").as_bytes());
}
