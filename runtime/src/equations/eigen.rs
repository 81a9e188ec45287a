//! Eigenvalues of the quad-curl and Maxwell operators.

use super::{
    Solution,
    built_in::MASS,
    curl::constrain,
    fitness::{self, neighbours},
    run::Run,
};
use crate::{
    Element, Error, Result, Space,
    algebra::{Factor, Pencil, lowest_eigenpairs, natural_scale, times, vector},
    solvers::Gauge,
};
use unisolve_compiler::{Trace, check::Smoothness};
use unisolve_elements::prelude::*;

/// The most eigenvalues that may be asked for.
const MAX_COUNT: usize = 500;

pub(super) fn solve(
    run: &Run,
    element: &Element,
    fourth_order: bool,
    count: usize,
) -> Result<Solution> {
    let (equation, trace) = if fourth_order {
        ("quad-curl", Trace::Curl)
    } else {
        ("Maxwell's equations", Trace::Tangential)
    };
    fitness::require(element, equation, trace, !fourth_order)?;
    run.require_direct("eigenvalues")?;
    let potential = neighbours(element, equation, [1, 0])?.potential(element, equation)?;
    let space = Space::new(run.mesh, element)?;
    let potential = Space::new(run.mesh, &potential)?;
    let scope = run.scope(&[&space, &potential])?;
    let mut conditions = run.problem.conditions_on_u(&scope, fourth_order)?;
    if conditions
        .iter()
        .flat_map(|condition| &condition.value.entries)
        .any(|entry| !entry.is_zero())
    {
        return Err(Error::new("an eigenvalue problem has zero boundary values"));
    }
    if !fourth_order && element.smoothness(Trace::Curl) != Smoothness::None {
        conditions
            .iter_mut()
            .for_each(|condition| condition.traces = Some(vec![Trace::Tangential]));
    }
    let (fields, cavities) = constrain(
        &scope,
        [&space, &potential],
        &conditions,
        &crate::space::Conductors::FLOATING_WALLS,
    )?;
    let built_in = run
        .problem
        .equation
        .built_in()
        .expect("eigenvalue problems are built in");
    let mut stage = run.built_in_stage(Some(""), (fields, &[]), [&built_in.bilinear(), "0"])?;
    stage.assemble(&[[0, 0], [1, 0]])?;
    let system = &stage.system;
    let field = &stage.system.fields[0];
    let stiffness = &system.blocks[&[0, 0]];
    let mass = field.reduce(&space.block(MASS)?.matrix()?, field);
    let dimension = field.unknowns().saturating_sub(system.fields[1].unknowns());
    let admit = |found: usize| match (1..=MAX_COUNT.min(dimension - found)).contains(&count) {
        true => Ok(()),
        false => Err(Error::new(format!(
            "`count` is {count}, but this mesh has {} eigenvalues, and the limit is {MAX_COUNT}",
            dimension - found
        ))),
    };

    run.phase("solve");
    admit(0)?;
    let scale = natural_scale(stiffness, &field.masses()?);
    let (factor, shift) = Factor::regularised(stiffness, &scale)?
        .ok_or_else(|| Error::new("the operator is not positive: a coefficient is negative"))?;
    let gauge = Gauge::new(
        [field, &system.fields[1]],
        &system.blocks[&[1, 0]],
        false,
        &run.log,
    )?;
    let without_gradients = gauge.projection().expect("it is direct");
    let project = |harmonic: &[Vec<f64>], fields: &mut [f64]| {
        without_gradients(fields);
        for known in harmonic {
            let load = times(&mass, known);
            fields
                .chunks_mut(load.len())
                .for_each(|u| vector::add(u, -vector::dot(u, &load), known));
        }
    };
    // Natural conditions can leave further harmonic fields. Only the shift resists them, so they dominate any solve.
    let mut harmonic: Vec<Vec<f64>> = Vec::new();
    loop {
        let mut u = vector::random(mass.rows(), harmonic.len() as u64);
        let mut is_harmonic = false;
        for _ in 0..3 {
            project(&harmonic, &mut u);
            u = times(&mass, &u);
            factor.solve(&mut u);
            let mut free = u.clone();
            project(&harmonic, &mut free);
            is_harmonic = vector::dot(&u, &times(stiffness, &u))
                < 0.3 * shift * vector::dot(&vector::entrywise(&free, &scale), &u);
            let norm = vector::dot(&free, &times(&mass, &free)).sqrt();
            u = free.iter().map(|entry| entry / norm).collect();
        }
        if !is_harmonic {
            break;
        }
        harmonic.push(u);
        admit(harmonic.len())?;
    }
    let pencil = Pencil {
        stiffness,
        mass: &mass,
        invert: &|vectors| factor.solve(vectors),
        project: &|vectors| project(&harmonic, vectors),
    };
    let pairs = lowest_eigenpairs(&pencil, count, dimension - harmonic.len())
        .map_err(|error| run.log.failure(error))?;
    run.log.record(
        "eigenvalue",
        "inverse iteration",
        Ok(((), pairs.convergence)),
    )?;

    let names: Vec<String> = (1..=count).map(|number| format!("u{number}")).collect();
    let functions = |block: &nalgebra::DMatrix<f64>| {
        (0..count)
            .map(|k| field.expand(block.column(k).as_slice()))
            .collect::<Result<Vec<_>>>()
    };
    let mut solution = run.finish(
        names
            .iter()
            .map(String::as_str)
            .zip(functions(&pairs.vectors)?)
            .collect(),
    )?;
    solution.representatives = functions(&pairs.representatives)?;
    solution.eigenvalues = pairs.values[..count].to_vec();
    solution.harmonic_fields = cavities + harmonic.len();
    if run.problem.keep_matrices {
        run.matrices.borrow_mut().retain(|(name, _)| name != "load");
        run.matrices
            .borrow_mut()
            .push(("mass".to_owned(), mass.clone()));
    }
    Ok(solution)
}
