//! The ranks of a run: their start, their end, and what they agree on.

use super::ffi::{self, Code, Index, Object};
use crate::{Error, Result, memory};
use std::{
    cell::{Cell, RefCell},
    ffi::{CStr, CString},
    ptr::null_mut,
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, Instant},
};

/// How long a rank that has failed leaves the word to rank 0.
const RANK_0_FIRST: Duration = Duration::from_secs(1);
/// Ample time for a message to arrive, over a connection that has yet to be opened.
const DELIVERY: Duration = Duration::from_millis(250);
/// How long a rank waits to be ended by the one that reports, before it reports its own error after all.
const PATIENCE: Duration = Duration::from_secs(30);
/// Ranks that meet an error in the same step have all noticed it within this time.
const SAME_STEP: Duration = Duration::from_secs(5);
const POLLING: Duration = Duration::from_millis(1);

thread_local! {
    /// The objects that wait to be destroyed. It is `Some` while PETSc runs, on the one thread that may call it.
    static DROPPED: RefCell<Option<Vec<Object>>> = const { RefCell::new(None) };
    /// Whether this rank has met an error that others have not, after which they can do nothing together.
    static HAS_FAILED_APART: Cell<bool> = const { Cell::new(false) };
}

/// The processes that `mpirun` started, as one of them sees them. [`Study::distribute`](crate::Study::distribute)
/// has them share a solve.
///
/// All ranks must make the same calls in the same order, except for [`Self::fail`] and [`Self::have_all_failed`].
///
/// # Panics
///
/// MPI runs on the thread that started it, until [`Self::finish`]. A call that needs it panics anywhere else, and so
/// does an integral or a value of a shared solution.
#[derive(Clone, Copy, Debug)]
pub struct World {
    rank: usize,
    size: usize,
    report: fn(&Error),
}

/// Names of PETSc's options, each with a value.
pub(super) type Options<'a> = &'a [(&'a str, &'a str)];

/// Owns an object of PETSc.
pub(super) struct Handle(pub Object);

impl Drop for Handle {
    /// Destroying is collective, and a rank that unwinds with an error drops alone. So it is left to the next call.
    fn drop(&mut self) {
        DROPPED
            .with_borrow_mut(|dropped| dropped.iter_mut().for_each(|dropped| dropped.push(self.0)));
    }
}

pub(super) fn text(text: &str) -> CString {
    CString::new(text).expect("neither our names nor a command line hold a zero byte")
}

impl World {
    /// Starts MPI and PETSc with the given options. `report` shows an error that ends the run.
    pub fn start(options: &[String], report: fn(&Error)) -> Result<Self> {
        static STARTED: AtomicBool = AtomicBool::new(false);
        if !cfg!(feature = "petsc") || STARTED.swap(true, Ordering::Relaxed) {
            return Err(Error::new(
                "PETSc starts only once, and only in a build with the feature `petsc`",
            ));
        }
        let words = ["unisolve"]
            .into_iter()
            .chain(options.iter().map(String::as_str));
        let argv = words
            .map(|word| text(word).into_raw())
            .chain([null_mut()])
            .collect::<Vec<_>>()
            .leak();
        let mut rank = 0;
        let mut size = 1;
        let mut widths = [0; 2];
        let mut ranks_on_node = 1;
        // SAFETY: this runs once, and `argv`, which PETSc keeps, is never freed and ends with a null pointer.
        let code = unsafe {
            ffi::unisolve_start(
                argv.len() as i32 - 1,
                argv.as_mut_ptr(),
                &mut rank,
                &mut size,
                &mut ranks_on_node,
                widths.as_mut_ptr(),
            )
        };
        let world = Self {
            rank: rank as usize,
            size: size as usize,
            report,
        };
        DROPPED.set(Some(Vec::new()));
        world.check(code);
        if widths != [size_of::<Index>(), size_of::<f64>()] {
            let [index, scalar] = widths;
            world.fail(&Error::new(format!(
                "the PETSc that was loaded has indices of {index} bytes and scalars of {scalar}, but this build is for {} and 8",
 size_of::<Index>()
            )));
        }
        memory::share_node(ranks_on_node as usize);
        Ok(world)
    }

    /// The number of this process, from 0.
    pub fn rank(self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn size(self) -> usize {
        self.size
    }

    /// Ends all ranks. Of those that fail, only one reports its error.
    pub fn fail(self, error: &Error) -> ! {
        if !self.alone(|| self.is_chosen_to_report()) {
            self.hears_of_failure_below(0, PATIENCE);
        }
        (self.report)(error);
        // SAFETY: MPI runs on this thread, and this call needs no other rank to make it too.
        let code = unsafe { ffi::unisolve_abort() };
        std::process::exit(code.max(1))
    }

    /// For a rank that has met an error: whether all others ask this too within a few seconds. If so, they can still
    /// work together, for example to save a state. If not, only [`Self::fail`] is left.
    pub fn have_all_failed(self) -> bool {
        let start = Instant::now();
        let mut is_complete = 0;
        while is_complete == 0 && !HAS_FAILED_APART.get() {
            // SAFETY: it only writes the flag, and waits for no other rank.
            self.check(self.alone(|| unsafe { ffi::unisolve_poll_failures(&mut is_complete) }));
            if is_complete == 0 {
                HAS_FAILED_APART.set(start.elapsed() > SAME_STEP);
                std::thread::sleep(POLLING);
            }
        }
        is_complete != 0
    }

    /// Makes a call while MPI runs and on its thread, but unlike `call` destroys nothing, which needs the other ranks.
    fn alone<T>(self, function: impl FnOnce() -> T) -> T {
        assert!(
            DROPPED.with_borrow(Option::is_some),
            "MPI does not run on this thread"
        );
        function()
    }

    /// Decides among the ranks that have failed. The others may be anywhere in their work, and are not asked.
    ///
    /// A rank that hears of no failure announces its own, and the lowest of those that announce is chosen. So one
    /// always is, and a slow network costs at most a second message. Rank 0 goes first: most faults are met by all
    /// ranks, and then no other has to announce anything.
    fn is_chosen_to_report(self) -> bool {
        if self.size == 1 {
            return true;
        }
        let wait = if self.rank == 0 {
            DELIVERY
        } else {
            RANK_0_FIRST
        };
        if self.hears_of_failure_below(self.size, wait) {
            return false;
        }
        // SAFETY: `fail` found that MPI runs on this thread, and this call needs no other rank to make it too.
        unsafe { ffi::unisolve_announce_failure(self.rank as i32, self.size as i32) };
        !self.hears_of_failure_below(self.rank, DELIVERY)
    }

    /// Whether a rank below `bound` announces a failure within the time. Listening keeps messages moving.
    fn hears_of_failure_below(self, bound: usize, time: Duration) -> bool {
        let start = Instant::now();
        while start.elapsed() < time {
            // SAFETY: `fail` found that MPI runs on this thread, and this call needs no other rank to make it too.
            match usize::try_from(unsafe { ffi::unisolve_announced_failure() }) {
                Ok(rank) if rank < bound => return true,
                Ok(_) => {}
                Err(_) => std::thread::sleep(POLLING),
            }
        }
        false
    }

    /// Stops PETSc, and gives the options that nothing asked for.
    pub fn finish(self) -> Vec<String> {
        let mut list = [0u8; 4096];
        // SAFETY: it appends to the empty string in `list`, within the given capacity.
        self.call(|| unsafe { ffi::unisolve_unused_options(list.as_mut_ptr().cast(), list.len()) });
        // SAFETY: no call follows this one, because `call` refuses once `DROPPED` is gone.
        self.call(|| unsafe { ffi::unisolve_finish() });
        DROPPED.set(None);
        let list = CStr::from_bytes_until_nul(&list)
            .unwrap_or_default()
            .to_string_lossy();
        list.split_whitespace().map(str::to_owned).collect()
    }

    fn check(self, code: Code) {
        if code != 0 {
            // SAFETY: this is a static buffer that always holds a terminated string.
            let message = unsafe { CStr::from_ptr(ffi::unisolve_message()) }.to_string_lossy();
            self.fail(&Error::new(format!(
                "PETSc failed on rank {} with code {code}: {message}",
                self.rank
            )));
        }
    }

    /// Makes a call while PETSc runs and on its thread, which every function of the shim needs to be sound.
    pub(super) fn call(self, function: impl FnOnce() -> Code) {
        let dropped = DROPPED.with_borrow_mut(|dropped| dropped.as_mut().map(std::mem::take));
        for object in dropped.expect("PETSc does not run on this thread") {
            // SAFETY: its only handle is gone, and objects that use it hold a reference of their own.
            self.check(unsafe { ffi::unisolve_destroy(object) });
        }
        self.check(function());
    }

    /// The object that a call makes.
    pub(super) fn create(self, function: impl FnOnce(*mut Object) -> Code) -> Handle {
        let mut object = null_mut();
        self.call(|| function(&mut object));
        Handle(object)
    }

    /// A count as an index of PETSc.
    pub(super) fn index(self, count: usize) -> Index {
        let excess = || {
            Error::new(format!(
                "a system has {count} unknowns or entries, too many for indices of {} bits",
                Index::BITS
            ))
            .help("build with a PETSc that has 64-bit indices")
        };
        count.try_into().unwrap_or_else(|_| self.fail(&excess()))
    }

    /// Does `work` with a default for each of the options, which stand in groups after their prefix.
    pub(super) fn with_defaults<T>(
        self,
        groups: &[(&str, Options)],
        work: impl FnOnce() -> T,
    ) -> T {
        let mut offered = Vec::new();
        for (prefix, options) in groups {
            for (name, value) in *options {
                let name = text(&format!("-{prefix}{name}"));
                let value = text(value);
                let mut taken = 0;
                // SAFETY: PETSc copies both strings.
                self.call(|| unsafe {
                    ffi::unisolve_offer_option(name.as_ptr(), value.as_ptr(), &mut taken)
                });
                offered.extend((taken != 0).then_some(name));
            }
        }
        let result = work();
        // SAFETY: PETSc only reads the string.
        offered
            .iter()
            .for_each(|name| self.call(|| unsafe { ffi::unisolve_clear_option(name.as_ptr()) }));
        result
    }
}
