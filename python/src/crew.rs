//! Runs the library on threads of its own, while the Python thread that called waits without the GIL.
//!
//! That thread stays free to notice Ctrl-C, and it alone runs Python's callbacks, so they see its state and their
//! exceptions arrive unchanged. After either, the threads are told to stop and are let go: a step that cannot be
//! interrupted, such as a factorisation, ends in the background. A callback may call the library again, with another crew.

use crate::{
    errors::{Result, refuse},
    reserve,
};
use pyo3::prelude::*;
use std::{
    any::Any,
    cell::{Cell, OnceCell},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, Sender, channel},
    },
    time::Duration,
};
use unisolve::{__private::Interrupt, Error};

/// The longest wait between two looks for Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(50);

/// The crews that have no work. It is locked only under the GIL, so never during a fork.
static IDLE: Mutex<Vec<Crew>> = Mutex::new(Vec::new());

thread_local! {
    /// On a crew's thread, the way to its caller.
    static OUTBOX: OnceCell<Sender<Message>> = const { OnceCell::new() };
    /// On a crew's thread, its [`Crew::is_out_of_memory`]. The allocator reads this, so it has no destructor.
    static IS_OUT_OF_MEMORY: Cell<Option<&'static AtomicBool>> = const { Cell::new(None) };
}

type Callback = Box<dyn FnOnce(Python) -> Result<()> + Send>;

enum Message {
    Call(Callback),
    Done,
}

/// The threads for one call at a time.
struct Crew {
    pool: rayon::ThreadPool,
    inbox: Receiver<Message>,
    interrupt: Interrupt,
    is_out_of_memory: &'static AtomicBool,
    /// The process that has its threads. A fork has none of them.
    process: u32,
}

impl Crew {
    fn hire() -> Result<Self> {
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        while let Some(crew) = idle.pop() {
            if crew.process == std::process::id() {
                return Ok(crew);
            }
            // Dropping it would take locks that a thread may have held at the fork.
            std::mem::forget(crew);
        }
        Self::new()
    }

    fn new() -> Result<Self> {
        let (outbox, inbox) = channel();
        let interrupt = Interrupt::default();
        let is_out_of_memory: &AtomicBool = Box::leak(Box::default());
        let heeded = interrupt.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .stack_size(unisolve_cli::STACK_BYTES)
            .start_handler(move |_| {
                heeded.heed();
                OUTBOX.with(|own| drop(own.set(outbox.clone())));
                IS_OUT_OF_MEMORY.set(Some(is_out_of_memory));
            })
            .build()
            .map_err(|cause| {
                Error::new(format!("cannot start threads: {cause}"))
                    .help("set RAYON_NUM_THREADS lower, or raise `ulimit -v` or `ulimit -u`")
            })?;
        Ok(Self {
            pool,
            inbox,
            interrupt,
            is_out_of_memory,
            process: std::process::id(),
        })
    }

    /// Runs callbacks until the work is done, or until something is raised.
    fn serve(&mut self, py: Python) -> Result<()> {
        loop {
            let inbox = &mut self.inbox;
            match py.detach(move || inbox.recv_timeout(PATIENCE)) {
                Ok(Message::Done) => return Ok(()),
                Ok(Message::Call(callback)) => callback(py)?,
                Err(_) => py.check_signals()?,
            }
            if self.is_out_of_memory.load(Ordering::Relaxed) {
                reserve::release();
                let advice = "what this call had taken stays taken until Python ends";
                return Err(Error::out_of_memory("out of memory").help(advice).into());
            }
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.interrupt.raise();
    }
}

/// Does `work` on a crew, and gives its result.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> unisolve::Result<T> + Send + 'static,
) -> Result<T> {
    let mut crew = Crew::hire()?;
    reserve::refill();
    let (sender, outcome) = channel();
    crew.pool.spawn(move || {
        // Nobody listens after an interruption.
        let _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
        tell(Message::Done);
    });
    crew.serve(py)?;
    IDLE.lock()
        .unwrap_or_else(PoisonError::into_inner)
        .push(crew);
    match outcome.recv().expect("it is sent before `Done`") {
        Ok(result) => Ok(result?),
        Err(panic) => refuse(format!(
            "a fault in unisolve itself: {}",
            message_of(&*panic)
        )),
    }
}

fn message_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("unknown")
}

fn tell(message: Message) {
    OUTBOX.with(|outbox| drop(outbox.get().map(|outbox| outbox.send(message))));
}

/// From within [`run`], has the calling Python thread do something, and waits for it.
pub fn call_back<T: Send + 'static>(
    callback: impl FnOnce(Python) -> Result<T> + Send + 'static,
) -> unisolve::Result<T> {
    let (sender, reply) = channel();
    tell(Message::Call(Box::new(move |py| {
        let _ = sender.send(callback(py)?);
        Ok(())
    })));
    reply.recv().map_err(|_| {
        Interrupt::poll();
        Error::new("Python has stopped waiting")
    })
}

/// What a thread does when the system refuses it memory. Going on would abort the interpreter, and an allocator may not
/// unwind, so a crew's thread reports to its caller and sleeps for good. Python's threads go on with the reserve.
pub fn on_lack_of_memory() {
    let Some(is_out_of_memory) = IS_OUT_OF_MEMORY.get() else {
        return reserve::release();
    };
    is_out_of_memory.store(true, Ordering::Relaxed);
    loop {
        std::thread::sleep(Duration::from_secs(3600));
    }
}
