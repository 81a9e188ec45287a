//! Chooses between factorisation and iteration, where the user has not.

use super::options::{Method, Solver};
use crate::{Error, Result, algebra::Stop, space::Space};
use std::cell::Cell;

/// In 3D, iteration wins from about this many unknowns.
const ITERATE_FROM: usize = 40_000;
/// An element with more degrees of freedom than this takes more iterations, and so wins later.
const LARGE_ELEMENT: usize = 20;
const ITERATE_LARGE_ELEMENTS_FROM: usize = 100_000;
/// In 2D it wins later, and for large elements, never.
const ITERATE_IN_THE_PLANE_FROM: usize = 100_000;
const ITERATE_EIGENVALUES_FROM: usize = 200_000;
/// Up to this many unknowns, a factorisation is worth trying when the iteration that we chose has failed.
const FALL_BACK_UP_TO: usize = 500_000;

/// The user's settings, and the choices that they have left to us.
pub(crate) struct Policy {
    solver: Solver,
    /// The unknowns of the largest system for which we chose to iterate.
    iterated: Cell<Option<usize>>,
    /// Whether an iteration that we chose for a weak form has failed, as it would for the next system too.
    pub(super) has_given_up: Cell<bool>,
}

impl Policy {
    pub fn new(solver: Solver) -> Result<Self> {
        solver.check()?;
        Ok(Self {
            solver,
            iterated: Cell::new(None),
            has_given_up: Cell::new(false),
        })
    }

    pub fn solver(&self) -> Solver {
        self.solver
    }

    pub fn stop(&self) -> Stop {
        self.solver.stop
    }

    /// Refuses a request to iterate, which is not possible for the given reason.
    pub fn require_direct(&self, reason: &str) -> Result<()> {
        if self.solver.method == Some(Method::Iterative) {
            let error = Error::new(format!("there is no iterative solver for {reason}"));
            return Err(error.help("use the direct solver"));
        }
        Ok(())
    }

    /// The method for a system in this space. `obstacle` says why it cannot be iterative, if it cannot.
    pub fn method(&self, space: &Space, obstacle: Option<&str>) -> Result<Method> {
        if let Some(reason) = obstacle {
            return self.require_direct(reason).map(|()| Method::Direct);
        }
        let threshold = match (
            space.mesh().dimension(),
            space.element().dofs() > LARGE_ELEMENT,
        ) {
            (3, true) => ITERATE_LARGE_ELEMENTS_FROM,
            (3, false) => ITERATE_FROM,
            (2, false) if !space.mesh().is_embedded() => ITERATE_IN_THE_PLANE_FROM,
            _ => usize::MAX,
        };
        Ok(self.by_size(space, threshold))
    }

    /// The same for eigenvalues, whose many solves make factors pay for longer.
    pub fn eigen_method(&self, space: &Space, obstacle: Option<&str>) -> Result<Method> {
        match obstacle {
            Some(reason) => self.require_direct(reason).map(|()| Method::Direct),
            None if space.mesh().dimension() < 3 => Ok(self.by_size(space, usize::MAX)),
            None => Ok(self.by_size(space, ITERATE_EIGENVALUES_FROM)),
        }
    }

    fn by_size(&self, space: &Space, threshold: usize) -> Method {
        self.solver.method.unwrap_or_else(|| {
            if space.dofs() < threshold {
                return Method::Direct;
            }
            // In the plane, factors are always worth a try.
            let size = if space.mesh().dimension() < 3 {
                0
            } else {
                space.dofs()
            };
            self.iterated.update(|largest| largest.max(Some(size)));
            Method::Iterative
        })
    }

    /// Whether a failed solve deserves a second, direct try: the choice to iterate was ours, so its failure is not
    /// yet the user's.
    pub fn may_fall_back(&self) -> bool {
        self.iterated
            .get()
            .is_some_and(|unknowns| unknowns <= FALL_BACK_UP_TO)
    }
}
