//! What is shown of the solution on one mesh, as numbers for the table and as JSON.

use serde_json::{Map, Value, json};
use unisolve::{Point, Result, Solution, Solve, Study, World, peak_memory};

/// One number of a row.
pub(super) struct Entry {
    pub name: String,
    pub value: f64,
    pub kind: Kind,
}

/// What a number is, which decides its digits and whether it has a rate.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Error,
    Estimator,
    Eigenvalue,
    Count,
    Integral,
    Other,
}

/// A field or its curl at a point.
pub(super) struct PointValue {
    pub point: Point,
    pub name: String,
    pub components: Vec<f64>,
}

/// The results on one mesh.
pub(super) struct Row {
    /// Its `n` or `refine`, or its position among adapted meshes.
    pub level: usize,
    pub cells: usize,
    pub dofs: usize,
    pub entries: Vec<Entry>,
    /// The total of the error estimate, if there is one.
    pub estimate: Option<f64>,
    pub solves: Vec<Solve>,
    pub seconds: f64,
    pub values: Vec<PointValue>,
    pub json: Value,
}

/// A JSON object of numbers.
pub(super) fn object(pairs: impl IntoIterator<Item = (impl ToString, f64)>) -> Value {
    let members = pairs
        .into_iter()
        .map(|(name, value)| (name.to_string(), json!(value)));
    members.collect::<Map<_, _>>().into()
}

impl Entry {
    pub fn has_rate(&self) -> bool {
        matches!(self.kind, Kind::Error | Kind::Estimator)
    }
}

impl Row {
    /// All ranks of `world` must make it together.
    pub fn new(
        level: usize,
        solution: &Solution,
        study: &Study,
        world: Option<World>,
    ) -> Result<Self> {
        let cells = solution.cells();
        let dofs = solution.dofs();
        let mut row = Self {
            level,
            cells,
            dofs,
            entries: Vec::new(),
            estimate: solution.estimate().map(|estimate| estimate.total),
            solves: solution.solves().to_vec(),
            seconds: solution.seconds().iter().map(|(_, seconds)| seconds).sum(),
            values: Vec::new(),
            json: json!({ study.levels().name(): level, "cells": cells, "dofs": dofs }),
        };
        row.add_errors(solution);
        row.add_eigenvalues(solution);
        row.add_estimators(solution);
        row.add_other("divergence", solution.divergence());
        row.add_integrals(solution)?;
        row.add_values(solution, study)?;
        row.add_costs(solution, world);
        Ok(row)
    }

    /// The number in the column with this name.
    pub fn get(&self, name: &str) -> Option<f64> {
        let entry = self.entries.iter().find(|entry| entry.name == name);
        entry.map(|entry| entry.value)
    }

    fn add(&mut self, kind: Kind, name: &str, value: f64) {
        let name = name.to_owned();
        self.entries.push(Entry { name, value, kind });
    }

    fn add_other(&mut self, name: &str, value: Option<f64>) {
        if let Some(value) = value {
            self.add(Kind::Other, name, value);
            self.json[name] = json!(value);
        }
    }

    fn add_errors(&mut self, solution: &Solution) {
        let errors = solution.errors();
        if errors.is_empty() {
            return;
        }
        for norm in errors {
            self.add(Kind::Error, &norm.name, norm.absolute);
        }
        self.json["errors"] = object(errors.iter().map(|norm| (&norm.name, norm.absolute)));
        self.json["relative_errors"] = object(
            errors
                .iter()
                .filter_map(|norm| Some((&norm.name, norm.relative?))),
        );
    }

    fn add_eigenvalues(&mut self, solution: &Solution) {
        if solution.eigenvalues().is_empty() {
            return;
        }
        for (number, &value) in (1..).zip(solution.eigenvalues()) {
            self.add(Kind::Eigenvalue, &format!("lambda_{number}"), value);
        }
        self.add(Kind::Count, "harmonic", solution.harmonic_fields() as f64);
        self.json["eigenvalues"] = json!(solution.eigenvalues());
        self.json["harmonic_fields"] = json!(solution.harmonic_fields());
    }

    fn add_estimators(&mut self, solution: &Solution) {
        let Some(estimate) = solution.estimate() else {
            return;
        };
        let estimators = [&estimate.parts[..], &[("estimate", estimate.total)]].concat();
        for &(name, value) in &estimators {
            self.add(Kind::Estimator, name, value);
        }
        self.json["estimators"] = object(estimators);
        self.add_other("effectivity", estimate.effectivity);
    }

    fn add_integrals(&mut self, solution: &Solution) -> Result<()> {
        let integrals = solution.integrals()?;
        for (name, value) in &integrals {
            // A name may not pass for another column.
            let is_taken =
                self.get(name).is_some() || self.json.get(name).is_some() || name == "seconds";
            let suffix = if is_taken { "_integral" } else { "" };
            self.add(
                Kind::Integral,
                &format!("{}{suffix}", name.replace(char::is_control, " ")),
                *value,
            );
        }
        if !integrals.is_empty() {
            self.json["integrals"] = object(integrals);
        }
        Ok(())
    }

    fn add_values(&mut self, solution: &Solution, study: &Study) -> Result<()> {
        let mut all = Vec::new();
        for point in study.points() {
            let mut at_point = json!({ "point": point[..solution.mesh().space_dimension()] });
            for (name, components) in solution.values_at(point)? {
                at_point[&name] = match components[..] {
                    [only] => json!(only),
                    _ => json!(components),
                };
                self.values.push(PointValue {
                    point,
                    name,
                    components,
                });
            }
            all.push(at_point);
        }
        if !all.is_empty() {
            self.json["values"] = all.into();
        }
        Ok(())
    }

    fn add_costs(&mut self, solution: &Solution, world: Option<World>) {
        let describe = |solve: &Solve| {
            json!({
                "system": solve.system,
                "method": solve.method,
                "count": solve.count,
                "iterations": solve.iterations,
                "residual": solve.residual,
            })
        };
        self.json["solves"] = solution.solves().iter().map(describe).collect();
        if !solution.residuals().is_empty() {
            self.json["residuals"] = json!(solution.residuals());
        }
        if let Some(step) = solution.step() {
            self.json["time"] = json!(step.time);
            self.json["steps"] = json!(step.number);
        }
        self.json["seconds"] = object(solution.seconds().iter().copied());
        self.json["warnings"] = json!(solution.warnings());
        self.json["peak_memory"] = json!(peak_memory());
        if let Some(world) = world {
            let cells = world.gather(solution.mesh().cell_count() as f64);
            let peaks = world.gather(peak_memory().unwrap_or(f64::NAN));
            let rank =
                |(cells, peak): (f64, f64)| json!({ "cells": cells as usize, "peak_memory": peak });
            self.json["ranks"] = cells.into_iter().zip(peaks).map(rank).collect();
        }
    }
}
