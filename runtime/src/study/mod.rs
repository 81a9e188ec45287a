//! Problem files.

mod equation;
mod meshes;
mod options;

use crate::{
    Adapt, Error, Mesh, Point, Problem, Result, Solution, cluster::World, equations::Equation,
};
use meshes::Meshes;
use std::{path::Path, sync::Arc, time::Instant};
use unisolve_compiler::text::{Place, Source, Table};
use unisolve_elements::prelude::*;

#[rustfmt::skip]
const KEYS: [&str; 18] = [
    "title", "equation", "element", "degree", "method", "pressure", "count", "mesh", "fields", "forms", "parameters",
    "define", "source", "exact", "boundary", "solver", "adapt", "output",
];

/// A problem file: a problem, and the meshes to solve it on.
#[derive(Debug)]
pub struct Study {
    name: String,
    title: Option<String>,
    problem: Problem,
    meshes: Meshes,
    adapt: Option<Adapt>,
    /// The eigenvalues to estimate for, if estimators are wanted on meshes that are not adapted.
    estimated: Option<Vec<usize>>,
    points: Vec<(Point, Place)>,
    world: Option<World>,
}

impl Study {
    /// Reads a problem file, with the mesh and the specs that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().to_string_lossy());
        let root = Table::parse(&Source::read(path, &name)?)?;
        let directory = path.parent().unwrap_or(path);
        root.allow(&KEYS)?.require("equation")?;
        let meshes = Meshes::read(root.require("mesh")?.table()?, directory)?;
        let mut problem = equation::read(&root, directory, meshes.cell())?;
        problem.solver = root.read("solver", options::solver)?.unwrap_or_default();
        let adapt = root.read("adapt", |item| options::adapt(item, &problem))?;
        if adapt.is_some() && meshes.count() > 1 {
            return Err(root
                .require("adapt")?
                .key_place
                .error("[adapt] starts from one mesh, but [mesh] lists several"));
        }
        let output = root
            .read("output", |item| {
                options::output(item, meshes.cell().dimension())
            })?
            .unwrap_or_default();
        problem.keep_matrices = output.matrices;
        let title = root.read("title", |item| Ok(item.text()?.to_owned()))?;
        Ok(Self {
            name: name.into_owned(),
            title,
            problem,
            meshes,
            adapt,
            estimated: output.estimated,
            points: output.points,
            world: None,
        })
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Solves on each mesh in turn, or adaptively, and calls `each` with every solution.
    pub fn solve(&self, mut each: impl FnMut(&Solution) -> Result<()>) -> Result<()> {
        // A fault that has no line of its own is still one of this file.
        let in_file = |error: Error| {
            if error.has_place() {
                error
            } else {
                error.within(&self.name)
            }
        };
        for number in 0..self.meshes.count() {
            self.problem
                .progress
                .iter()
                .for_each(|report| report("mesh"));
            let start = Instant::now();
            let mesh = self.meshes.build(number).map_err(in_file)?;
            self.check_points(&mesh)?;
            let mesh = self.world.map_or(mesh.clone(), |world| mesh.share(world));
            let seconds = start.elapsed().as_secs_f64();
            if let Some(adapt) = &self.adapt {
                return self
                    .problem
                    .adapt(&mesh, adapt, each)
                    .map(drop)
                    .map_err(in_file);
            }
            let solved = self.estimated.as_ref().map_or_else(
                || self.problem.solve(&mesh),
                |targets| self.problem.solve_and_estimate(&mesh, targets),
            );
            let mut solution = solved.map_err(in_file)?;
            solution.seconds.insert(0, ("mesh", seconds));
            each(&solution)?;
        }
        Ok(())
    }

    fn check_points(&self, mesh: &Mesh) -> Result<()> {
        self.points.iter().try_for_each(|(point, place)| {
            mesh.locate(*point)
                .map(drop)
                .ok_or_else(|| place.error("this point is outside the mesh"))
        })
    }
}

/// These serve the command line, and are no promise to users.
#[doc(hidden)]
impl Study {
    /// The file's `title`.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// What the mesh file has that the solve leaves out.
    pub fn warnings(&self) -> &[String] {
        &self.meshes.warnings
    }

    /// What tells the meshes apart, `n` or `refine`, and its value for each; `None` if they are adapted.
    pub fn levels(&self) -> Option<(&'static str, &[usize])> {
        self.adapt.is_none().then(|| self.meshes.levels())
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

    /// Has the ranks share the work. One rank alone solves without PETSc what ranks cannot share.
    pub fn distribute(&mut self, world: World) -> Result<()> {
        let obstacle = match self.problem.equation {
            Equation::Eigen { .. } => "an eigenvalue problem",
            Equation::WeakForm(_) => "a weak form",
            _ if self.adapt.is_some() => "[adapt]",
            _ if self.estimated.is_some() => "`estimators`",
            _ if self.problem.keep_matrices => "`matrices`",
            _ => "",
        };
        if !obstacle.is_empty() && world.size() > 1 {
            let error = Error::new(format!("{obstacle} cannot be shared between ranks"));
            return Err(error.help("start it without mpirun").within(&self.name));
        }
        self.world = obstacle.is_empty().then_some(world);
        Ok(())
    }

    /// Has `report` called with the name of each phase as it starts.
    pub fn on_phase(&mut self, report: impl Fn(&str) + Send + Sync + 'static) {
        self.problem.progress = Some(Arc::new(report));
    }
}
