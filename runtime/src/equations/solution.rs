//! What a solve gives, and the questions that can be put to it.

use super::Problem;
use crate::{
    Error, Estimate, Function, Matrix, Mesh, Point, Result, Solve, Space,
    assembly::{Patch, Rule, Sampler, integrals, integrate_on_cells},
    expr::{Definition, Role, Scope},
    mesh::geometry::show,
};
use std::fmt;
use unisolve_compiler::text::names;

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
    errors: Vec<Norm>,
}

/// An error to measure.
pub(super) struct Measured {
    pub name: String,
    /// The texts of the field and of its exact solution.
    pub field: String,
    pub exact: String,
    /// What is measured, with `#` for either.
    pub quantity: &'static str,
    /// Whether the equations leave a constant open, so that means are taken away.
    pub up_to_constant: bool,
}

impl Solution {
    pub(super) fn new(
        problem: &Problem,
        definitions: Vec<Definition>,
        fields: Vec<(&str, Function)>,
    ) -> Self {
        Self {
            problem: problem.clone(),
            definitions,
            fields: fields
                .into_iter()
                .map(|(name, function)| (name.to_owned(), function))
                .collect(),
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
        }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.fields[0].1.space().mesh()
    }

    /// The degrees of freedom of the first field, those on the boundary included.
    pub fn dofs(&self) -> usize {
        Space::count(self.mesh().whole(), self.fields[0].1.space().element())
    }

    /// The cells of the whole mesh, of which [`Self::mesh`] is one rank's part under MPI.
    #[doc(hidden)]
    pub fn cells(&self) -> usize {
        self.mesh().whole().cell_count()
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

    pub(crate) fn scope(&self) -> Result<Scope> {
        let mut scope = Scope::with(self.mesh(), &self.definitions)?;
        self.fields.iter().try_for_each(|(name, function)| {
            scope
                .bind(name, function.space(), Role::Known(function.clone()))
                .map(drop)
        })?;
        Ok(scope)
    }

    /// The value of a sum of integrals in the fields and the problem's data, such as `"dot(u, n) * ds(outlet)"`.
    pub fn integrate(&self, form: &str) -> Result<f64> {
        let scope = self.scope()?;
        Ok(integrals(&scope, "the integrand", &[scope.form(form)?])?[0])
    }

    /// Each cell's share of such a sum, ready for [`crate::Marking`]. An inner facet gives half to each of its cells.
    ///
    /// For example, `"h^2 * norm2(f + laplace(u)) + h * norm2(jump(dot(grad(u), n))) * dS"`.
    pub fn indicators(&self, form: &str) -> Result<Vec<f64>> {
        let scope = self.scope()?;
        Ok(integrate_on_cells(&scope, "the integrand", &[scope.form(form)?])?.swap_remove(0))
    }

    /// The components of an expression at a point. Between cells, the value is that of one of them.
    pub fn evaluate(&self, expression: &str, point: Point) -> Result<Vec<f64>> {
        let mesh = self.mesh();
        let scope = self.scope()?;
        let outside = || Error::new(format!("the point {} is outside the mesh", show(point, 3)));
        let (cell, at) = mesh
            .whole()
            .locate(point)
            .filter(|(_, at)| at[mesh.dimension()..].iter().all(|&x| x == 0.0))
            .ok_or_else(outside)?;
        let own = mesh.part().map_or(Some(cell), |part| {
            part.cells.binary_search(&(cell as u32)).ok()
        });
        let mut values = sample(
            &scope,
            expression,
            &Patch::cells(mesh, own.iter().map(|&cell| cell as u32)),
            &[at],
        )?;
        values.resize(scope.text(expression)?.entries.len(), 0.0);
        Ok(values.into_iter().map(|value| mesh.sum(value)).collect())
    }

    /// The largest magnitude of a scalar at the points of the quadrature rule of the given degree.
    pub(super) fn largest(&self, expression: &str, degree: usize) -> Result<f64> {
        let values = sample(
            &self.scope()?,
            expression,
            &Patch::all_cells(self.mesh()),
            &Rule::new(self.mesh().cell(), degree).points,
        )?;
        Ok(self.mesh().max(
            values
                .into_iter()
                .fold(0.0, |most, value| value.abs().max(most)),
        ))
    }

    /// Measures the errors.
    pub(super) fn measure(&mut self, norms: impl Iterator<Item = Measured>) -> Result<()> {
        let scope = self.scope()?;
        let what = "the exact solution";
        let mut names = Vec::new();
        let mut forms = Vec::new();
        for Measured {
            name,
            field,
            exact,
            quantity,
            up_to_constant,
        } in norms
        {
            for mut text in [format!("{field} - {exact}"), exact]
                .map(|argument| quantity.replace('#', &argument))
            {
                if up_to_constant {
                    text = format!(
                        "{text} - {:e}",
                        integrals(&scope, what, &[scope.form(&text)?])?[0]
                            / self.mesh().whole().volume()
                    );
                }
                forms.push(scope.form(&format!("norm2({text})"))?);
            }
            names.push(name);
        }
        let squares = integrals(&scope, what, &forms)?;
        let norm = |(name, pair): (String, &[f64])| Norm {
            name,
            absolute: pair[0].sqrt(),
            relative: (pair[1] > 0.0).then(|| (pair[0] / pair[1]).sqrt()),
        };
        self.errors = names.into_iter().zip(squares.chunks(2)).map(norm).collect();
        Ok(())
    }
}

/// The values of an expression, by cell, component and point.
pub(crate) fn sample(
    scope: &Scope,
    expression: &str,
    patch: &Patch,
    points: &[Point],
) -> Result<Vec<f64>> {
    let outputs = scope.text(expression)?.entries;
    let sampler = Sampler::new(scope, &format!("`{expression}`"), &outputs, patch, points)?;
    patch.map(outputs.len() * points.len(), |scratch| {
        sampler
            .run(patch, scratch)
            .map(|()| std::mem::swap(&mut scratch.local, &mut scratch.values))
    })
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
