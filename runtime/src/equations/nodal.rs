//! Iterates on a continuous scalar field in a nodal basis, and with no matrix where that is faster.
//!
//! The space, and so the solution, stays the same. But a smoother works on one basis function at a time, and those that
//! are dual to moments are far from orthogonal in energy: at degree 3 they take twice the iterations.

use super::{context::Context, own_terms::structure, phase::Phase, stage::Stage};
use crate::{
    Element, Result,
    assembly::MatrixFree,
    expr::{Leaf, Scalar},
    forms::{BilinearForm, FieldPair, LinearForm, Scope},
    memory,
    solvers::{Kind, Method, OwnTerms, System, Unassembled, Workload, auxiliary::Standard},
    space::{Constraints, Function, Space, Unknowns},
};
use unisolve_compiler::{CellKind, CellTopology, Lattice, Mapping, Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// What a solve with no matrix needs for each degree of freedom: its vectors, and the maps to and from linear functions.
const BYTES_PER_DOF: f64 = 330.0;

/// The nodal element with the same space, if this one has the continuous functions of Q(k) for a k above 1.
fn nodal_element(element: &Element) -> Option<Standard> {
    let data = element.data();
    let degree = data.rule_degree(0);
    // Beyond these degrees, evenly spaced nodes make a poor basis, and a change of basis loses digits.
    let (family, highest) = match element.cell().kind() {
        CellKind::Simplex => ("lagrange-equispaced", 6),
        CellKind::Box => ("gauss-lobatto", 8),
        CellKind::Prism | CellKind::Pyramid => return None,
    };
    let is_lagrange = (2..=highest).contains(&degree)
        && element.value_shape().is_empty()
        && data.mapping == Mapping::Identity
        && element.is_piola_image()
        && !element.is_macro()
        && element.smoothness(Trace::Value) == Smoothness::Full
        && element.dofs() == Lattice::new(element.cell(), degree).points().len();
    is_lagrange.then_some(Standard { family, degree })
}

/// Whether a term is integrated at the element's own nodes, so that another basis would change the equations.
pub(super) fn is_lumped(scope: &Scope, form: &BilinearForm, load: &LinearForm) -> bool {
    let in_form = form.products().map(|(_, product)| product.coefficient);
    let in_load = load.parts.iter().flat_map(|part| &part.terms);
    let coefficients: Vec<Scalar> = in_form
        .chain(in_load.map(|term| term.coefficient))
        .collect();
    scope.graph.leaves(&coefficients).contains(&Leaf::Lumped)
}

/// The unknowns of the only field in a nodal basis, if it has one and an iteration is to be expected.
pub(super) fn nodal_unknowns(context: &Context, fields: &[Unknowns]) -> Result<Option<Unknowns>> {
    let [Unknowns { constraints, .. }] = fields else {
        return Ok(None);
    };
    let space = &constraints.space;
    let will_iterate = match context.policy.solver().method {
        Some(method) => method == Method::Iterative,
        None => Workload::in_space(space, Kind::LAPLACIAN).favours_iteration(),
    };
    // The matrices that a user keeps are in the element's own basis.
    let is_free_to_choose = !context.problem.keep_matrices
        && context.problem.means.is_empty()
        && !context.domain.is_shared();

    let nodal = nodal_element(space.element())
        .filter(|_| will_iterate && is_free_to_choose && constraints.is_plain);
    let Some(nodal) = nodal else {
        return Ok(None);
    };
    // A solve with the matrix needs more.
    memory::ensure(
        BYTES_PER_DOF * space.dofs() as f64,
        &format!("a solve with {} degrees of freedom", space.dofs()),
    )?;
    let Some(nodal) = space.with_element(&nodal.on(space.mesh())?) else {
        return Ok(None);
    };
    let mut walls = Constraints::zero_on(&nodal, &constraints.facets);
    if walls.unknowns() != constraints.unknowns() {
        return Ok(None);
    }
    if !constraints.is_homogeneous() {
        let lift = Function::new(space, constraints.lift.clone())?.rebased(&nodal)?;
        walls.lift = lift.coefficients().to_vec();
    }
    Ok(Some(Unknowns::new(walls)))
}

/// The system of a form in linear functions, with what it does to them, if there is an iteration for that.
fn in_linear_functions(
    scope: &mut Scope,
    form: &BilinearForm,
    facets: &[u32],
) -> Result<Option<(System, Vec<OwnTerms>)>> {
    let own = scope.fields[0].space.clone();
    let linear = Space::new(own.mesh(), &Standard::LINEAR.on(own.mesh())?)?;
    scope.move_field(0, &linear);
    let examined = form
        .blocks(scope)
        .and_then(|blocks| Ok((blocks, structure(scope, form)?)));
    scope.move_field(0, &own);
    let (blocks, Ok(terms)) = examined? else {
        return Ok(None);
    };
    let unknowns = Unknowns::new(Constraints::zero_on(&linear, facets));
    let mut system = System::new(
        vec![scope.fields[0].name.clone()],
        vec![unknowns],
        &[vec![0.0; linear.dofs()]],
    )?;
    for (&fields, block) in &blocks {
        system.insert(fields, block)?;
    }
    Ok(Some((system, terms)))
}

/// The solution of a stage in nodal unknowns, if an iteration with no matrix is predicted to be faster, and succeeds.
pub(super) fn solve_matrix_free(
    context: &Context,
    stage: &mut Stage,
    form: &BilinearForm,
) -> Result<Option<Function>> {
    let field = &stage.system.fields[0].constraints;
    let is_box = field.space.element().cell().kind() == CellKind::Box;
    if !is_box || !Workload::in_space(&field.space, Kind::LAPLACIAN).favours_matrix_free() {
        return Ok(None);
    }
    let Some(block) = form.blocks(&stage.scope)?.remove(&FieldPair::OPERATOR) else {
        return Ok(None);
    };
    let operator = MatrixFree::new(block)?;
    if !operator.is_factorised() {
        return Ok(None);
    }
    let Some((linear, terms)) = in_linear_functions(&mut stage.scope, form, &field.facets)? else {
        return Ok(None);
    };
    context.timer.enter(Phase::Solve);
    let solver = Unassembled::new(operator, field, &linear, terms)?;
    // After a failure, the assembled system has a stronger smoother, and can tell the cause if it fails too.
    let solution =
        solver.and_then(|solver| solver.solve(&stage.system.loads[0], &context.usage(1)).ok());
    if solution.is_none() {
        context.timer.enter(Phase::Assembly);
    }
    Ok(solution)
}
