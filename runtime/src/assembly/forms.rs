//! Matrices, vectors and numbers from the text of a form.

use super::{
    bilinear::Block,
    matrix_free::MatrixFree,
    sums::{integral_of, refuse_overflow},
};
use crate::{
    Error, Result,
    algebra::Matrix,
    forms::{BilinearForm, Data, Definition, FieldPair, LinearForm, Scope},
    mesh::Mesh,
    space::{Domain, Space},
};
use std::collections::BTreeSet;
use unisolve_compiler::text::names;

/// The fields and data that forms are written in.
///
/// Each result is in the degrees of freedom of its spaces, with no boundary condition applied; see
/// [`Constraints`](crate::Constraints). Faults in the names or the data are reported when a form is assembled.
///
/// ```
/// # use unisolve::*;
/// let mesh = Shape::Square.mesh(Cell::Triangle, 4)?;
/// let lagrange = Family::named("lagrange")?;
/// let velocity = Space::new(&mesh, &lagrange.element(Cell::Triangle, 2)?.vector()?)?;
/// let pressure = Space::new(&mesh, &lagrange.element(Cell::Triangle, 1)?)?;
/// let wind = Function::interpolate(&velocity, "[y, -x]")?;
///
/// let forms = Forms::new().field("u", "v", &velocity).field("p", "q", &pressure).set("w", &wind);
/// let a = forms.matrix("inner(grad(u), grad(v)) + dot(dot(grad(u), w), v)")?;
/// let b = forms.matrix("div(u) * q")?;
/// assert_eq!(a.shape(), (velocity.dofs(), velocity.dofs()));
/// assert_eq!(b.shape(), (pressure.dofs(), velocity.dofs()));
/// assert!((forms.vector("x * q")?.iter().sum::<f64>() - 0.5).abs() < 1e-14);
/// assert!((forms.number("curl(w)")? + 2.0).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Forms {
    mesh: Option<Mesh>,
    fields: Vec<NamedField>,
    definitions: Vec<Definition>,
}

#[derive(Clone, Debug)]
struct NamedField {
    name: String,
    test_name: String,
    space: Space,
}

impl Forms {
    /// No names yet. The forms are on the mesh of the first field.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same on a given mesh, for numbers that need no field.
    pub fn on(mesh: &Mesh) -> Self {
        Self {
            mesh: Some(mesh.clone()),
            ..Self::default()
        }
    }

    /// Adds an unknown and its test function.
    pub fn field(mut self, name: &str, test: &str, space: &Space) -> Self {
        self.fields.push(NamedField {
            name: name.to_owned(),
            test_name: test.to_owned(),
            space: space.clone(),
        });
        self
    }

    /// Gives a name to a datum, in place of any that had it.
    pub fn set(mut self, name: &str, data: impl Into<Data>) -> Self {
        self.definitions.retain(|known| known.name != name);
        self.definitions.push(Definition {
            name: name.to_owned(),
            data: data.into(),
            shape: None,
        });
        self
    }

    /// The matrix of a bilinear form in one unknown (columns) and one test function (rows).
    pub fn matrix(&self, form: &str) -> Result<Matrix> {
        self.only_block(form)?.matrix()
    }

    /// The means to multiply by that matrix without storing it.
    pub fn matrix_free(&self, form: &str) -> Result<MatrixFree> {
        MatrixFree::new(self.only_block(form)?)
    }

    fn only_block(&self, form: &str) -> Result<Block> {
        let scope = self.scope()?;
        let form = BilinearForm::bilinear(&scope, "the form", scope.form(form)?)?;
        let mut blocks = form.blocks(&scope)?.into_values();
        match (blocks.next(), blocks.next()) {
            (Some(block), None) => Ok(block),
            (None, _) if scope.fields.len() == 1 => Ok(Block::empty(&scope, FieldPair::OPERATOR)),
            (None, _) => {
                Err(Error::new("the form is zero, so its spaces are not known").help("use `block`"))
            }
            _ => Err(
                Error::new("the form has more than one unknown or test function")
                    .help("use `block` for each pair"),
            ),
        }
    }

    /// The terms of a bilinear form in the test function and the unknown with the given names, which may be none.
    pub fn block(&self, form: &str, test: &str, unknown: &str) -> Result<Matrix> {
        let scope = self.scope()?;
        let fields = FieldPair {
            test: self.position("test function", test, |field| &field.test_name)?,
            trial: self.position("unknown", unknown, |field| &field.name)?,
        };
        let mut form = BilinearForm::bilinear(&scope, "the form", scope.form(form)?)?;
        for part in &mut form.parts {
            part.terms
                .retain(|term| term.test.field == fields.test && term.trial.field == fields.trial);
        }
        let block = form.blocks(&scope)?.remove(&fields);
        block
            .unwrap_or_else(|| Block::empty(&scope, fields))
            .matrix()
    }

    /// The vector of a linear form in one test function.
    pub fn vector(&self, form: &str) -> Result<Vec<f64>> {
        let scope = self.scope()?;
        let form = LinearForm::linear(&scope, "the form", scope.form(form)?)?;
        let terms = form.parts.iter().flat_map(|part| &part.terms);
        let tested: BTreeSet<usize> = terms.map(|term| term.factor.field).collect();
        let field =
            match Vec::from_iter(tested)[..] {
                [field] => field,
                [] if scope.fields.len() == 1 => 0,
                [] => {
                    return Err(Error::new("the form is zero, so its space is not known")
                        .help("use `vectors`"));
                }
                _ => {
                    return Err(Error::new("the form has more than one test function")
                        .help("use `vectors`"));
                }
            };
        Ok(finite_vectors(&scope, &form)?.swap_remove(field))
    }

    /// The vector of a linear form for each field, in the order in which they were added.
    pub fn vectors(&self, form: &str) -> Result<Vec<Vec<f64>>> {
        let scope = self.scope()?;
        finite_vectors(
            &scope,
            &LinearForm::linear(&scope, "the form", scope.form(form)?)?,
        )
    }

    /// The value of a sum of integrals of the data.
    pub fn number(&self, form: &str) -> Result<f64> {
        integral_of(&self.scope()?, form)
    }

    fn position(&self, kind: &str, name: &str, name_of: fn(&NamedField) -> &str) -> Result<usize> {
        let known = self.fields.iter().map(name_of);
        let found = known.clone().position(|own| own == name);
        found.ok_or_else(|| names::unknown(kind, name, known))
    }

    fn scope(&self) -> Result<Scope> {
        let domain = match (&self.mesh, self.fields.first()) {
            (Some(mesh), _) => Domain::entire(mesh),
            (None, Some(field)) => field.space.domain().clone(),
            (None, None) => {
                return Err(Error::new("these forms have no mesh")
                    .help("add a field, or start with `Forms::on`"));
            }
        };
        let mut scope = Scope::with(&domain, &self.definitions)?;
        for NamedField {
            name,
            test_name,
            space,
        } in &self.fields
        {
            if !space.mesh().is_same(domain.mesh()) {
                return Err(Error::new(format!(
                    "`{name}` is on another mesh than the forms, which are on {:?}",
                    domain.mesh()
                )));
            }
            scope.add_field(name, test_name, space)?;
        }
        Ok(scope)
    }
}

fn finite_vectors(scope: &Scope, form: &LinearForm) -> Result<Vec<Vec<f64>>> {
    let vectors = form.vectors(scope)?;
    vectors
        .iter()
        .try_for_each(|vector| refuse_overflow("the vector", vector))?;
    Ok(vectors)
}
