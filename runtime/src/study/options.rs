//! The `[solver]`, `[time]`, `[continuation]`, `[adapt]` and `[output]` tables.

use crate::{
    Result,
    adapt::{Adapt, Marking},
    equations::{Continuation, Equation, MAX_EIGENVALUES, MAX_STEPS, Problem, Scheme, Time},
    expr::constant,
    forms::Data,
    mesh::geometry::Point,
    solvers::Solver,
};
use std::ops::RangeInclusive;
use unisolve_compiler::text::{Item, Place};
use unisolve_elements::prelude::*;

/// Where an adaptive loop stops that is given only a tolerance.
const DEFAULT_MAX_DOFS: usize = 1_000_000;

/// A number, or a constant expression such as `"pi / 2"`.
pub(super) fn real(item: &Item, range: RangeInclusive<f64>) -> Result<f64> {
    let value = constant(&item.expression()?)?.filter(|value| range.contains(value));
    value.ok_or_else(|| match *range.end() {
        f64::MAX => item.place.error(format!("`{}` must be a number", item.key)),
        _ => item.place.error(format!(
            "`{}` must be a number from {:e} to {:e}",
            item.key,
            range.start(),
            range.end()
        )),
    })
}

pub(super) const ANY: RangeInclusive<f64> = f64::MIN..=f64::MAX;

pub(super) fn solver(item: &Item) -> Result<Solver> {
    let table = item
        .table()?
        .allow(&["method", "tolerance", "max_iterations"])?;
    let methods = [
        ("auto", Solver::default()),
        ("direct", Solver::direct()),
        ("iterative", Solver::iterative()),
    ];
    let mut solver = table
        .read("method", |item| item.choice("method", &methods))?
        .unwrap_or_default();
    solver.stop.tolerance = table
        .read("tolerance", |item| real(item, 1e-15..=0.1))?
        .unwrap_or(solver.stop.tolerance);
    solver.stop.iterations = table
        .read("max_iterations", |item| item.whole(1, 10_000_000))?
        .unwrap_or(solver.stop.iterations);
    Ok(solver)
}

pub(super) fn time(item: &Item) -> Result<Time> {
    let table = item.table()?.allow(&["start", "end", "steps", "scheme"])?;
    let time = Time {
        start: table.read("start", |item| real(item, ANY))?.unwrap_or(0.0),
        end: real(table.require("end")?, ANY)?,
        steps: table.require("steps")?.whole(1, MAX_STEPS)?,
        scheme: table
            .read("scheme", |item| item.choice("scheme", &Scheme::NAMES))?
            .unwrap_or_default(),
    };
    let end = &table.require("end")?.place;
    time.check().map_err(|error| error.at(end))?;
    Ok(time)
}

pub(super) fn continuation(item: &Item) -> Result<Continuation> {
    let table = item.table()?.allow(&["parameter", "from"])?;
    let parameter = table.require("parameter")?;
    Ok(Continuation {
        parameter: parameter.text()?.to_owned(),
        from: real(table.require("from")?, ANY)?,
        place: Some(parameter.place.clone()),
    })
}

/// The data of a table, each with its key.
pub(super) fn named_data(item: &Item) -> Result<Vec<(String, Data)>> {
    let items = item.table()?.items().iter();
    items
        .map(|item| Ok((item.key.clone(), Data::read(item)?)))
        .collect()
}

fn targets(item: &Item) -> Result<Vec<usize>> {
    item.list()
        .iter()
        .map(|item| item.whole(1, MAX_EIGENVALUES))
        .collect()
}

pub(super) fn adapt(item: &Item, problem: &Problem) -> Result<Adapt> {
    let table = item.table()?.allow(&[
        "max_dofs",
        "tolerance",
        "theta",
        "marking",
        "target",
        "estimator",
    ])?;
    let estimator = table.read("estimator", Data::read)?;
    let is_eigen = matches!(problem.equation, Equation::Eigen { .. });
    if table.get("max_dofs").or(table.get("tolerance")).is_none() {
        return Err(table
            .place
            .error("[adapt] needs `max_dofs` or `tolerance` to stop at"));
    }
    if let Some(target) = table
        .get("target")
        .filter(|_| !is_eigen || estimator.is_some())
    {
        return Err(target
            .key_place
            .error("only an eigenvalue problem has a `target`, for its ready estimator"));
    }
    let has_one_indicator = is_eigen || estimator.is_some();
    let single = Marking::Single(if has_one_indicator { 0.5 } else { 0.3 });
    let markings = [
        ("separate", Marking::Separate(0.5, 0.3)),
        ("single", single),
        ("weighted", Marking::Weighted(0.3)),
    ];
    let marking = table
        .read("marking", |item| item.choice("marking", &markings))?
        .unwrap_or(markings[usize::from(has_one_indicator)].1);
    let marking = match (
        marking,
        &table.read_each("theta", |item| real(item, 1e-3..=1.0))?[..],
    ) {
        (_, []) => marking,
        (Marking::Separate(..), &[first @ second] | &[first, second]) => {
            Marking::Separate(first, second)
        }
        (Marking::Single(_), &[theta]) => Marking::Single(theta),
        (Marking::Weighted(_), &[theta]) => Marking::Weighted(theta),
        _ => {
            return Err(table
                .require("theta")?
                .place
                .error("`theta` is one number, or two for separate marking"));
        }
    };
    let adapt = Adapt::new(
        table
            .read("max_dofs", |item| item.whole(1, i32::MAX as usize))?
            .unwrap_or(DEFAULT_MAX_DOFS),
    )
    .marking(marking);
    Ok(Adapt { estimator, ..adapt }
        .tolerance(
            table
                .read("tolerance", |item| real(item, 0.0..=1e300))?
                .unwrap_or(0.0),
        )
        .targets(&table.read("target", targets)?.unwrap_or(vec![1])))
}

#[derive(Default)]
pub(super) struct Output {
    pub matrices: bool,
    pub estimated: Option<Vec<usize>>,
    pub points: Vec<(Point, Place)>,
    pub integrals: Vec<(String, Data)>,
    pub derived: Vec<(String, Data)>,
    /// The steps in time between two that are saved.
    pub every: Option<usize>,
}

pub(super) fn output(item: &Item, problem: &Problem, d: usize) -> Result<Output> {
    let table = item.table()?.allow(&[
        "points",
        "matrices",
        "estimators",
        "integrals",
        "fields",
        "every",
    ])?;
    if let Some(every) = table.get("every").filter(|_| problem.time.is_none()) {
        return Err(every
            .key_place
            .error("`every` counts steps in time, but there is no [time]"));
    }
    let point = |item: &Item| {
        let mut coordinates = item
            .list()
            .iter()
            .map(|item| real(item, ANY))
            .collect::<Result<Vec<_>>>()?;
        if !(d..=3).contains(&coordinates.len()) || coordinates[d..].iter().any(|&x| x != 0.0) {
            return Err(item
                .place
                .error(format!("a point of this mesh is a list of {d} coordinates"))
                .help("`points` is a list of such lists"));
        }
        coordinates.resize(3, 0.0);
        Ok((
            [coordinates[0], coordinates[1], coordinates[2]],
            item.place.clone(),
        ))
    };
    let estimated = table.read("estimators", |item| {
        item.boolean()
            .map(|wanted| wanted.then(|| vec![1]))
            .or_else(|_| targets(item).map(Some))
    })?;
    Ok(Output {
        matrices: table.read("matrices", Item::boolean)?.unwrap_or(false),
        estimated: estimated.flatten(),
        points: table.read_each("points", point)?,
        integrals: table.read("integrals", named_data)?.unwrap_or_default(),
        derived: table.read("fields", named_data)?.unwrap_or_default(),
        every: table.read("every", |item| item.whole(1, MAX_STEPS))?,
    })
}
