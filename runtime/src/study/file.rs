//! A problem file as a whole, and the solves that it asks for.

use super::{
    equation,
    meshes::{Levels, Meshes},
    options,
};
use crate::{
    Cell, Error, Result,
    adapt::Adapt,
    cluster::{Ranks, World},
    equations::{Checkpoint, Listener, Phase, Problem, Solution, Step, Timer},
    mesh::{Mesh, Shape, geometry::Point},
    space::Domain,
};
use std::{cell::RefCell, collections::BTreeMap, path::Path, sync::Arc};
use unisolve_compiler::text::{Place, Source, Table};
use unisolve_elements::prelude::*;

#[rustfmt::skip]
const KEYS: [&str; 22] = [
    "title", "equation", "element", "degree", "method", "pressure", "count", "mesh", "fields", "forms", "parameters",
    "define", "source", "exact", "boundary", "solver", "adapt", "output", "shift", "time", "initial", "continuation",
];

/// Unless the file says otherwise, no more steps in time than this are saved.
const MAX_FRAMES: usize = 1000;

/// A problem, and the meshes to solve it on: what a problem file describes.
pub struct Study {
    name: String,
    title: Option<String>,
    problem: Problem,
    meshes: Meshes,
    adapt: Option<Adapt>,
    /// The eigenvalues to estimate for, if estimators are wanted on meshes that are not adapted.
    estimated: Option<Vec<usize>>,
    points: Vec<(Point, Place)>,
    /// The steps in time between two that are saved.
    every: Option<usize>,
    /// Where the run on each mesh goes on from.
    checkpoints: BTreeMap<usize, Checkpoint>,

    listener: Option<Listener>,
}

impl Study {
    /// The study of a problem on a built-in shape, for each `n` that [`Shape::mesh`] is to be given.
    pub fn on_shape(problem: Problem, shape: Shape, cell: Cell, n: &[usize]) -> Result<Self> {
        Ok(Self::new(problem, Meshes::of_shape(shape, cell, n)?))
    }

    /// The same on a mesh, for each number of uniform refinements.
    pub fn on_mesh(problem: Problem, mesh: &Mesh, refine: &[usize]) -> Result<Self> {
        Ok(Self::new(problem, Meshes::refining(mesh, refine)?))
    }

    fn new(problem: Problem, meshes: Meshes) -> Self {
        Self {
            name: "the study".to_owned(),
            title: None,
            problem,
            meshes,
            adapt: None,
            estimated: None,
            points: Vec::new(),
            every: None,
            checkpoints: BTreeMap::new(),

            listener: None,
        }
    }
    /// Reads a problem file, with the mesh and the specs that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::of_table(
            &Table::parse(&Source::read(path, &path.to_string_lossy())?)?,
            path,
            Ranks::Alone,
        )
    }

    /// The same for ranks that share the work. Unlike [`Self::distribute`], it has none keep the whole mesh.
    pub fn read_shared(path: impl AsRef<Path>, world: World) -> Result<Self> {
        let path = path.as_ref();
        let root = Table::parse(&Source::read(path, &path.to_string_lossy())?)?;
        let ranks = if world.size() == 1 {
            Ranks::Alone
        } else {
            Ranks::Shared(world)
        };
        let mut study = Self::of_table(&root, path, ranks)?;
        study.distribute(world).map(|()| study)
    }

    fn of_table(root: &Table, path: &Path, ranks: Ranks) -> Result<Self> {
        let directory = path.parent().unwrap_or(path);
        root.allow(&KEYS)?.require("equation")?;
        let meshes = Meshes::read(root.require("mesh")?.table()?, directory, ranks)?;
        let mut problem = equation::read(root, directory, meshes.cell())?;
        problem.solver = root.read("solver", options::solver)?.unwrap_or_default();
        let adapt = root.read("adapt", |item| options::adapt(item, &problem))?;
        if adapt.is_some() && meshes.count() > 1 {
            return Err(root
                .require("adapt")?
                .key_place
                .error("[adapt] starts from one mesh, but [mesh] lists several"));
        }
        if let Some(time) = root.get("time").filter(|_| adapt.is_some()) {
            return Err(time
                .key_place
                .error("a run in time keeps its mesh, so it takes no [adapt]"));
        }
        let output = root
            .read("output", |item| {
                options::output(item, &problem, meshes.space_dimension())
            })?
            .unwrap_or_default();
        problem.keep_matrices = output.matrices;
        problem.integrals = output.integrals;
        problem.derived = output.derived;
        let title = root.read("title", |item| Ok(item.text()?.to_owned()))?;
        Ok(Self {
            name: path.to_string_lossy().into_owned(),
            title,
            adapt,
            estimated: output.estimated,
            points: output.points,
            every: output.every,
            ..Self::new(problem, meshes)
        })
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Solves on each mesh in turn, or adaptively, and calls `each` with every solution.
    pub fn solve(&self, each: impl FnMut(&Solution) -> Result<()>) -> Result<()> {
        self.solve_and_watch(each, |_| Ok(()))
    }

    /// The same, and shows `watch` the states on the way to each solution, as [`Problem::solve_and_watch`] does.
    pub fn solve_and_watch(
        &self,
        mut each: impl FnMut(&Solution) -> Result<()>,
        watch: impl FnMut(&Solution) -> Result<()>,
    ) -> Result<()> {
        let watch = RefCell::new(watch);
        // A fault that has no line of its own is still one of this file.
        let in_file = |error: Error| {
            if error.has_place() {
                error
            } else {
                error.within(&self.name)
            }
        };
        let timer = Timer::new(self.listener.clone());
        for number in 0..self.meshes.count() {
            timer.enter(Phase::Mesh);
            let domain = self.meshes.build(number).map_err(in_file)?;
            self.check_points(&domain)?;
            if let Some(adapt) = &self.adapt {
                let last = self.problem.adapt_timed(domain, adapt, &timer, each);
                return last.map(drop).map_err(in_file);
            }
            let outcome = match &self.estimated {
                Some(targets) => self.problem.solve_and_estimate(&domain, targets, &timer),
                None => {
                    let mut problem = self.problem.clone();
                    problem.checkpoint = self.checkpoints.get(&number).cloned();
                    problem.solve_watched(&domain, &timer, &|state| watch.borrow_mut()(state))
                }
            };
            let mut solution = outcome.map_err(in_file)?;
            solution.seconds = timer.take_seconds();
            each(&solution)?;
        }
        Ok(())
    }

    fn check_points(&self, domain: &Domain) -> Result<()> {
        self.points.iter().try_for_each(|(point, place)| {
            domain
                .locate(*point)
                .map(drop)
                .ok_or_else(|| place.error("this point is outside the mesh"))
        })
    }

    /// Has the run in time on one mesh, counted from 0, go on from a checkpoint.
    pub fn resume(&mut self, mesh: usize, checkpoint: Checkpoint) {
        self.checkpoints.insert(mesh, checkpoint);
    }

    /// Whether the file wants a step in time saved.
    pub fn saves(&self, step: Step) -> bool {
        let every = self.every.unwrap_or(step.count.div_ceil(MAX_FRAMES));
        step.number.is_multiple_of(every) || step.number == step.count
    }

    /// Whether the problem has a `[time]`.
    pub fn has_time(&self) -> bool {
        self.problem.time.is_some()
    }

    /// The file's `title`.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// What the mesh file has that the solve leaves out.
    pub fn warnings(&self) -> &[String] {
        &self.meshes.warnings
    }

    /// What tells its meshes apart.
    pub fn levels(&self) -> Levels<'_> {
        match self.adapt {
            Some(_) => Levels::Adapted,
            None => self.meshes.levels(),
        }
    }

    /// The estimate at which an adaptive loop is meant to stop.
    pub fn tolerance(&self) -> Option<f64> {
        self.adapt
            .as_ref()
            .map(|adapt| adapt.tolerance)
            .filter(|&tolerance| tolerance > 0.0)
    }

    /// The points at which values are wanted.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.points.iter().map(|(point, _)| *point)
    }

    /// Has the ranks share the work. One rank alone solves without PETSc if it keeps `matrices`, which ranks cannot
    /// share, or has a `[time]`, so that its checkpoints are those of a plain run.
    pub fn distribute(&mut self, world: World) -> Result<()> {
        if world.size() == 1 && (self.problem.keep_matrices || self.has_time()) {
            return Ok(());
        }
        if self.problem.keep_matrices {
            let error = Error::new("`matrices` cannot be shared between ranks");
            return Err(error.help("start it without mpirun").within(&self.name));
        }
        self.meshes
            .distribute(world)
            .map_err(|error| error.within(&self.name))
    }

    /// Has `report` called with each phase as it starts.
    pub fn on_phase(&mut self, report: impl Fn(Phase) + Send + Sync + 'static) {
        self.listener = Some(Arc::new(report));
    }
}

impl std::fmt::Debug for Study {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Study")
            .field("name", &self.name)
            .field("problem", &self.problem)
            .field("meshes", &self.meshes)
            .finish_non_exhaustive()
    }
}
