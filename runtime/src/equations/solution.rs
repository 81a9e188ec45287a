//! What a solve gives, and the questions that can be put to it.

use super::{
    checkpoint::{Checkpoint, History},
    problem::Problem,
    time::Step,
};
use crate::{
    Error, Result,
    algebra::Matrix,
    assembly::{integral_of, integrals, integrate_on_cells},
    forms::{Data, Definition, Scope},
    mesh::Mesh,
    solvers::Solve,
    space::{Domain, Function, Space},
};
use std::fmt;
use unisolve_compiler::text::names;
use unisolve_elements::prelude::*;

/// The error in one norm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Norm {
    /// The norm, such as `l2` or `grad_curl`.
    pub name: String,
    /// The error.
    pub absolute: f64,
    /// The error over the norm of the exact solution, unless that is zero.
    pub relative: Option<f64>,
}

/// An estimate of the error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// For an estimator of your own, the root of its sum. For the decoupled method, the root of Σ h² η₁² + η₂², which estimates the error of grad φ. For eigenvalues,
    /// the largest (η₁ + (λ + 1) η₃)² among the targets, which bounds their errors up to a constant.
    pub total: f64,
    /// The estimators that it is made of, by name.
    pub parts: Vec<(&'static str, f64)>,
    /// The total over the error that it estimates, if that is known.
    pub effectivity: Option<f64>,
    /// The squares for each cell, and zero for a ghost: the one or two that are marked on, then any others.
    pub(crate) indicators: Vec<(&'static str, Vec<f64>)>,
}

/// The solution of a problem on one mesh.
#[derive(Clone)]
pub struct Solution {
    pub(crate) problem: Problem,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) fields: Vec<(String, Function)>,
    /// For each eigenfunction, a field with the same curl that can be differentiated without cancellation.
    pub(crate) representatives: Vec<Function>,
    pub(crate) eigenvalues: Vec<f64>,
    pub(crate) harmonic_fields: usize,
    pub(crate) divergence: Option<f64>,
    pub(crate) estimate: Option<Estimate>,
    pub(crate) solves: Vec<Solve>,
    pub(crate) seconds: Vec<(&'static str, f64)>,
    pub(crate) matrices: Vec<(String, Matrix)>,
    pub(crate) warnings: Vec<String>,
    pub(super) errors: Vec<Norm>,
    pub(super) residuals: Vec<f64>,
    /// In time, what the next step would start from.
    pub(super) history: Option<History>,
}

impl Solution {
    pub(super) fn new(
        problem: &Problem,
        definitions: Vec<Definition>,
        fields: Vec<(String, Function)>,
    ) -> Self {
        Self {
            problem: problem.clone(),
            definitions,
            fields,
            representatives: Vec::new(),
            eigenvalues: Vec::new(),
            harmonic_fields: 0,
            divergence: None,
            estimate: None,
            solves: Vec::new(),
            seconds: Vec::new(),
            matrices: Vec::new(),
            warnings: Vec::new(),
            errors: Vec::new(),
            residuals: Vec::new(),
            history: None,
        }
    }

    fn first_space(&self) -> &Space {
        let (_, function) = &self.fields[0];
        function.space()
    }

    pub(crate) fn domain(&self) -> &Domain {
        self.first_space().domain()
    }

    /// The mesh; if ranks share the solution, the part that this one has.
    pub fn mesh(&self) -> &Mesh {
        self.domain().own_mesh()
    }

    /// The degrees of freedom of the first field, those on the boundary included.
    pub fn dofs(&self) -> usize {
        self.first_space().owners().total
    }

    /// The number of cells, those of other ranks included.
    pub fn cells(&self) -> usize {
        self.domain().mesh().cells_in_whole()
    }

    /// The error estimate, if this comes from an adaptive loop or from a problem file that asks for estimators.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
    }

    /// The fields, each with its name.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Function)> {
        self.fields
            .iter()
            .map(|(name, function)| (name.as_str(), function))
    }

    /// The field with the given name.
    pub fn field(&self, name: &str) -> Result<&Function> {
        let found = self
            .fields
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, function)| function);
        found.ok_or_else(|| {
            names::unknown(
                "field",
                name,
                self.fields.iter().map(|(known, _)| known.as_str()),
            )
        })
    }

    /// The errors; empty if no exact solution was given.
    pub fn errors(&self) -> &[Norm] {
        &self.errors
    }

    /// The non-zero eigenvalues in ascending order, with multiplicity; empty for a source problem.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The multiplicity of the eigenvalue zero.
    pub fn harmonic_fields(&self) -> usize {
        self.harmonic_fields
    }

    /// The norms of the residual in the last run of Newton's method, each over the first; empty if there was none.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// In time, how far the run has come.
    pub fn step(&self) -> Option<Step> {
        Some(self.problem.time?.step(self.history.as_ref()?.steps))
    }

    /// What a run in time needs in order to go on from here.
    pub fn checkpoint(&self) -> Result<Checkpoint> {
        match self.problem.time.zip(self.history.as_ref()) {
            Some((time, history)) => Checkpoint::new(time, history),
            None => Err(Error::new("only a problem in time has checkpoints")),
        }
    }

    /// The values of what [`Problem::integral`] has named.
    pub fn integrals(&self) -> Result<Vec<(String, f64)>> {
        let scope = self.scope()?;
        let value = |name: &str, data: &Data| {
            let form = *scope.data(data)?.as_scalar()?;
            Ok(integrals(&scope, &format!("`{name}`"), &[form])?[0])
        };
        let named = |(name, data): &(String, Data)| {
            let value = value(name, data).map_err(|error: Error| error.near(data.place()))?;
            Ok((name.clone(), value))
        };
        self.problem.integrals.iter().map(named).collect()
    }

    /// For a flow, the largest |div u − g| at the points of a quadrature rule.
    pub fn divergence(&self) -> Option<f64> {
        self.divergence
    }

    /// What may make this solution other than the one that was meant, such as an element that is not smooth enough
    /// for the form, or data that had to be corrected.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The linear solves.
    pub fn solves(&self) -> &[Solve] {
        &self.solves
    }

    /// The time of each phase, in seconds.
    pub fn seconds(&self) -> &[(&'static str, f64)] {
        &self.seconds
    }

    /// After [`Problem::keep_matrices`], the systems for the unknowns that the boundary leaves, each with a name.
    pub fn matrices(&self) -> &[(String, Matrix)] {
        &self.matrices
    }

    /// The problem's data and the fields.
    pub(crate) fn scope(&self) -> Result<Scope> {
        let mut scope = Scope::with(self.domain(), &self.definitions)?;
        for (name, function) in &self.fields {
            scope.add_known(name, function)?;
        }
        if let Some(History { latest, .. }) = &self.history {
            for (value, rate) in latest.values.iter().zip(&latest.rates) {
                let [value, rate] = [value, rate].map(|function| scope.symbol_of(function));
                scope.leaves.set_rate(value, Some(vec![(1.0, rate)]));
                scope.leaves.set_rate(rate, None);
            }
        }
        Ok(scope)
    }

    /// The value of a sum of integrals in the fields and the problem's data, such as `"dot(u, n) * ds(outlet)"`.
    pub fn integrate(&self, form: &str) -> Result<f64> {
        integral_of(&self.scope()?, form)
    }

    /// Each cell's share of such a sum, ready for [`crate::Marking`]. An inner facet gives half to each of its cells.
    ///
    /// For example, `"h^2 * norm2(f + laplace(u)) + h * norm2(jump(dot(grad(u), n))) * dS"`.
    pub fn indicators(&self, form: &str) -> Result<Vec<f64>> {
        let scope = self.scope()?;
        let shares = integrate_on_cells(&scope, "the integrand", &[scope.form(form)?])?;
        Ok(scope
            .mesh()
            .own_cells()
            .map(|cell| shares[0][cell])
            .collect())
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("fields", &self.fields)
            .field("errors", &self.errors)
            .field("eigenvalues", &self.eigenvalues)
            .finish()
    }
}
