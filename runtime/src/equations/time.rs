//! The interval of time, its steps, and the scheme that takes them.

use crate::{Error, Result};
use unisolve_compiler::text::names;

/// The most steps of one run.
pub(crate) const MAX_STEPS: usize = 100_000_000;

/// How a step in time is taken. Both schemes are implicit and of second order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Backward differences over two steps, after one of Euler's. It is L-stable, so it damps what it cannot resolve.
    #[default]
    Bdf2,
    /// The midpoint rule. It conserves every quadratic invariant, such as the energy of a linear wave.
    Midpoint,
}

impl Scheme {
    pub(crate) const NAMES: [(&'static str, Self); 2] =
        [("bdf2", Self::Bdf2), ("midpoint", Self::Midpoint)];
}

/// From the name that problem files use: `bdf2` or `midpoint`.
impl std::str::FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        names::choose("scheme", name, &Self::NAMES)
    }
}

/// An interval of time, in equal steps.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Time {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) steps: usize,
    pub(crate) scheme: Scheme,
}

/// A point of time that a run has reached.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The steps so far: 0 for the initial state.
    pub number: usize,
    /// The steps of the whole run.
    pub count: usize,
    /// The time.
    pub time: f64,
}

impl Time {
    /// From 0 to `end`.
    pub fn new(end: f64, steps: usize) -> Self {
        Self {
            start: 0.0,
            end,
            steps,
            scheme: Scheme::default(),
        }
    }

    /// From another time than 0.
    pub fn start(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// By another scheme than [`Scheme::Bdf2`].
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    pub(crate) fn check(self) -> Result<()> {
        if !(1..=MAX_STEPS).contains(&self.steps) {
            return Err(Error::new(format!(
                "there must be from 1 to {MAX_STEPS} steps in time"
            )));
        }
        if !(self.step_length().is_normal() && self.step_length() > 0.0) {
            return Err(Error::new(format!(
                "time must end after it starts, but goes from {} to {}",
                self.start, self.end
            )));
        }
        Ok(())
    }

    pub(crate) fn step_length(self) -> f64 {
        (self.end - self.start) / self.steps as f64
    }

    /// The time after a number of steps, which need not be whole.
    pub(crate) fn after(self, steps: f64) -> f64 {
        let share = steps / self.steps as f64;
        (1.0 - share) * self.start + share * self.end
    }

    pub(crate) fn step(self, number: usize) -> Step {
        Step {
            number,
            count: self.steps,
            time: self.after(number as f64),
        }
    }
}
