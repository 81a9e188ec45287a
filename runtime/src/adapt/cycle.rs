//! The loop that solves, estimates, marks and refines.

use super::marking::Marking;
use crate::{
    Cell, Element, Error, Result,
    equations::{CurlOperator, Equation, Phase, Problem, SECOND_KIND, Solution, Timer},
    forms::Data,
    mesh::Mesh,
    space::{Domain, Space},
};
use unisolve_compiler::{Trace, check::Smoothness};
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
    pub(crate) estimator: Option<Data>,
}

impl Adapt {
    /// Refines until the next mesh would have more than `max_dofs` degrees of freedom.
    pub fn new(max_dofs: usize) -> Self {
        Self {
            max_dofs,
            tolerance: 0.0,
            marking: None,
            targets: vec![1],
            estimator: None,
        }
    }

    /// Stops earlier, once [`Estimate::total`](crate::Estimate::total) is at most this.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Estimates the square of the error by a sum of integrals in the fields, as [`Solution::indicators`] takes it.
    /// With that, any problem can be adapted.
    pub fn estimator(self, form: &str) -> Self {
        Self {
            estimator: Some(form.into()),
            ..self
        }
    }

    /// By default, `Separate(0.5, 0.3)` for the decoupled method's own estimators, and otherwise `Single(0.5)`.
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
    /// Solves and estimates. `targets` are the eigenvalues to estimate for, if there are any.
    pub(crate) fn solve_and_estimate(
        &self,
        domain: &Domain,
        targets: &[usize],
        timer: &Timer,
    ) -> Result<Solution> {
        self.estimated_element(domain.mesh())?;
        let mut solution;
        if let Equation::Eigen { count, .. } = self.equation {
            solution = self.solve_with_cluster(domain, count, targets, timer)?;
            timer.enter(Phase::Estimate);
            let cluster = cluster(solution.eigenvalues(), targets);
            solution.estimate = Some(solution.estimate_eigenvalues(&cluster, targets)?);
            solution.eigenvalues.truncate(count);
            solution.fields.truncate(count);
        } else {
            solution = self.solve_on(domain, timer)?;
            timer.enter(Phase::Estimate);
            solution.estimate = Some(solution.estimate_decoupled()?);
        }
        Ok(solution)
    }

    /// Finds as many eigenvalues beyond `count` as close the clusters of the `targets`.
    fn solve_with_cluster(
        &self,
        domain: &Domain,
        count: usize,
        targets: &[usize],
        timer: &Timer,
    ) -> Result<Solution> {
        if targets.is_empty() || targets.iter().any(|target| !(1..=count).contains(target)) {
            return Err(Error::new(format!(
                "each target must be the number of an eigenvalue, from 1 to `count` = {count}"
            )));
        }
        let solve = |wanted: usize| {
            let mut problem = self.clone();
            if let Equation::Eigen { count, .. } = &mut problem.equation {
                *count = wanted;
            }
            domain.ranks().recover(problem.solve_on(domain, timer))
        };
        // A coarse mesh may have no eigenvalue beyond those asked for.
        let mut solution = solve(count + 1)?.or_else(|_| solve(count)?)?;
        loop {
            let found = solution.eigenvalues().len();
            let is_open = cluster(solution.eigenvalues(), targets).contains(&(found - 1));
            match (is_open && found < 2 * count + 8)
                .then(|| solve(found + 2))
                .transpose()?
            {
                Some(Ok(more)) => solution = more,
                _ => return Ok(solution),
            }
        }
    }

    /// The element of the field whose degrees of freedom count.
    fn first_element(&self, mesh: &Mesh) -> Result<Element> {
        match &self.equation {
            Equation::DecoupledNedelec => SECOND_KIND.on(mesh),
            Equation::QuadCurl { element, .. }
            | Equation::Maxwell(element)
            | Equation::Brinkman {
                velocity: element, ..
            }
            | Equation::Eigen { element, .. } => Ok(element.clone()),
            Equation::WeakForm(_) | Equation::Residual(_) | Equation::Pencil { .. } => {
                let first = self.unknowns.first().map(|unknown| unknown.element.clone());
                first.ok_or_else(|| Error::new("a weak form needs at least one field"))
            }
        }
    }

    /// The same, if the equation has an estimator.
    fn estimated_element(&self, mesh: &Mesh) -> Result<Element> {
        match &self.equation {
            Equation::DecoupledNedelec if mesh.cell() == Cell::Tetrahedron => SECOND_KIND.on(mesh),
            Equation::Eigen {
                element,
                operator: CurlOperator::QuadCurl,
                ..
            } if mesh.dimension() == 2 && element.smoothness(Trace::Curl) == Smoothness::Full => {
                Ok(element.clone())
            }
            _ => Err(
                Error::new("there is no error estimator for this problem").help(
                    "give one as `estimator`; there is a ready one for quad-curl with the method `decoupled-nedelec` on tetrahedra, \
                 and for quad-curl-eigen with a conforming element in 2D",
                ),
            ),
        }
    }

    /// Solves on ever finer meshes, calls `each` with every solution, and gives the last.
    pub fn adapt(
        &self,
        mesh: &Mesh,
        adapt: &Adapt,
        each: impl FnMut(&Solution) -> Result<()>,
    ) -> Result<Solution> {
        self.adapt_timed(Domain::entire(mesh), adapt, &Timer::default(), each)
    }

    /// The same on the cells of this process, under a timer of the caller's.
    pub(crate) fn adapt_timed(
        &self,
        mut domain: Domain,
        adapt: &Adapt,
        timer: &Timer,
        mut each: impl FnMut(&Solution) -> Result<()>,
    ) -> Result<Solution> {
        let element = match adapt.estimator {
            Some(_) => self.first_element(domain.mesh())?,
            None => self.estimated_element(domain.mesh())?,
        };
        let has_one_indicator =
            adapt.estimator.is_some() || matches!(self.equation, Equation::Eigen { .. });
        let marking = adapt.marking.unwrap_or(if has_one_indicator {
            Marking::Single(0.5)
        } else {
            Marking::Separate(0.5, 0.3)
        });
        marking.check()?;
        if has_one_indicator && !matches!(marking, Marking::Single(_)) {
            return Err(Error::new(
                "eigenvalues and an `estimator` have one indicator, so their marking is `single`",
            ));
        }
        let count_dofs =
            |domain: &Domain| Space::fitted(domain, &element).map(|space| space.owners().total);
        let dofs = count_dofs(&domain)?;
        if dofs > adapt.max_dofs {
            return Err(Error::new(format!(
                "the first mesh has {dofs} degrees of freedom, which is more than max_dofs = {}",
                adapt.max_dofs
            )));
        }

        loop {
            let mut solution = match &adapt.estimator {
                Some(estimator) => {
                    let mut solution = self.solve_on(&domain, timer)?;
                    timer.enter(Phase::Estimate);
                    solution.estimate = Some(solution.estimate_by(estimator)?);
                    solution
                }
                None => self.solve_and_estimate(&domain, &adapt.targets, timer)?,
            };
            solution.seconds = timer.take_seconds();
            each(&solution)?;
            let estimate = solution.estimate().expect("it was estimated");
            if estimate.total <= adapt.tolerance {
                return Ok(solution);
            }
            timer.enter(Phase::Mesh);
            let marked = marking.mark(estimate, domain.ranks());
            domain = domain.bisected(&marked)?;
            if domain.ranks().all(marked.is_empty()) || count_dofs(&domain)? > adapt.max_dofs {
                return Ok(solution);
            }
        }
    }
}

/// The positions of the eigenvalues that small gaps join to one of the `targets`, which count from 1.
fn cluster(values: &[f64], targets: &[usize]) -> Vec<usize> {
    let are_joined = |from: usize, to: usize| {
        let mut pairs = values[from.min(to)..=from.max(to)].windows(2);
        pairs.all(|pair| pair[1] - pair[0] <= CLUSTER_GAP * pair[1])
    };
    let is_member = |&k: &usize| targets.iter().any(|target| are_joined(k, target - 1));
    (0..values.len()).filter(is_member).collect()
}
