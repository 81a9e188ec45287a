//! Splits forms by measure and by field, and assembles those with fewer than two arguments.

use super::{
    Block, Patch,
    integral::{Accuracy, Integral},
    matching::Coefficients,
};
use crate::{
    Error, Result,
    expr::{Leaf, Measure, Role, Scalar, Scope, Side},
};
use std::collections::BTreeMap;
use unisolve_compiler::Jet;

/// The coefficient of each jet of the test functions, or of the trial functions, in a form that is linear in them.
fn by_argument(
    scope: &Scope,
    what: &str,
    form: Scalar,
    test: bool,
) -> Result<Vec<((usize, Jet), Scalar)>> {
    let is_argument = |symbol: usize| {
        matches!(
            (&scope.symbols[symbol].role, test),
            (Role::Test(_), true) | (Role::Trial(_), false)
        )
    };
    let pick = |leaf| {
        if let Leaf::Jet(side, symbol, jet) = leaf
            && is_argument(symbol)
        {
            Some((side, symbol, jet))
        } else {
            None
        }
    };
    let names: Vec<&str> = (0..scope.symbols.len())
        .filter(|&symbol| is_argument(symbol))
        .map(|symbol| scope.symbols[symbol].name.as_str())
        .collect();
    let kind = if test { "test function" } else { "unknown" };
    let names = names.join(", ");
    let (parts, rest) = scope
        .graph
        .linear_parts(form, pick)
        .ok_or_else(|| Error::new(format!("{what} is not linear in the {kind}s ({names})")))?;
    scope.graph.check()?;
    if !rest.is_zero() {
        return Err(Error::new(format!(
            "{what} has a term with no {kind} ({names})"
        )));
    }
    if parts.iter().any(|((side, ..), _)| *side != Side::Only) {
        return Err(Error::new(format!(
            "{what} has the jump or average of a {kind}, which is not supported"
        )));
    }
    Ok(parts
        .into_iter()
        .map(|((_, symbol, jet), coefficient)| ((symbol, jet), coefficient))
        .collect())
}

fn field_of(scope: &Scope, symbol: usize) -> usize {
    match scope.symbols[symbol].role {
        Role::Trial(field) | Role::Test(field) => field,
        Role::Known(_) => unreachable!("arguments are not known"),
    }
}

fn integrands(scope: &Scope, what: &str, form: Scalar) -> Result<Vec<(Measure, Scalar)>> {
    let integrands = scope.integrands(form)?;
    if integrands
        .iter()
        .any(|(measure, _)| matches!(measure, Measure::Inner(_)))
    {
        return Err(Error::new(format!(
            "{what} integrates over inner facets, which only estimators and norms can"
        )));
    }
    Ok(integrands)
}

/// Refuses a form that is not linear in the test functions and, if it has two `arguments`, in the unknowns.
pub(crate) fn check_arguments(
    scope: &Scope,
    what: &str,
    form: Scalar,
    arguments: usize,
) -> Result<()> {
    for (_, integrand) in integrands(scope, what, form)? {
        for (_, part) in by_argument(scope, what, integrand, true)?
            .into_iter()
            .filter(|_| arguments == 2)
        {
            by_argument(scope, what, part, false)?;
        }
    }
    Ok(())
}

/// A jet of a test function or of an unknown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Factor {
    pub field: usize,
    pub jet: Jet,
}

/// ∫ coefficient · test · trial.
pub(crate) struct Product {
    pub test: Factor,
    pub trial: Factor,
    pub coefficient: Scalar,
}

/// The products that a bilinear form adds up, by measure.
pub(crate) fn products(
    scope: &Scope,
    what: &str,
    form: Scalar,
) -> Result<Vec<(Measure, Vec<Product>)>> {
    let factor = |(symbol, jet)| Factor {
        field: field_of(scope, symbol),
        jet,
    };
    let mut all = Vec::new();
    for (measure, integrand) in integrands(scope, what, form)? {
        let mut products = Vec::new();
        for (test, part) in by_argument(scope, what, integrand, true)? {
            for (trial, coefficient) in by_argument(scope, what, part, false)? {
                products.push(Product {
                    test: factor(test),
                    trial: factor(trial),
                    coefficient,
                });
            }
        }
        all.push((measure, products));
    }
    Ok(all)
}

/// Gives `each` the members of a patch, some at a time, with the matrix of the integrand on each, by test function.
pub(crate) fn local_matrices(
    scope: &Scope,
    what: &str,
    integrand: Scalar,
    symbols: [usize; 2],
    patch: &Patch,
    mut each: impl FnMut(&[[u32; 2]], &[f64]),
) -> Result<()> {
    for (part, integral) in
        Integral::in_parts(scope, what, &[integrand], &symbols, patch, Accuracy::System)?
    {
        for members in part.members.chunks(256) {
            each(
                members,
                &integral.over(&part.with_members(members.to_vec()))?,
            );
        }
    }
    Ok(())
}

/// The blocks of a bilinear form, by test field and trial field.
pub(crate) fn blocks(
    scope: &Scope,
    what: &str,
    form: Scalar,
) -> Result<BTreeMap<[usize; 2], Block>> {
    let mut found: BTreeMap<[usize; 2], Vec<(Measure, Coefficients)>> = BTreeMap::new();
    for (measure, products) in products(scope, what, form)? {
        let mut here: BTreeMap<[usize; 2], Coefficients> = BTreeMap::new();
        for Product {
            test,
            trial,
            coefficient,
        } in products
        {
            here.entry([test.field, trial.field])
                .or_default()
                .insert((test.jet, trial.jet), coefficient);
        }
        for (fields, coefficients) in here {
            found
                .entry(fields)
                .or_default()
                .push((measure.clone(), coefficients));
        }
    }
    let symbol = |is_it: &dyn Fn(&Role) -> bool| {
        scope
            .symbols
            .iter()
            .position(|symbol| is_it(&symbol.role))
            .expect("it is in the form")
    };
    let block = |(fields, terms): ([usize; 2], _)| {
        let test = symbol(&|role| matches!(*role, Role::Test(field) if field == fields[0]));
        let trial = symbol(&|role| matches!(*role, Role::Trial(field) if field == fields[1]));
        Ok((fields, Block::new(scope, what, [test, trial], terms)?))
    };
    found.into_iter().map(block).collect()
}

/// The vector of a linear form for each test function, in the order in which they were bound.
pub(crate) fn loads(scope: &Scope, what: &str, form: Scalar) -> Result<Vec<Vec<f64>>> {
    let graph = &scope.graph;
    let tests = scope
        .symbols
        .iter()
        .filter(|symbol| matches!(symbol.role, Role::Test(_)));
    let mut vectors: Vec<Vec<f64>> = tests.map(|symbol| vec![0.0; symbol.space.dofs()]).collect();
    for (measure, integrand) in integrands(scope, what, form)? {
        for parts in by_argument(scope, what, integrand, true)?.chunk_by(|a, b| a.0.0 == b.0.0) {
            let symbol = parts[0].0.0;
            let own = graph.add(parts.iter().map(|&((_, jet), coefficient)| {
                graph.multiply(graph.leaf(Leaf::Jet(Side::Only, symbol, jet)), coefficient)
            }));
            for patch in Patch::of(&scope.mesh, &measure) {
                for (part, integral) in
                    Integral::in_parts(scope, what, &[own], &[symbol], &patch, Accuracy::System)?
                {
                    let vector = &mut vectors[field_of(scope, symbol)];
                    scope.symbols[symbol]
                        .space
                        .add_local(&part, &integral.over(&part)?, vector);
                }
            }
        }
    }
    Ok(vectors)
}

/// Gives `record` the integral of each form, by its number, over each cell or facet, with the cells on its sides.
fn integrate(
    scope: &Scope,
    what: &str,
    forms: &[Scalar],
    accuracy: Accuracy,
    mut record: impl FnMut(usize, [u32; 2], f64),
) -> Result<()> {
    // Integrands over one domain are evaluated together, and share their sub-expressions.
    let mut domains: Vec<(Measure, Vec<usize>, Vec<Scalar>)> = Vec::new();
    for (number, &form) in forms.iter().enumerate() {
        for (measure, integrand) in scope.integrands(form)? {
            let at = domains
                .iter()
                .position(|domain| domain.0 == measure)
                .unwrap_or_else(|| {
                    domains.push((measure, Vec::new(), Vec::new()));
                    domains.len() - 1
                });
            domains[at].1.push(number);
            domains[at].2.push(integrand);
        }
    }
    for (measure, numbers, integrands) in domains {
        for patch in Patch::of(&scope.mesh, &measure) {
            for (part, integral) in
                Integral::in_parts(scope, what, &integrands, &[], &patch, accuracy)?
            {
                let local = integral.over(&part)?;
                for (&member, values) in part.members.iter().zip(local.chunks(numbers.len())) {
                    numbers
                        .iter()
                        .zip(values)
                        .for_each(|(&number, &value)| record(number, member, value));
                }
            }
        }
    }
    Ok(())
}

/// The values of forms with no argument, over the whole mesh.
pub(crate) fn integrals(scope: &Scope, what: &str, forms: &[Scalar]) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; forms.len()];
    integrate(scope, what, forms, Accuracy::Norm, |number, _, value| {
        sums[number] += value
    })?;
    sums.iter_mut().for_each(|sum| *sum = scope.mesh.sum(*sum));
    match sums.iter().all(|sum| sum.is_finite()) {
        true => Ok(sums),
        false => Err(
            Error::new(format!("{what} is too large for floating point")).help("use other units"),
        ),
    }
}

/// Each cell's share of each form: its own integrals, those over its boundary facets, and half of those over inner ones.
pub(crate) fn integrate_on_cells(
    scope: &Scope,
    what: &str,
    forms: &[Scalar],
) -> Result<Vec<Vec<f64>>> {
    let mut shares = vec![vec![0.0; scope.mesh.cell_count()]; forms.len()];
    integrate(
        scope,
        what,
        forms,
        Accuracy::Fixed,
        |number, cells, value| {
            cells
                .iter()
                .for_each(|&cell| shares[number][cell as usize] += value / 2.0)
        },
    )?;
    Ok(shares)
}
