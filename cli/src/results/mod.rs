//! The results of a study, and the forms in which they are shown.

mod plot;
mod table;

use serde_json::{Map, Value, json};
use std::path::Path;
use unisolve::{
    __private::{World, peak_memory},
    Point, Result, Solution, Solve, Study,
};

/// One number of a row.
struct Entry {
    name: String,
    value: f64,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Error,
    Estimator,
    Eigenvalue,
    Count,
    Other,
}

struct Row {
    level: usize,
    cells: usize,
    dofs: usize,
    entries: Vec<Entry>,
    solves: Vec<Solve>,
    seconds: f64,
    values: Vec<(Point, String, Vec<f64>)>,
    json: Value,
}

pub struct Results {
    title: String,
    /// The name of the first column.
    level_name: &'static str,
    /// Rates are taken against the degrees of freedom if the meshes are adapted, and against h if not.
    adaptive: bool,
    dimension: usize,
    elements: String,
    rows: Vec<Row>,
}

fn object(pairs: impl IntoIterator<Item = (impl ToString, f64)>) -> Value {
    pairs
        .into_iter()
        .map(|(name, value)| (name.to_string(), json!(value)))
        .collect::<Map<_, _>>()
        .into()
}

impl Results {
    pub fn new(study: &Study, path: &Path) -> Self {
        let title = study.title().map_or_else(
            || {
                path.file_stem()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned()
            },
            str::to_owned,
        );
        let title = title.replace(char::is_control, " ");
        Self {
            title,
            level_name: study.levels().map_or("level", |levels| levels.0),
            adaptive: study.levels().is_none(),
            dimension: 0,
            elements: String::new(),
            rows: Vec::new(),
        }
    }

    pub fn push(&mut self, solution: &Solution, study: &Study, world: Option<World>) -> Result<()> {
        let shown = solution
            .fields()
            .take(if solution.eigenvalues().is_empty() {
                usize::MAX
            } else {
                1
            });
        let describe = |(name, function): (&str, &unisolve::Function)| {
            let element = function.space().element();
            format!(
                "{name} in {element} ({})",
                if element.is_compiled() {
                    "compiled"
                } else {
                    "interpreted"
                }
            )
        };
        self.elements = shown.map(describe).collect::<Vec<_>>().join(", ");
        self.dimension = solution.mesh().cell().dimension();
        let level = study
            .levels()
            .map_or(self.rows.len(), |levels| levels.1[self.rows.len()]);
        let cells = solution.cells();
        let mut entries = Vec::new();
        let mut add = |kind, name: &str, value| {
            entries.push(Entry {
                name: name.to_owned(),
                value,
                kind,
            })
        };
        let mut json = json!({ self.level_name: level, "cells": cells, "dofs": solution.dofs() });
        if let errors @ [_, ..] = solution.errors() {
            errors
                .iter()
                .for_each(|norm| add(Kind::Error, &norm.name, norm.absolute));
            json["errors"] = object(errors.iter().map(|norm| (&norm.name, norm.absolute)));
            json["relative_errors"] = object(
                errors
                    .iter()
                    .filter_map(|norm| Some((&norm.name, norm.relative?))),
            );
        }
        if let eigenvalues @ [_, ..] = solution.eigenvalues() {
            (1..).zip(eigenvalues).for_each(|(number, &value)| {
                add(Kind::Eigenvalue, &format!("lambda_{number}"), value)
            });
            add(Kind::Count, "harmonic", solution.harmonic_fields() as f64);
            (json["eigenvalues"], json["harmonic_fields"]) =
                (json!(eigenvalues), json!(solution.harmonic_fields()));
        }
        if let Some(estimate) = solution.estimate() {
            let estimators = estimate
                .parts
                .iter()
                .copied()
                .chain([("estimate", estimate.total)]);
            estimators
                .clone()
                .for_each(|(name, value)| add(Kind::Estimator, name, value));
            json["estimators"] = object(estimators);
        }
        for (name, value) in [
            (
                "effectivity",
                solution
                    .estimate()
                    .and_then(|estimate| estimate.effectivity),
            ),
            ("divergence", solution.divergence()),
        ] {
            if let Some(value) = value {
                add(Kind::Other, name, value);
                json[name] = json!(value);
            }
        }
        let mut values = Vec::new();
        for point in study.points() {
            let mut at_point = json!({ "point": point[..self.dimension] });
            for (name, expression) in solution.quantities() {
                let components = solution.evaluate(&expression, point)?;
                at_point[&name] = if let [only] = components[..] {
                    json!(only)
                } else {
                    json!(components)
                };
                values.push((point, name, components));
            }
            json.as_object_mut()
                .and_then(|run| run.entry("values").or_insert(json!([])).as_array_mut())
                .into_iter()
                .for_each(|all| all.push(at_point.clone()));
        }
        let solve = |s: &Solve| json!({ "system": s.system, "method": s.method, "count": s.count, "iterations": s.iterations, "residual": s.residual });
        json["solves"] = solution.solves().iter().map(solve).collect();
        json["seconds"] = object(solution.seconds().iter().copied());
        json["warnings"] = json!(solution.warnings());
        json["peak_memory"] = json!(peak_memory());
        if let Some(world) = world {
            let [cells, peaks] = [
                solution.mesh().cell_count() as f64,
                peak_memory().unwrap_or(f64::NAN),
            ]
            .map(|own| world.gather(own));
            json["ranks"] = cells
                .iter()
                .zip(peaks)
                .map(|(&cells, peak)| json!({ "cells": cells as usize, "peak_memory": peak }))
                .collect();
        }
        let seconds = solution.seconds().iter().map(|phase| phase.1).sum();
        self.rows.push(Row {
            level,
            cells,
            dofs: solution.dofs(),
            entries,
            solves: solution.solves().to_vec(),
            seconds,
            values,
            json,
        });

        let row = self.rows.len() - 1;
        let rates = object(
            self.rows[row]
                .entries
                .iter()
                .filter_map(|entry| Some((&entry.name, self.rate(row, entry)?))),
        );
        self.rows[row].json["rates"] = rates;
        Ok(())
    }

    /// What the errors of a row are set against: h up to a factor, or one over the degrees of freedom.
    fn fineness(&self, row: &Row) -> f64 {
        if self.adaptive {
            (row.dofs as f64).recip()
        } else {
            (row.cells as f64).powf(-1.0 / self.dimension as f64)
        }
    }

    /// The order of convergence since the row before.
    fn rate(&self, row: usize, entry: &Entry) -> Option<f64> {
        let before = &self.rows[row.checked_sub(1)?];
        let now = &self.rows[row];
        let rate = (before.get(&entry.name)? / entry.value).ln()
            / (self.fineness(before) / self.fineness(now)).ln();
        (entry.has_rate() && rate.is_finite()).then_some(rate)
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn last_estimate(&self) -> Option<f64> {
        self.rows.last()?.get("estimate")
    }

    pub fn json(&self) -> Value {
        json!({ "runs": self.rows.iter().map(|row| &row.json).collect::<Vec<_>>() })
    }
}

impl Entry {
    fn has_rate(&self) -> bool {
        matches!(self.kind, Kind::Error | Kind::Estimator)
    }
}

impl Row {
    fn get(&self, name: &str) -> Option<f64> {
        self.entries
            .iter()
            .find(|entry| entry.name == name)
            .map(|entry| entry.value)
    }
}
