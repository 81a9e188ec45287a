//! The phases of a solve, and the observer that times and reports them.

use std::{
    cell::{Cell, RefCell},
    fmt,
    sync::Arc,
    time::Instant,
};

/// A part of the work on one mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Making or refining the mesh.
    Mesh,
    /// Spaces, constraints and matrices.
    Assembly,
    /// The right-hand side.
    Load,
    /// Factorisations, preconditioners and iterations.
    Solve,
    /// The norms of the error.
    Errors,
    /// The error estimator.
    Estimate,
}

impl Phase {
    /// Its name in [`Solution::seconds`](crate::Solution::seconds).
    pub fn name(self) -> &'static str {
        match self {
            Self::Mesh => "mesh",
            Self::Assembly => "assembly",
            Self::Load => "load",
            Self::Solve => "solve",
            Self::Errors => "errors",
            Self::Estimate => "estimate",
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Is told of each phase as it starts.
pub(crate) type Listener = Arc<dyn Fn(Phase) + Send + Sync>;

/// Adds up the time of each phase.
#[derive(Default)]
pub(crate) struct Timer {
    listener: Option<Listener>,
    /// The seconds of each phase that has ended, in the order in which they first began.
    totals: RefCell<Vec<(Phase, f64)>>,
    /// The phase that is going on, with when it began.
    current: Cell<Option<(Phase, Instant)>>,
}

impl Timer {
    pub fn new(listener: Option<Listener>) -> Self {
        Self {
            listener,
            ..Self::default()
        }
    }

    fn end_phase(&self) {
        let Some((phase, start)) = self.current.take() else {
            return;
        };
        let seconds = start.elapsed().as_secs_f64();
        let mut totals = self.totals.borrow_mut();
        match totals.iter_mut().find(|(known, _)| *known == phase) {
            Some((_, total)) => *total += seconds,
            None => totals.push((phase, seconds)),
        }
    }

    /// Ends the current phase, if there is one, and starts another.
    pub fn enter(&self, phase: Phase) {
        self.end_phase();
        self.current.set(Some((phase, Instant::now())));
        if let Some(listener) = &self.listener {
            listener(phase);
        }
    }

    /// The seconds of each phase since the last call, in the order in which they first began.
    pub fn take_seconds(&self) -> Vec<(&'static str, f64)> {
        self.end_phase();
        self.totals
            .take()
            .into_iter()
            .map(|(phase, total)| (phase.name(), total))
            .collect()
    }
}
