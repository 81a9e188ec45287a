//! Eigenvalues of the quad-curl and Maxwell operators.
//!
//! Gradients are in the kernel, and are projected out of each direction. What else is in it are the harmonic fields,
//! which are counted apart.

use super::{
    conditions::Prescribes,
    context::Context,
    fitness::Requirement,
    gauged::{GaugedField, is_for_quad_curl, tangential_conditions},
    phase::Phase,
    problem::{CurlOperator, Equation},
    quad_curl::{obstacle_to_steps, steps},
    solution::Solution,
    stage::Kept,
};
use crate::{
    Element, Error, Result,
    algebra::Matrix,
    assembly::ValueRange,
    expr::{Scalar, field_from},
    forms::FieldPair,
    solvers::{CurlPencil, CurlSpectrum, Kind, Method, System, Workload},
    space::{Conductors, Function},
};

/// The most eigenvalues that may be asked for.
pub(crate) const MAX_EIGENVALUES: usize = 500;

/// Refuses to find `count` eigenvalues where there are only so many.
pub(super) fn admit_count(count: usize, available: usize) -> Result<()> {
    if !(1..=MAX_EIGENVALUES).contains(&count) {
        return Err(Error::new(format!(
            "`count` is {count}, but must be from 1 to {MAX_EIGENVALUES}"
        )));
    }
    if count > available {
        return Err(Error::new(format!(
            "`count` is {count}, but this mesh has {available} eigenvalues"
        )));
    }
    Ok(())
}

pub(super) fn solve(
    context: &Context,
    element: &Element,
    operator: CurlOperator,
    count: usize,
) -> Result<Solution> {
    let gauged = constrain(context, element, operator)?;
    let cavities = gauged.potential.floating;
    let mut next = Vec::new();
    let kind = match operator {
        CurlOperator::CurlCurl => Kind::CURL_CURL,

        CurlOperator::QuadCurl => Kind::with_flow_in(&gauged.field.space),
    };
    admit_count(count, usize::MAX)?;
    let workload = Workload::in_space(&gauged.field.space, kind).for_eigenvalues(count);
    let mut method = context.policy.method(workload, None)?;
    if method == Method::Iterative {
        let obstacle = match operator {
            CurlOperator::CurlCurl => is_for_quad_curl(element)
                .then_some("Maxwell's equations with an element for quad-curl"),
            CurlOperator::QuadCurl => {
                next = Requirement::QUAD_CURL
                    .complex(element)?
                    .next(element.cell(), 2)?;
                let ranges = [
                    context.range("mu")?,
                    context.range("beta")?,
                    ValueRange::of(0.0),
                ];
                obstacle_to_steps(&next, &gauged.field, ranges)
            }
        };
        method = context.policy.method(workload, obstacle)?;
    }
    let setting = gauged.setting(context)?;
    let built_in = context
        .problem
        .equation
        .built_in()
        .expect("these problems are built in");
    let bilinear = built_in.bilinear(&setting.scope)?;
    let mut stage = setting.built_in(context, bilinear, Scalar::ZERO, Kept::Operator)?;
    stage.assemble_lower()?;
    let mass = stage
        .mass(0, "the mass", &field_from(&[], |_| Scalar::ONE))?
        .expect("the weight is not zero");
    let system = &mut stage.system;
    let field = system.fields[0].constraints.clone();
    let mass = field.reduce_matrix(&mass.matrix()?, &field)?;
    context.keep("mass".to_owned(), || mass.clone());

    context.timer.enter(Phase::Solve);
    admit_count(
        count,
        system.fields[0]
            .total()
            .saturating_sub(system.fields[1].total()),
    )?;
    let stiffness = system
        .blocks
        .remove(&FieldPair::OPERATOR)
        .expect("it was assembled");
    let spectrum = spectrum(context, system, [&stiffness, &mass], count, method, &next)?;
    admit_count(count, spectrum.pairs.values.len())?;

    let names: Vec<String> = (1..=count).map(|number| format!("u{number}")).collect();
    let functions = |vectors: &[Vec<f64>]| -> Result<Vec<Function>> {
        vectors.iter().map(|x| field.expand(x)).collect()
    };
    let mut solution = context.solution(&names, functions(&spectrum.pairs.vectors)?);
    solution.representatives = functions(&spectrum.representatives)?;
    solution.eigenvalues = spectrum.pairs.values;
    solution.harmonic_fields = cavities + spectrum.pairs.zeros;
    Ok(solution)
}

/// `next` holds the elements of the second-order steps, if those are to precondition.
fn spectrum(
    context: &Context,
    system: &mut System,
    [stiffness, mass]: [&Matrix; 2],
    count: usize,
    method: Method,
    next: &[Element],
) -> Result<CurlSpectrum> {
    let decoupled = (method == Method::Iterative && !next.is_empty())
        .then(|| steps(context, system, next, method));
    let decoupled = decoupled.transpose()?;
    let is_quad_curl = matches!(
        context.problem.equation,
        Equation::Eigen {
            operator: CurlOperator::QuadCurl,
            ..
        }
    );
    let pencil = CurlPencil::new(
        system,
        stiffness,
        mass,
        if is_quad_curl { 4 } else { 2 },
        &context.log,
    )?;
    match method {
        Method::Direct => pencil.by_factors(count),
        Method::Iterative => pencil.by_preconditioner(count, decoupled, context.policy.stop()),
    }
}

fn constrain(context: &Context, element: &Element, operator: CurlOperator) -> Result<GaugedField> {
    let requirement = match operator {
        CurlOperator::CurlCurl => Requirement::MAXWELL,
        CurlOperator::QuadCurl => Requirement::QUAD_CURL,
    };
    requirement.check(element)?;

    let potential = requirement.potential(element, &requirement.complex(element)?)?;
    let spaces = [&context.space(element)?, &context.space(&potential)?];
    let scope = context.scope()?;
    let conditions = match operator {
        CurlOperator::CurlCurl => tangential_conditions(context, &scope, element)?,
        CurlOperator::QuadCurl => context
            .problem
            .conditions_on_u(&scope, Prescribes::FieldAndCurl)?,
    };
    let mut values = conditions
        .iter()
        .flat_map(|condition| &condition.value.entries);
    if values.any(|entry| !entry.is_zero()) {
        return Err(Error::new("an eigenvalue problem has zero boundary values"));
    }
    GaugedField::new(&scope, spaces, &conditions, &Conductors::FLOATING_WALLS)
}
