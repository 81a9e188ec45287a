//! What the steps of one solve are given: the problem, its cells, the policy, and those who observe.

use super::{
    coefficients::mean_eigenvalue, diagnosis::Diagnosis, phase::Timer, problem::Problem,
    solution::Solution,
};
use crate::{
    Element, Error, Result,
    algebra::Matrix,
    assembly::ValueRange,
    forms::{Definition, Scope},
    mesh::Mesh,
    solvers::{Kind, Log, Method, NEEDS_A_MEAN, Policy, Solver, Usage, Workload},
    space::{Domain, Space, needs_straight_cells},
};
use std::cell::RefCell;

/// Is shown the states that a solve passes through.
pub(crate) type Watcher<'a> = &'a dyn Fn(&Solution) -> Result<()>;

/// One attempt to solve a problem on a mesh.
pub(super) struct Context<'a> {
    pub problem: &'a Problem,
    /// The cells that this process assembles.
    pub domain: &'a Domain,
    pub definitions: Vec<Definition>,
    pub policy: Policy,
    pub timer: &'a Timer,
    pub watcher: Watcher<'a>,
    pub log: Log,
    pub diagnosis: Diagnosis,
    /// What [`Problem::keep_matrices`] asks for, by name.
    pub matrices: RefCell<Vec<(String, Matrix)>>,
    /// Why this attempt was given up for one on cells with straight sides, if it was.
    pub need_for_straight_cells: RefCell<Option<String>>,
}

impl<'a> Context<'a> {
    pub fn new(
        problem: &'a Problem,
        domain: &'a Domain,
        solver: Solver,
        timer: &'a Timer,
        watcher: Watcher<'a>,
    ) -> Result<Self> {
        Ok(Self {
            problem,
            domain,
            policy: Policy::new(solver)?,
            definitions: problem.all_definitions(domain.mesh().space_dimension())?,
            timer,
            watcher,
            log: Log::default(),
            diagnosis: Diagnosis::default(),
            matrices: RefCell::default(),
            need_for_straight_cells: RefCell::default(),
        })
    }

    /// The cells of this process.
    pub fn mesh(&self) -> &'a Mesh {
        self.domain.mesh()
    }

    /// A space on those.
    pub fn space(&self, element: &Element) -> Result<Space> {
        if needs_straight_cells(self.mesh(), element) {
            self.need_for_straight_cells.replace(Some(format!(
                "{element} is not a Piola image of its reference element"
            )));
        }
        Space::on(self.domain, element)
    }

    /// The problem's data on the cells of this process.
    pub fn scope(&self) -> Result<Scope> {
        Scope::with(self.domain, &self.definitions)
    }

    /// For a system that will be solved for this many right-hand sides.
    pub fn usage(&self, loads: usize) -> Usage<'_> {
        Usage {
            policy: &self.policy,
            log: &self.log,
            loads,
        }
    }

    /// The method for one system of some kind in a space. `obstacle` says why it cannot be iterative, if it cannot.
    pub fn method(&self, space: &Space, kind: Kind, obstacle: Option<&str>) -> Result<Method> {
        self.policy
            .method(Workload::in_space(space, kind), obstacle)
    }

    /// Adds to the failure of a weak form's solver its most common cause.
    pub fn advise_mean(&self, error: Error) -> Error {
        match self.log.failed.get() {
            true => error.help(NEEDS_A_MEAN),
            false => error,
        }
    }

    /// The values of a parameter on the whole mesh; for a matrix, the mean of its eigenvalues.
    pub fn range(&self, parameter: &str) -> Result<ValueRange> {
        let scope = self.scope()?;
        ValueRange::everywhere(
            &scope,
            &format!("`{parameter}`"),
            mean_eigenvalue(&scope.graph, &scope.text(parameter)?),
        )
    }

    /// Saves a matrix for the solution, if the user wants them.
    pub fn keep(&self, name: String, matrix: impl FnOnce() -> Matrix) {
        if self.problem.keep_matrices {
            let mut matrices = self.matrices.borrow_mut();
            matrices.retain(|(known, _)| *known != name);
            matrices.push((name, matrix()));
        }
    }
}
