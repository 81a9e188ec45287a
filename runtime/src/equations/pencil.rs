//! The eigenvalues of users' own forms: a(u, v) = λ m(u, v) for all v.

use super::{
    context::Context,
    eigen::admit_count,
    fields::{Fields, read},
    means::Means,
    own_terms::structure,
    phase::Phase,
    solution::Solution,
    stage::{Kept, Setting},
};
use crate::{
    Error, Result,
    algebra::{Matrix, diagonal, map_entries, vector},
    forms::{BilinearForm, Data, LinearForm},
    solvers::{Spectrum, System, Wanted, loads_for_eigenvalues},
    space::Space,
};

/// The most derivatives in one of a form's terms.
fn order(form: &BilinearForm) -> usize {
    let orders = form
        .products()
        .map(|(_, term)| term.test.jet.derivative.degree() + term.trial.jet.derivative.degree());
    orders.max().unwrap_or(0)
}

/// A mass matrix with exact zeros for the functions that it does not see, as a mass on the boundary does not see most.
fn without_rounding(matrix: &Matrix, space: &Space) -> Result<Matrix> {
    let mut densities = space.owners().summed(diagonal(matrix));
    vector::update(&mut densities, space.masses()?, |entry, norm| {
        entry.abs() / norm
    });
    let noise = 1e-24
        * space
            .domain()
            .ranks()
            .max(densities.iter().copied().fold(0.0, f64::max));
    Ok(map_entries(matrix, |i, j, entry| {
        if densities[i].min(densities[j]) > noise {
            entry
        } else {
            0.0
        }
    }))
}

/// What the eigenfunction with this number is called in a field.
fn numbered(field: &str, number: usize) -> String {
    let separator = if field.ends_with(|c: char| c.is_ascii_digit()) {
        "_"
    } else {
        ""
    };
    format!("{field}{separator}{number}")
}

pub(super) fn solve(
    context: &Context,
    bilinear: &Data,
    mass: &Data,
    count: usize,
) -> Result<Solution> {
    let problem = context.problem;
    admit_count(count, usize::MAX)?;
    let mut fields = Fields::new(context)?;
    let scope = fields.scope(&context.definitions)?;
    let form = read(&scope, bilinear, |form| {
        BilinearForm::bilinear(&scope, "the bilinear form", form)
    })?;
    let mass = read(&scope, mass, |form| {
        BilinearForm::bilinear(&scope, "the mass form", form)
    })?;
    fields.examine(&scope, &form);
    let walls = fields.walls(&scope)?;
    if !walls
        .iter()
        .all(|field| field.constraints.is_homogeneous_everywhere())
    {
        return Err(Error::new("an eigenvalue problem has zero boundary values"));
    }
    // What is asked of the eigenfunctions is written in names that they do not have yet.
    if problem.integrals.is_empty() && problem.derived.is_empty() {
        fields.check_all_is_used(&scope)?;
    }

    let setting = Setting {
        scope,
        fields: walls.clone(),
    };
    let mut stage = setting.stage(context, &form, &LinearForm::ZERO, Kept::Operator)?;
    stage.assemble_all()?;
    let mut masses = System::new(
        fields.names(),
        walls,
        &LinearForm::ZERO.vectors(&stage.scope)?,
    )?;
    for (pair, block) in mass.blocks(&stage.scope)? {
        let mut matrix = block.matrix()?;
        if pair.test == pair.trial {
            matrix = without_rounding(&matrix, &block.test)?;
        }
        let [test, trial] = [pair.test, pair.trial].map(|field| &masses.fields[field].constraints);
        masses
            .blocks
            .insert(pair, test.reduce_matrix(&matrix, trial)?);
    }
    context.keep("mass".to_owned(), || masses.matrix());

    context.timer.enter(Phase::Solve);
    // A mixed form has fewer derivatives than the operator that it stands for.
    let operator_order = order(&form).saturating_sub(order(&mass)).max(2);
    let mut spectrum = Spectrum::new(stage.system, masses, operator_order)?;
    let means = Means::new(context, &spectrum.shifted, &spectrum.scales)?;
    let wanted = Wanted {
        count,
        shift: problem.shift,
    };
    let usage = context.usage(loads_for_eigenvalues(count));
    let pairs = spectrum.solve(
        wanted,
        &means.constants,
        || structure(&stage.scope, &form),
        &usage,
    )?;
    admit_count(count, pairs.values.len())?;

    let system = &spectrum.shifted;
    let offsets = system.offsets();
    let mut names = Vec::new();
    let mut functions = Vec::new();
    for (number, vector) in (1..).zip(&pairs.vectors) {
        let mut unknowns: Vec<Vec<f64>> = offsets
            .array_windows()
            .map(|&[from, to]| vector[from..to].to_vec())
            .collect();
        means.impose(&mut unknowns);
        functions.extend(system.functions(&unknowns)?);
        names.extend(system.names.iter().map(|name| numbered(name, number)));
    }
    let mut solution = context.solution(&names, functions);
    solution.eigenvalues = pairs.values;
    solution.harmonic_fields = pairs.zeros;
    Ok(solution)
}
