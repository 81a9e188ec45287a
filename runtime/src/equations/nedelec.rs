//! The decoupled method of Cao, Chen and Huang: two Maxwell problems around a Stokes problem.

use super::{
    Solution,
    brinkman::{Balance, Stokes},
    built_in::QUAD_CURL,
    curl::{Mass, assembled, constrain, with_flux},
    run::Run,
};
use crate::{
    Cell, Error, Function, Result, Space,
    boundary::Essential,
    expr::{Scalar, Scope},
    solvers::auxiliary::standard,
    space::{Conductors, Constraints},
};
use unisolve_compiler::tensor::{Tensor, Unary};

/// One of the two Maxwell steps, in the given spaces. It gives the field and the number of cavities.
fn maxwell_step(
    run: &Run,
    (label, linear): (&str, &str),
    elements: [(&str, usize); 2],
    known: &[(&str, &Function)],
    conditions: impl FnOnce(&Scope) -> Result<Vec<Essential>>,
) -> Result<(Function, usize)> {
    run.phase("assembly");
    let [space, potential] =
        elements.map(|(name, degree)| Space::new(run.mesh, &standard(run.mesh, name, degree)?));
    let spaces = [&space?, &potential?];
    let scope = run.scope(&spaces)?;
    let (fields, cavities) = constrain(
        &scope,
        spaces,
        &conditions(&scope)?,
        &Conductors::FLOATING_WALLS,
    )?;
    let stage = run.built_in_stage(
        Some(label),
        (fields, known),
        [
            &format!("dot(curl(u), curl(v)) + {}", QUAD_CURL.constraint),
            linear,
        ],
    )?;
    Ok((
        assembled(run, stage, Mass::None, run.iterates(spaces[0], None)?)?.swap_remove(0),
        cavities,
    ))
}

pub(super) fn solve(run: &Run) -> Result<Solution> {
    let mesh = run.mesh;
    let scope = run.scope(&[])?;
    let refuse = |reason: &str| {
        Err(
            Error::new(format!("the method `decoupled-nedelec` needs {reason}"))
                .help("use method = \"mixed\" with an element"),
        )
    };
    if mesh.cell() != Cell::Tetrahedron {
        return refuse("tetrahedra");
    }
    if !scope.form("beta")?.is_zero()
        || !scope.form("gamma")?.is_zero()
        || scope.form("mu")?.is_zero()
    {
        return refuse("beta = gamma = 0 and a positive mu");
    }
    let given = run.problem.conditions_on_u(&scope, true)?;
    let boundary = mesh.boundary_facets();
    let covered: std::collections::BTreeSet<u32> = given
        .iter()
        .flat_map(|condition| condition.facets.iter().copied())
        .collect();
    if !covered.iter().eq(&boundary) || given.iter().any(|condition| condition.traces.is_some()) {
        return refuse("u and its curl on the whole boundary");
    }

    let zero = |_: &Scope| {
        Ok(vec![Essential {
            facets: boundary.clone(),
            value: Tensor::vector(vec![Scalar::ZERO; 3]),
            traces: None,
            corner_angle: 0.0,
        }])
    };
    let (w, cavities) = maxwell_step(
        run,
        ("step-1-", "dot(f, v)"),
        [("nedelec", 1), ("lagrange", 1)],
        &[],
        zero,
    )?;
    let bodies = Constraints::zero_on(w.space(), &[]).open_bodies().len();
    // By Euler's formula.
    if mesh.entities(0).0 + mesh.facet_count()
        != bodies + cavities + mesh.entities(1).0 + mesh.cell_count()
    {
        return refuse("a domain with no tunnel through it");
    }

    run.phase("assembly");
    let spaces = [
        Space::new(mesh, &standard(mesh, "crouzeix-raviart", 1)?.vector()?)?,
        Space::new(mesh, &standard(mesh, "discontinuous", 0)?)?,
    ];
    let mut scope = run.scope(&[&spaces[0], &spaces[1]])?;
    let mut conditions = run.problem.conditions_on_u(&scope, true)?;
    conditions.iter_mut().try_for_each(|condition| {
        condition
            .value
            .unary(&scope.graph, Unary::Curl)
            .map(|curl| condition.value = curl)
    })?;
    let fields = [
        Constraints::new(&scope, "curl u", &spaces[0], &conditions)?,
        Constraints::zero_on(&spaces[1], &[]),
    ];
    let balance = match run.problem.boundaries[..] {
        [] => Balance::Trusted,
        _ => Balance::of(&mut scope, &conditions, &fields[0])?,
    };
    let flow = Stokes::new(
        run,
        Some("step-2-"),
        (fields, &[("w", &w)]),
        ["mu", "beta"],
        "dot(curl(w), v)",
    )?;
    let phi = flow
        .solve(run, run.iterates(&spaces[0], None)?, balance)?
        .swap_remove(0);

    let linear = with_flux(run, "dot(phi, curl(v)) - g * q");
    let conditions = |scope: &Scope| run.problem.conditions_on_u(scope, true);
    let (u, _) = maxwell_step(
        run,
        ("step-3-", &linear),
        [("nedelec-second-kind", 1), ("lagrange", 2)],
        &[("phi", &phi)],
        conditions,
    )?;
    run.finish(vec![("u", u), ("phi", phi), ("w", w)])
}
