//! Error estimators, and the loop that solves, estimates, marks and refines.

mod estimators;
mod marking;

pub use estimators::Estimate;
pub use marking::Marking;

use crate::{
    Error, Mesh, Problem, Result, Solution, Space, equations::Equation,
    solvers::auxiliary::standard,
};
use std::time::Instant;
use unisolve_elements::prelude::*;

/// Eigenvalues this close, relatively, are refined for together, since a mesh may mix or swap their eigenfunctions.
const CLUSTER_GAP: f64 = 0.05;

/// When an adaptive loop stops, and how it marks.
#[derive(Clone, Debug)]
#[must_use]
pub struct Adapt {
    pub(crate) max_dofs: usize,
    pub(crate) tolerance: f64,
    pub(crate) marking: Option<Marking>,
    pub(crate) targets: Vec<usize>,
}

impl Adapt {
    /// Refines until the next mesh would have more than `max_dofs` degrees of freedom.
    pub fn new(max_dofs: usize) -> Self {
        Self {
            max_dofs,
            tolerance: 0.0,
            marking: None,
            targets: vec![1],
        }
    }

    /// Stops earlier, once [`Estimate::total`] is at most this.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// By default, `Separate(0.5, 0.3)` for the decoupled method and `Single(0.5)` for eigenvalues.
    pub fn marking(self, marking: Marking) -> Self {
        Self {
            marking: Some(marking),
            ..self
        }
    }

    /// The eigenvalues to refine for, counted from 1; by default the first.
    pub fn targets(self, targets: &[usize]) -> Self {
        Self {
            targets: targets.to_vec(),
            ..self
        }
    }
}

impl Problem {
    /// Solves and estimates. For eigenvalues, as many more are computed as close the clusters of the `targets`.
    pub(crate) fn solve_and_estimate(&self, mesh: &Mesh, targets: &[usize]) -> Result<Solution> {
        let element = self.estimated_element(mesh)?;
        let Equation::Eigen { count, .. } = self.equation else {
            return timed(self.solve(mesh)?, |solution| solution.estimate_decoupled());
        };
        if targets.is_empty() || targets.iter().any(|target| !(1..=count).contains(target)) {
            return Err(Error::new(format!(
                "each target must be the number of an eigenvalue, from 1 to `count` = {count}"
            )));
        }
        let solve = |count| {
            Self {
                equation: Equation::Eigen {
                    element: element.clone(),
                    fourth_order: true,
                    count,
                },
                ..self.clone()
            }
            .solve(mesh)
        };
        // A coarse mesh may have no eigenvalue beyond those asked for.
        let mut solution = solve(count + 1).or_else(|_| solve(count))?;
        let cluster = loop {
            let values = solution.eigenvalues();
            let joined = |from: usize, to: usize| {
                values[from.min(to)..=from.max(to)]
                    .windows(2)
                    .all(|pair| pair[1] - pair[0] <= CLUSTER_GAP * pair[1])
            };
            let cluster: Vec<usize> = (0..values.len())
                .filter(|&k| targets.iter().any(|target| joined(k, target - 1)))
                .collect();
            let is_open = cluster.contains(&(values.len() - 1)) && values.len() < 2 * count + 8;
            match is_open.then(|| solve(values.len() + 2)) {
                Some(Ok(more)) => solution = more,
                _ => break cluster,
            }
        };
        solution = timed(solution, |solution| {
            solution.estimate_eigenvalues(&cluster, targets)
        })?;
        solution.eigenvalues.truncate(count);
        solution.fields.truncate(count);
        Ok(solution)
    }

    /// The element of the field whose degrees of freedom count, if the equation has an estimator.
    fn estimated_element(&self, mesh: &Mesh) -> Result<crate::Element> {
        use unisolve_compiler::{Trace, check::Smoothness};
        match &self.equation {
            Equation::DecoupledNedelec if mesh.cell() == crate::Cell::Tetrahedron => standard(mesh, "nedelec-second-kind", 1),
            Equation::Eigen { element, fourth_order: true, .. } if mesh.dimension() == 2 && element.smoothness(Trace::Curl) == Smoothness::Full => Ok(element.clone()),
            _ => Err(Error::new("there is no error estimator for this problem")
                .help("there is one for quad-curl with the method `decoupled-nedelec` on tetrahedra, and for quad-curl-eigen with a conforming element in 2D")),
        }
    }

    /// Solves on ever finer meshes, calls `each` with every solution, and gives the last.
    pub fn adapt(
        &self,
        mesh: &Mesh,
        adapt: &Adapt,
        mut each: impl FnMut(&Solution) -> Result<()>,
    ) -> Result<Solution> {
        let element = self.estimated_element(mesh)?;
        let is_eigen = matches!(self.equation, Equation::Eigen { .. });
        let marking = adapt.marking.unwrap_or(if is_eigen {
            Marking::Single(0.5)
        } else {
            Marking::Separate(0.5, 0.3)
        });
        marking.check()?;
        if is_eigen && !matches!(marking, Marking::Single(_)) {
            return Err(Error::new(
                "eigenvalues have one indicator, so their marking is `single`",
            ));
        }
        let dofs = Space::new(mesh, &element)?.dofs();
        if dofs > adapt.max_dofs {
            return Err(Error::new(format!(
                "the first mesh has {dofs} degrees of freedom, which is more than max_dofs = {}",
                adapt.max_dofs
            )));
        }
        let mut mesh = mesh.clone();
        let mut refining = None;
        loop {
            let mut solution = self.solve_and_estimate(&mesh, &adapt.targets)?;
            solution
                .seconds
                .extend(refining.map(|seconds| ("mesh", seconds)));
            each(&solution)?;
            let estimate = solution.estimate.as_ref().expect("it was estimated");
            let start = Instant::now();
            if estimate.total <= adapt.tolerance {
                return Ok(solution);
            }
            let marked = marking.mark(estimate);
            mesh = mesh.bisect(&marked)?;
            if marked.is_empty() || Space::new(&mesh, &element)?.dofs() > adapt.max_dofs {
                return Ok(solution);
            }
            refining = Some(start.elapsed().as_secs_f64());
        }
    }
}

fn timed(
    mut solution: Solution,
    estimate: impl FnOnce(&Solution) -> Result<Estimate>,
) -> Result<Solution> {
    solution
        .problem
        .progress
        .iter()
        .for_each(|report| report("estimate"));
    let start = Instant::now();
    solution.estimate = Some(estimate(&solution)?);
    solution
        .seconds
        .push(("estimate", start.elapsed().as_secs_f64()));
    Ok(solution)
}

impl Solution {
    /// The error estimate, if this comes from an adaptive loop or from a problem file that asks for estimators.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
    }
}
