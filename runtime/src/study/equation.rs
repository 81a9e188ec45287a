//! The keys and tables of a problem file that say what is solved.

use super::options::{self, ANY, named_data, real};
use crate::{
    Cell, Element, Family, Result,
    boundary::Boundary,
    equations::{CurlOperator, Equation, Formulation, MAX_EIGENVALUES, Problem, Unknown},
    expr::constant,
    forms::{Data, Label},
};
use std::path::Path;
use unisolve_compiler::{
    MAX_DEGREE, Reference, Trace,
    text::{Item, Table, names},
};
use unisolve_elements::{Link, prelude::*};

/// The value of `equation`.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    QuadCurl,
    Maxwell,
    Brinkman,
    Eigen(CurlOperator),
    WeakForm,
}

const KINDS: [(&str, Kind); 7] = [
    ("quad-curl", Kind::QuadCurl),
    ("quad-curl-eigen", Kind::Eigen(CurlOperator::QuadCurl)),
    ("maxwell", Kind::Maxwell),
    ("maxwell-eigen", Kind::Eigen(CurlOperator::CurlCurl)),
    ("brinkman", Kind::Brinkman),
    ("stokes", Kind::Brinkman),
    ("weak-form", Kind::WeakForm),
];

/// The value of `method`.
#[derive(Clone, Copy, PartialEq)]
enum Scheme {
    InElement(Formulation),
    ThreeSteps,
}

const SCHEMES: [(&str, Scheme); 3] = [
    ("mixed", Scheme::InElement(Formulation::Mixed)),
    ("decoupled", Scheme::InElement(Formulation::Decoupled)),
    ("decoupled-nedelec", Scheme::ThreeSteps),
];

/// The keys that only some equations have. A weak form has those from `count` on.
#[rustfmt::skip]
const SPECIFIC_KEYS: [&str; 13] = [
    "element", "degree", "method", "pressure", "count", "fields", "forms", "source", "exact", "shift", "time", "initial",
    "continuation",
];

const DEFAULT_EIGENVALUES: usize = 5;

/// The element that `item` names, with its degree in brackets or in `degree`; with neither, the lowest.
fn element(item: &Item, degree: Option<&Item>, directory: &Path, cell: Cell) -> Result<Element> {
    let build = || {
        let reference = Reference::parse(item.text()?, &item.place)?;
        let family = Family::find(&reference.family, directory)?;
        let degree = match (&reference.degree, degree) {
            (Some(_), Some(twice)) => {
                return Err(twice
                    .key_place
                    .error("the degree is given twice: here and in brackets"));
            }
            (Some(expr), None) => {
                let value = constant(expr)?.filter(|value| value.fract() == 0.0 && *value >= 0.0);
                value.ok_or_else(|| expr.place.error("a degree is a whole number"))? as usize
            }
            (None, Some(item)) => {
                let degree = item.whole(0, MAX_DEGREE)?;
                family
                    .admit(
                        if family.cells().contains(&cell) {
                            cell
                        } else {
                            family.usual_cell()
                        },
                        degree,
                    )
                    .map(|()| degree)
                    .map_err(|error| error.at(&item.place))?
            }
            (None, None) => *family.degrees_on(cell).start(),
        };
        Link {
            family,
            degree,
            vector: reference.vector,
        }
        .element(cell)
    };
    build().map_err(|error| error.at(&item.place))
}

fn boundary(item: &Item, fields: &[Unknown]) -> Result<Boundary> {
    let table = item.table()?;
    let label = |item: &Item| {
        Ok(Label {
            text: item.label()?.to_owned(),
            place: Some(item.place.clone()),
        })
    };
    let trace = |item: &Item| {
        let trace = names::choose("trace", item.label()?, &Trace::NAMES);
        Ok(trace.map_err(|error| error.at(&item.place)))
    };
    if let Some(empty) = ["on", "traces"]
        .iter()
        .find_map(|key| table.get(key).filter(|item| item.list().is_empty()))
    {
        return Err(empty
            .place
            .error(format!("`{}` must list at least one name", empty.key)));
    }
    // A field may have taken this name.
    let is_field = fields
        .iter()
        .any(|field| names::same(&field.name, "corner_angle"));
    let angle = table.get("corner_angle").filter(|_| !is_field);
    let is_setting = |item: &Item| {
        ["on", "traces"]
            .iter()
            .any(|key| names::same(key, &item.key))
            || angle.is_some_and(|angle| angle.key == item.key)
    };
    let values = table.items().iter().filter(|item| !is_setting(item));
    let values = values
        .map(|item| Ok((item.key.clone(), Data::read(item)?)))
        .collect::<Result<_>>()?;
    Ok(Boundary {
        groups: table.read_each("on", label)?,
        traces: table.read_each("traces", trace)?,
        values,
        corner_angle: angle.map(|item| real(item, ANY)).transpose()?,
        place: Some(table.place.clone()),
    })
}

fn count(root: &Table) -> Result<usize> {
    let count = root.read("count", |item| item.whole(1, MAX_EIGENVALUES))?;
    Ok(count.unwrap_or(DEFAULT_EIGENVALUES))
}

/// The problem that `[forms]` poses, with no fields yet.
fn forms(root: &Table) -> Result<Problem> {
    let forms = root
        .require("forms")?
        .table()?
        .allow(&["bilinear", "linear", "mass", "residual"])?;
    let bilinear = || Data::read(forms.require("bilinear")?);
    let has_time = root.get("time").is_some();
    let (equation, owner, foreign): (_, _, &[&str]) =
        match (forms.get("residual"), forms.get("mass")) {
            (Some(residual), _) => {
                let foreign: &[&str] = &[
                    "bilinear",
                    "linear",
                    "mass",
                    "count",
                    "shift",
                    "continuation",
                ];
                (
                    Equation::Residual(Data::read(residual)?),
                    if has_time {
                        "a `residual` in time"
                    } else {
                        "a `residual`"
                    },
                    &foreign[..5 + usize::from(has_time)],
                )
            }
            (None, Some(mass)) => (
                Equation::Pencil {
                    bilinear: bilinear()?,
                    mass: Data::read(mass)?,
                    count: count(root)?,
                },
                "a form with a `mass`",
                &["linear", "exact", "time", "initial", "continuation"],
            ),
            (None, None) => {
                let foreign: &[&str] = &["count", "shift", "continuation", "initial"];
                (
                    Equation::WeakForm(bilinear()?),
                    "a linear `weak-form`",
                    &foreign[..4 - usize::from(has_time)],
                )
            }
        };
    if let Some(stray) = foreign
        .iter()
        .find_map(|key| forms.get(key).or(root.get(key)))
    {
        return Err(stray
            .key_place
            .error(format!("`{}` has no meaning for {owner}", stray.key)));
    }
    let mut problem = Problem::new(equation);
    problem.linear = forms.read("linear", Data::read)?;
    problem.shift = root.read("shift", |item| real(item, ANY))?;
    problem.time = root.read("time", options::time)?;
    problem.initial = root.read("initial", named_data)?.unwrap_or_default();
    problem.continuation = root.read("continuation", options::continuation)?;
    Ok(problem)
}

fn weak_form(root: &Table, directory: &Path, cell: Cell) -> Result<Problem> {
    let mut problem = forms(root)?;
    for item in root.require("fields")?.table()?.items() {
        let table = item
            .table()
            .ok()
            .map(|table| table.allow(&["element", "degree", "test", "mean"]))
            .transpose()?;
        let get = |key| table.and_then(|table| table.get(key));
        let usual = match item.key.as_str() {
            "u" => Some("v"),
            "p" => Some("q"),
            _ => None,
        };
        let test = get("test").map(Item::text).transpose()?.or(usual);
        let test = test.ok_or_else(|| {
            item.key_place
                .error("name this field's test function")
                .help("write { element = \"...\", test = \"...\" }")
        })?;
        let element = element(
            table.map_or(Ok(item), |table| table.require("element"))?,
            get("degree"),
            directory,
            cell,
        )?;
        problem.unknowns.push(Unknown {
            name: item.key.clone(),
            test: test.to_owned(),
            element,
            place: Some(item.key_place.clone()),
        });
        problem.means.extend(
            get("mean")
                .map(|mean| real(mean, ANY))
                .transpose()?
                .map(|mean| (item.key.clone(), mean)),
        );
    }
    Ok(problem)
}

/// Refuses the keys that belong to other equations.
fn check_keys(root: &Table, kind: Kind, scheme: Scheme) -> Result<()> {
    let mut owner = names::of(&kind, &KINDS);
    let own_keys: &[&str] = match kind {
        Kind::QuadCurl if scheme == Scheme::ThreeSteps => {
            owner = names::of(&scheme, &SCHEMES);
            &["method", "source", "exact"]
        }
        Kind::QuadCurl => &["element", "degree", "method", "source", "exact"],
        Kind::Maxwell => &["element", "degree", "source", "exact"],
        Kind::Brinkman => &["element", "degree", "pressure", "source", "exact"],
        Kind::Eigen(_) => &["element", "degree", "count"],
        Kind::WeakForm => &SPECIFIC_KEYS[4..],
    };
    let mut foreign = SPECIFIC_KEYS.iter().filter(|key| !own_keys.contains(key));
    match foreign.find_map(|key| root.get(key)) {
        Some(stray) => Err(stray
            .key_place
            .error(format!("`{}` has no meaning for `{owner}`", stray.key))),
        None => Ok(()),
    }
}

/// The equation with its elements, but no data.
fn bare_problem(root: &Table, directory: &Path, cell: Cell) -> Result<Problem> {
    let kind = root.require("equation")?.choice("equation", &KINDS)?;
    let scheme = root.read("method", |item| item.choice("method", &SCHEMES))?;
    let scheme = scheme.unwrap_or(Scheme::InElement(Formulation::Mixed));
    check_keys(root, kind, scheme)?;
    let main = || {
        element(
            root.require("element")?,
            root.get("degree"),
            directory,
            cell,
        )
    };
    Ok(Problem::new(match (kind, scheme) {
        (Kind::QuadCurl, Scheme::ThreeSteps) => Equation::DecoupledNedelec,
        (Kind::QuadCurl, Scheme::InElement(formulation)) => Equation::QuadCurl {
            element: main()?,
            formulation,
        },
        (Kind::Maxwell, _) => Equation::Maxwell(main()?),
        (Kind::Brinkman, _) => Equation::Brinkman {
            velocity: main()?,
            pressure: root.read("pressure", |item| element(item, None, directory, cell))?,
        },
        (Kind::Eigen(operator), _) => Equation::Eigen {
            element: main()?,
            operator,
            count: count(root)?,
        },
        (Kind::WeakForm, _) => return weak_form(root, directory, cell),
    }))
}

/// The problem of a file, for cells of the given shape. Specs are looked for in `directory`.
pub(super) fn read(root: &Table, directory: &Path, cell: Cell) -> Result<Problem> {
    let mut problem = bare_problem(root, directory, cell)?;
    let built_in = problem.equation.built_in();
    let data = |key: &str, known: Option<Vec<&str>>| -> Result<Vec<(String, Data)>> {
        let Some(item) = root.get(key) else {
            return Ok(Vec::new());
        };
        known.map(|known| item.table()?.allow(&known)).transpose()?;
        named_data(item)
    };
    let parameters = data(
        "parameters",
        built_in.map(|built_in| {
            built_in
                .parameters
                .iter()
                .map(|parameter| parameter.name)
                .collect()
        }),
    );
    let parameters =
        parameters.map_err(|error| error.help("names of your own go under [define]"))?;
    problem.settings = [
        parameters,
        data(
            "source",
            built_in.map(|built_in| built_in.sources().to_vec()),
        )?,
    ]
    .concat();
    problem.definitions = data("define", None)?;
    problem.exact = data("exact", built_in.map(|_| vec!["u", "p"]))?;
    problem.boundaries = root.read_each("boundary", |item| boundary(item, &problem.unknowns))?;
    Ok(problem)
}
