//! Eigenvalues of the quad-curl and Maxwell operators.
//!
//! Gradients are in the kernel, and are projected out of each iterate. What else is in it are the harmonic fields,
//! which are counted, and projected out too.

use super::{
    conditions::Prescribes,
    context::Context,
    fitness::Requirement,
    gauged::{GaugedField, tangential_conditions},
    phase::Phase,
    problem::CurlOperator,
    solution::Solution,
    stage::Kept,
};
use crate::{
    Element, Error, Result,
    algebra::{Factorisation, Matrix, Pencil, lowest_eigenpairs, natural_scale, times, vector},
    expr::Scalar,
    forms::FieldPair,
    solvers::{Gauge, Method},
    space::{Conductors, Function},
};

/// The most eigenvalues that may be asked for.
pub(crate) const MAX_EIGENVALUES: usize = 500;

pub(super) fn solve(
    context: &Context,
    element: &Element,
    operator: CurlOperator,
    count: usize,
) -> Result<Solution> {
    let gauged = constrain(context, element, operator)?;
    let cavities = gauged.potential.floating_pieces;
    let setting = gauged.setting(context)?;
    let built_in = context
        .problem
        .equation
        .built_in()
        .expect("eigenvalue problems are built in");
    let bilinear = built_in.bilinear(&setting.scope)?;
    let mut stage = setting.built_in(context, bilinear, Scalar::ZERO, Kept::Operator)?;
    stage.assemble_lower()?;
    let system = &stage.system;
    let field = &system.fields[0].constraints;
    let mass = stage
        .mass(0, "the mass", Scalar::ONE)?
        .expect("the weight is not zero");
    let mass = field.reduce_matrix(&mass.matrix()?, field)?;
    context.keep("mass".to_owned(), || mass.clone());

    context.timer.enter(Phase::Solve);
    let without_gradients = field.unknowns().saturating_sub(system.fields[1].count());
    let admit = |harmonic: usize| match without_gradients - harmonic {
        available if (1..=MAX_EIGENVALUES.min(available)).contains(&count) => Ok(available),
        available => Err(Error::new(format!(
            "`count` is {count}, but this mesh has {available} eigenvalues, and the limit is {MAX_EIGENVALUES}"
        ))),
    };
    let mut available = admit(0)?;
    let stiffness = &system.blocks[&FieldPair::OPERATOR];
    let scale = natural_scale(stiffness, &field.masses()?);
    let Some((factor, shift)) = Factorisation::regularised(stiffness, &scale)? else {
        return Err(Error::new(
            "the operator is not positive: a coefficient is negative",
        ));
    };
    let gauge = Gauge::new(system, Method::Direct, &context.log)?;
    let mut kernel = Kernel {
        stiffness,
        mass: &mass,
        factor: &factor,
        shifts: scale.iter().map(|scale| shift * scale).collect(),
        remove_gradients: &gauge.projection().expect("it is direct"),
        harmonic: Vec::new(),
    };
    while let Some(found) = kernel.another_harmonic_field() {
        kernel.harmonic.push(found);
        available = admit(kernel.harmonic.len())?;
    }
    let pencil = Pencil {
        stiffness,
        mass: &mass,
        invert: &|vectors| factor.solve(vectors),
        project: &|vectors| kernel.remove(vectors),
    };
    let pairs =
        lowest_eigenpairs(&pencil, count, available).map_err(|error| context.log.failure(error))?;
    context.log.record(
        "eigenvalue",
        "inverse iteration",
        Ok(((), pairs.convergence)),
    )?;

    let names: Vec<String> = (1..=count).map(|number| format!("u{number}")).collect();
    let functions = |columns: &nalgebra::DMatrix<f64>| -> Result<Vec<Function>> {
        (0..count)
            .map(|k| field.expand(columns.column(k).as_slice()))
            .collect()
    };
    let mut solution = context.solution(&names, functions(&pairs.vectors)?);
    solution.representatives = functions(&pairs.representatives)?;
    solution.eigenvalues = pairs.values[..count].to_vec();
    solution.harmonic_fields = cavities + kernel.harmonic.len();
    Ok(solution)
}

fn constrain(context: &Context, element: &Element, operator: CurlOperator) -> Result<GaugedField> {
    let requirement = match operator {
        CurlOperator::CurlCurl => Requirement::MAXWELL,
        CurlOperator::QuadCurl => Requirement::QUAD_CURL,
    };
    requirement.check(element)?;
    context.policy.require_direct("eigenvalues")?;
    let potential = requirement.potential(element, &requirement.complex(element)?)?;
    let spaces = [&context.space(element)?, &context.space(&potential)?];
    let scope = context.whole_scope()?;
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

/// The kernel of the stiffness matrix, as far as it is known.
struct Kernel<'a> {
    stiffness: &'a Matrix,
    mass: &'a Matrix,
    /// Of the stiffness matrix with `shifts` added to its diagonal.
    factor: &'a Factorisation,
    shifts: Vec<f64>,
    remove_gradients: &'a (dyn Fn(&mut [f64]) + Sync),
    /// Those that natural conditions leave, orthonormal in the mass matrix.
    harmonic: Vec<Vec<f64>>,
}

impl Kernel<'_> {
    /// Takes it out of fields that stand one after another.
    fn remove(&self, fields: &mut [f64]) {
        (self.remove_gradients)(fields);
        for known in &self.harmonic {
            let load = times(self.mass, known);
            for u in fields.chunks_mut(load.len()) {
                vector::add(u, -vector::dot(u, &load), known);
            }
        }
    }

    /// Only the shifts resist a harmonic field, so it dominates a few steps of inverse iteration if there is one.
    fn another_harmonic_field(&self) -> Option<Vec<f64>> {
        let mut u = vector::random(self.mass.rows(), self.harmonic.len() as u64);
        let mut is_harmonic = false;
        for _ in 0..3 {
            self.remove(&mut u);
            let mut solved = times(self.mass, &u);
            self.factor.solve(&mut solved);
            u.copy_from_slice(&solved);
            self.remove(&mut u);
            let energy = vector::dot(&solved, &times(self.stiffness, &solved));
            is_harmonic = energy < 0.3 * vector::dot(&vector::entrywise(&u, &self.shifts), &solved);
            let norm = vector::dot(&u, &times(self.mass, &u)).sqrt();
            u.iter_mut().for_each(|entry| *entry /= norm);
        }
        is_harmonic.then_some(u)
    }
}
