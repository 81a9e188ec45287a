//! The state of one solve, and the steps that all equations share.

use super::{
    Equation, Problem, Solution, brinkman, conditioning::Conditioning, curl, eigen, maxwell,
    nedelec, solution::Measured, weak_form,
};
use crate::{
    Error, Function, Matrix, Mesh, Result, Solver, Space,
    algebra::Rows,
    assembly::{Block, Patch, ValueRange, blocks, loads, products},
    expr::{Definition, Role, Scalar, Scope},
    solvers::{Log, System},
    space::Constraints,
};
use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    time::Instant,
};
use unisolve_elements::prelude::*;

/// In 3D, iteration wins from about this many unknowns: for elements with up to 20 degrees of freedom, and for larger
/// ones, which take more iterations. In 2D, factorisation wins at every size that fits.
const ITERATE_FROM: [usize; 2] = [40_000, 100_000];
/// Up to this many, a factorisation is worth trying when the iteration that we chose has failed.
const FALL_BACK_UP_TO: usize = 500_000;

/// A solution that rounding may have changed by the first of these shares gets a warning if its data or cells are
/// the cause. From the second it gets one in any case, and with such a cause it is refused.
const UNCERTAIN: f64 = 1e-5;
const UNRELIABLE: f64 = 1e-3;

/// Adds up the time of each phase.
pub(crate) struct Clock {
    pub seconds: Vec<(&'static str, f64)>,
    current: (&'static str, Instant),
}

impl Clock {
    pub fn switch(&mut self, next: &'static str) {
        let (phase, start) = std::mem::replace(&mut self.current, (next, Instant::now()));
        match self.seconds.iter_mut().find(|entry| entry.0 == phase) {
            Some(entry) => entry.1 += start.elapsed().as_secs_f64(),
            None => self.seconds.push((phase, start.elapsed().as_secs_f64())),
        }
    }
}

pub(super) struct Run<'a> {
    pub problem: &'a Problem,
    /// The whole mesh, on which spaces are made and constrained.
    pub mesh: &'a Mesh,
    /// The cells that this rank assembles.
    pub part: &'a Mesh,
    pub solver: Solver,
    pub definitions: Vec<Definition>,
    pub log: Log,
    pub matrices: RefCell<Vec<(String, Matrix)>>,
    warnings: RefCell<Vec<String>>,
    conditioning: Cell<Conditioning>,
    clock: RefCell<Clock>,
    /// The unknowns of the largest system for which we chose to iterate.
    iterated: Cell<Option<usize>>,
}

/// One weak form: its loads are assembled, and its blocks wait to be.
pub(super) struct Stage {
    pub scope: Scope,
    pub system: System,
    pub blocks: BTreeMap<[usize; 2], Block>,
}

impl Stage {
    pub fn assemble(&mut self, keys: &[[usize; 2]]) -> Result<()> {
        keys.iter().try_for_each(|key| {
            let missing = || Error::new("the system is singular: all its coefficients are zero");
            self.system
                .insert(*key, self.blocks.get(key).ok_or_else(missing)?)
        })
    }

    pub fn functions(&self, unknowns: &[Vec<f64>]) -> Result<Vec<Function>> {
        self.system
            .fields
            .iter()
            .zip(unknowns)
            .map(|(field, x)| field.expand(x))
            .collect()
    }
}

impl<'a> Run<'a> {
    pub fn new(problem: &'a Problem, part: &'a Mesh, solver: Solver) -> Result<Self> {
        let mesh = part.whole();
        let clock = RefCell::new(Clock {
            seconds: Vec::new(),
            current: ("assembly", Instant::now()),
        });
        let definitions = problem.all_definitions(mesh.dimension())?;
        Ok(Self {
            problem,
            mesh,
            part,
            solver,
            definitions,
            log: Log::default(),
            matrices: Default::default(),
            warnings: Default::default(),
            conditioning: Default::default(),
            clock,
            iterated: Cell::new(None),
        })
    }

    pub fn solve(&mut self) -> Result<Solution> {
        self.phase("assembly");
        self.check_data()?;
        let outcome = match &self.problem.equation {
            Equation::QuadCurl { element, decoupled } => curl::quad_curl(self, element, *decoupled),
            Equation::Maxwell(element) => maxwell::solve(self, element),
            Equation::DecoupledNedelec => nedelec::solve(self),
            Equation::Brinkman { velocity, pressure } => {
                brinkman::solve(self, velocity, pressure.as_ref())
            }
            Equation::Eigen {
                element,
                fourth_order,
                count,
            } => eigen::solve(self, element, *fourth_order, *count),
            Equation::WeakForm(bilinear) => weak_form::solve(self, bilinear),
        };
        let mut solution = outcome.map_err(|error| self.explain(error))?;
        self.check_rounding()?;
        solution.warnings = self.warnings.take();
        self.clock.borrow_mut().switch("");
        solution.seconds = self.clock.borrow().seconds.clone();
        solution.solves = self.log.solves.take();
        solution.matrices = self.matrices.take();
        Ok(solution)
    }

    pub fn warn(&self, warning: String) {
        self.warnings.borrow_mut().push(warning);
    }

    /// Adds to the failure of a solve what may have caused it.
    fn explain(&self, error: Error) -> Error {
        if !self.log.failed.get() {
            return error;
        }
        let error = match self.conditioning.get().cause(self.mesh) {
            Some(cause) => {
                error.within(format!("{cause}, so rounding may have defeated the solver"))
            }
            None => error,
        };
        self.warnings.take().into_iter().fold(error, Error::help)
    }

    /// Warns of what rounding has done to the solution, or refuses it.
    fn check_rounding(&self) -> Result<()> {
        let uncertainty = self.log.uncertainty.get();
        let miss = self.log.miss.get();
        if uncertainty < UNCERTAIN && miss.is_none() {
            return Ok(());
        }
        let cause = self.conditioning.get().cause(self.mesh);
        let because = cause
            .as_ref()
            .map_or(String::new(), |cause| format!(", since {cause}"));
        if let Some(miss) = miss {
            self.warn(format!(
                "the {} solve did not converge to its tolerance of {:.0e}: rounding stopped the relative residual at {:.1e}{because}",
                miss.system, miss.tolerance, miss.residual
            ));
        }
        let finding = format!(
            "the system is ill-conditioned{because}: rounding may leave a relative error of {uncertainty:.0e}"
        );
        match cause {
            Some(_) if uncertainty >= UNRELIABLE => return Err(Error::new(finding)),
            Some(_) if uncertainty >= UNCERTAIN => self.warn(finding),
            None if uncertainty >= UNRELIABLE => self.warn(finding),
            _ => {}
        }
        Ok(())
    }

    /// The values of a parameter on the whole mesh.
    pub fn range(&self, scope: &Scope, parameter: &str) -> Result<ValueRange> {
        ValueRange::everywhere(scope, &format!("`{parameter}`"), scope.form(parameter)?)
    }

    fn check_data(&self) -> Result<()> {
        let Some(built_in) = self.problem.equation.built_in() else {
            return Ok(());
        };
        if self.mesh.dimension() == 1 {
            return Err(Error::new("this equation needs a mesh in 2D or 3D"));
        }
        let scope = Scope::with(self.part, &self.definitions)?;
        scope.check_definitions()?;
        let place = |name: &str| {
            self.definitions
                .iter()
                .find(|definition| definition.name == name)
                .and_then(|definition| definition.data.place())
        };
        // The first parameter multiplies the highest derivatives.
        let leading = built_in.parameters[0].0;
        let ranges = ValueRange::on_cells(
            &scope,
            &format!("`{leading}`"),
            scope.form(leading)?,
            &Patch::all_cells(self.part),
        )?;
        if let Some(cell) = ranges
            .into_iter()
            .position(ValueRange::is_negative_somewhere)
        {
            return Err(Error::new(format!(
                "`{leading}` must not be negative, as it is in cell {}",
                self.part.tag(cell)
            ))
            .near(place(leading)));
        }
        let has_values = self
            .problem
            .boundaries
            .iter()
            .any(|boundary| !boundary.values.is_empty());
        let has_source = built_in
            .sources()
            .iter()
            .any(|source| self.problem.is_set(source));
        if built_in.load.is_some() && !(has_values || has_source || self.problem.has_exact("u")) {
            return Err(
                Error::new("nothing drives this problem, so its solution is zero")
                    .help("give an exact solution, a source, or boundary values"),
            );
        }
        Ok(())
    }

    pub fn phase(&self, name: &'static str) {
        self.clock.borrow_mut().switch(name);
        self.problem.progress.iter().for_each(|report| report(name));
    }

    /// Refuses a request to iterate, for the given reason.
    pub fn require_direct(&self, reason: &str) -> Result<()> {
        if self.solver.iterative == Some(true) {
            return Err(
                Error::new(format!("there is no iterative solver for {reason}"))
                    .help("use the direct solver"),
            );
        }
        Ok(())
    }

    /// Whether to iterate on a system in this space. `obstacle` says why that is not possible, if it is not.
    pub fn iterates(&self, space: &Space, obstacle: Option<&str>) -> Result<bool> {
        let unknowns = space.dofs();
        let threshold = ITERATE_FROM[usize::from(space.element().dofs() > 20)];
        match (self.solver.iterative, obstacle) {
            (_, Some(reason)) => self.require_direct(reason).map(|()| false),
            (Some(choice), None) => Ok(choice),
            (None, None) if self.mesh.dimension() == 3 && unknowns >= threshold => {
                self.iterated.set(self.iterated.get().max(Some(unknowns)));
                Ok(true)
            }
            (None, None) => Ok(false),
        }
    }

    pub fn may_fall_back(&self) -> bool {
        self.log.failed.get()
            && self
                .iterated
                .get()
                .is_some_and(|unknowns| unknowns <= FALL_BACK_UP_TO)
    }

    /// A scope with the problem's data, and the unknowns u and p in `spaces` with their test functions.
    pub fn scope(&self, spaces: &[&Space]) -> Result<Scope> {
        self.scope_with(spaces, &[])
    }

    fn scope_with(&self, spaces: &[&Space], known: &[(&str, &Function)]) -> Result<Scope> {
        let mut scope = Scope::with(
            spaces.first().map_or(self.mesh, |space| space.mesh()),
            &self.definitions,
        )?;
        for (field, (space, [trial, test])) in
            spaces.iter().zip([["u", "v"], ["p", "q"]]).enumerate()
        {
            scope.bind(trial, space, Role::Trial(field))?;
            scope.bind(test, space, Role::Test(field))?;
        }
        known.iter().try_for_each(|(name, function)| {
            scope
                .bind(name, function.space(), Role::Known((*function).clone()))
                .map(drop)
        })?;
        Ok(scope)
    }

    /// Prepares a weak form. Its matrices are kept under `label`, if that is given and they are wanted.
    pub fn stage(
        &self,
        label: Option<&str>,
        scope: Scope,
        fields: Vec<Constraints>,
        [bilinear, linear]: [(Scalar, &str); 2],
    ) -> Result<Stage> {
        let blocks = blocks(&scope, bilinear.1, bilinear.0)?;
        let terms = products(&scope, bilinear.1, bilinear.0)?;
        self.conditioning
            .set(self.conditioning.get().with(&scope, bilinear.1, &terms)?);
        self.phase("load");
        let loads = loads(&scope, linear.1, linear.0)?;
        self.phase("assembly");
        let names: Vec<&str> = scope
            .symbols
            .iter()
            .filter(|symbol| matches!(symbol.role, Role::Trial(_)))
            .map(|symbol| symbol.name.as_str())
            .collect();
        if let Some(label) = label.filter(|_| self.problem.keep_matrices) {
            let mut whole = System::new(&names, fields.clone(), &loads);
            blocks
                .iter()
                .try_for_each(|(key, block)| whole.insert(*key, block))?;
            let mut column = Rows::default();
            whole
                .loads
                .iter()
                .flatten()
                .for_each(|&value| column.push([(0, value)]));
            self.matrices.borrow_mut().extend([
                (format!("{label}matrix"), whole.matrix()),
                (format!("{label}load"), Rows::stack(1, vec![column])),
            ]);
        }
        Ok(Stage {
            system: System::new(&names, fields, &loads),
            blocks,
            scope,
        })
    }

    /// The same on this rank's part, for the texts of a built-in equation in the fields and in `known` functions.
    pub fn built_in_stage(
        &self,
        label: Option<&str>,
        (fields, known): (Vec<Constraints>, &[(&str, &Function)]),
        [bilinear, linear]: [&str; 2],
    ) -> Result<Stage> {
        let fields = fields
            .into_iter()
            .map(|field| field.on(self.part))
            .collect::<Result<Vec<_>>>()?;
        let scope = self.scope_with(
            &fields.iter().map(|field| &field.space).collect::<Vec<_>>(),
            known,
        )?;
        let forms = [
            (scope.form(bilinear)?, "a coefficient"),
            (scope.form(linear)?, "the load"),
        ];
        self.stage(label, scope, fields, forms)
    }

    /// The solution with these fields, the first of which counts, and its errors in a built-in equation's norms.
    pub fn finish(&self, fields: Vec<(&str, Function)>) -> Result<Solution> {
        self.finish_with_open(fields, None)
    }

    /// The same, where the equations determine the field `open` only up to a constant.
    pub fn finish_with_open(
        &self,
        fields: Vec<(&str, Function)>,
        open: Option<&str>,
    ) -> Result<Solution> {
        let mut solution = Solution::new(self.problem, self.definitions.clone(), fields);
        if let Some(built_in) = self
            .problem
            .equation
            .built_in()
            .filter(|_| self.problem.has_exact("u"))
        {
            self.phase("errors");
            let exact = |field: &str| {
                if field == "phi" {
                    "curl(u_exact)".to_owned()
                } else {
                    format!("{field}_exact")
                }
            };
            solution.measure(
                built_in
                    .norms
                    .iter()
                    .map(|&(name, field, quantity)| Measured {
                        name: name.to_owned(),
                        field: field.to_owned(),
                        exact: exact(field),
                        quantity,
                        up_to_constant: open == Some(field),
                    }),
            )?;
        }
        Ok(solution)
    }
}
