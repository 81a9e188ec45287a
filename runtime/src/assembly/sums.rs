//! Assembles the forms with fewer than two arguments: vectors, numbers, and each cell's share of a number.

use super::{
    integral::{Accuracy, Request, Slot},
    patch::{Member, Patch},
};
use crate::{
    Error, Result,
    expr::{Scalar, Side},
    forms::{Argument, Integrand, LinearForm, Measure, Multiple, Scope},
    mesh::Mesh,
    space::{Function, Space},
};

/// Refuses results that are not finite.
pub(super) fn refuse_overflow(what: &str, values: &[f64]) -> Result<()> {
    match values.iter().all(|value| value.is_finite()) {
        true => Ok(()),
        false => Err(
            Error::new(format!("{what} is too large for floating point")).help("use other units"),
        ),
    }
}

/// Adds a local vector for each member of a patch into a global one.
pub(super) fn add_local(
    space: &Space,
    patch: &Patch,
    side: Side,
    local: &[f64],
    global: &mut [f64],
) {
    let block = patch.block_in(space, side);
    for (member, values) in patch.members.iter().zip(local.chunks(block.element.dofs())) {
        for (dof, value) in block.dofs_of(member.cell_on(side)).zip(values) {
            global[dof] += value;
        }
    }
}

impl LinearForm {
    /// Its vector for each field.
    pub fn vectors(&self, scope: &Scope) -> Result<Vec<Vec<f64>>> {
        scope.domain.ranks().agree(self.own_vectors(scope))
    }

    fn own_vectors(&self, scope: &Scope) -> Result<Vec<Vec<f64>>> {
        let graph = &scope.graph;
        let mut vectors: Vec<Vec<f64>> = scope
            .fields
            .iter()
            .map(|field| vec![0.0; field.space.dofs()])
            .collect();
        let are_alike = |a: &Multiple, b: &Multiple| {
            a.factor.field == b.factor.field && a.factor.side == b.factor.side
        };
        for part in &self.parts {
            let patches = Patch::own(scope.mesh(), &part.measure);
            for terms in part.terms.chunk_by(are_alike) {
                let first = terms[0].factor;
                let value = |term: &Multiple| {
                    graph.multiply(term.factor.value(scope, Argument::Test), term.coefficient)
                };
                let request = Request {
                    scope,
                    what: self.what,
                    integrands: &[graph.add(terms.iter().map(value))],
                    slots: &[Slot::of(scope, first, Argument::Test)],
                    accuracy: Accuracy::System,
                };
                let space = &scope.fields[first.field].space;
                for patch in &patches {
                    for integral in request.over(patch)? {
                        add_local(
                            space,
                            &integral.patch,
                            first.side,
                            &integral.values()?,
                            &mut vectors[first.field],
                        );
                    }
                }
            }
        }
        Ok(vectors)
    }
}

/// The integrands of several forms that have one measure. They are evaluated together, and share sub-expressions.
struct Group {
    measure: Measure,
    integrands: Vec<Scalar>,
    /// The position of the form that each belongs to.
    forms: Vec<usize>,
}

/// Gives `record` the position of each form, each cell or facet, and the form's integral over it. Those of a measure are
/// the members of its `patches`.
fn integrate(
    scope: &Scope,
    what: &str,
    forms: &[Scalar],
    accuracy: Accuracy,
    patches: impl Fn(&Mesh, &Measure) -> Vec<Patch>,
    mut record: impl FnMut(usize, Member, f64),
) -> Result<()> {
    let mut groups: Vec<Group> = Vec::new();
    for (position, &form) in forms.iter().enumerate() {
        for Integrand { measure, value } in scope.integrands(form)? {
            match groups.iter_mut().find(|group| group.measure == measure) {
                Some(group) => {
                    group.integrands.push(value);
                    group.forms.push(position);
                }
                None => groups.push(Group {
                    measure,
                    integrands: vec![value],
                    forms: vec![position],
                }),
            }
        }
    }
    for group in groups {
        let request = Request {
            scope,
            what,
            integrands: &group.integrands,
            slots: &[],
            accuracy,
        };
        for patch in patches(scope.mesh(), &group.measure) {
            for integral in request.over(&patch)? {
                let local = integral.values()?;
                for (&member, values) in integral
                    .patch
                    .members
                    .iter()
                    .zip(local.chunks(group.forms.len()))
                {
                    for (&form, &value) in group.forms.iter().zip(values) {
                        record(form, member, value);
                    }
                }
            }
        }
    }
    Ok(())
}

/// The values of forms with no argument, over the whole mesh.
pub(crate) fn integrals(scope: &Scope, what: &str, forms: &[Scalar]) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; forms.len()];
    let add = |form: usize, _, value| sums[form] += value;
    let ranks = scope.domain.ranks();
    ranks.agree(integrate(
        scope,
        what,
        forms,
        Accuracy::Norm,
        Patch::own,
        add,
    ))?;
    ranks.add_up(&mut sums);
    refuse_overflow(what, &sums)?;
    Ok(sums)
}

/// The value of a user's form with no argument.
pub(crate) fn integral_of(scope: &Scope, form: &str) -> Result<f64> {
    Ok(integrals(scope, "the integrand", &[scope.form(form)?])?[0])
}

/// Each cell's share of each form: its own integrals, those over its boundary facets, and half of those over inner ones.
/// That of a ghost is zero.
pub(crate) fn integrate_on_cells(
    scope: &Scope,
    what: &str,
    forms: &[Scalar],
) -> Result<Vec<Vec<f64>>> {
    let mut shares = vec![vec![0.0; scope.mesh().cell_count()]; forms.len()];
    let add = |form: usize, member: Member, value: f64| {
        let cells = [Side::First, Side::Second].map(|side| member.cell_on(side));
        for cell in cells.into_iter().filter(|&cell| scope.mesh().owns(cell)) {
            shares[form][cell] += value / 2.0;
        }
    };
    let outcome = integrate(scope, what, forms, Accuracy::Fixed, Patch::of, add);
    scope.domain.ranks().agree(outcome).map(|()| shares)
}

impl Function {
    /// The value of an integral in which this function is `u`, such as `"norm2(u - sin(x))"`.
    pub fn integrate(&self, form: &str) -> Result<f64> {
        let mut scope = Scope::new(self.space().domain());
        scope.add_known("u", self)?;
        integral_of(&scope, form)
    }
}
