//! The rows of a study, and the rates of convergence between them.

use super::row::{Entry, Row, object};
use serde_json::{Value, json};

use unisolve::{Function, Levels, Result, Solution, Study, World};

/// The results on the meshes so far.
pub struct Results<'a> {
    study: &'a Study,
    pub(super) title: String,
    pub(super) dimension: usize,
    /// The fields and their elements, in words.
    pub(super) elements: String,
    pub(super) rows: Vec<Row>,
}

fn describe((name, function): (&str, &Function)) -> String {
    let element = function.space().element();
    let engine = if element.is_compiled() {
        "compiled"
    } else {
        "interpreted"
    };
    format!("{name} in {element} ({engine})")
}

impl<'a> Results<'a> {
    /// No rows yet. `name` serves if the study has no title.
    pub fn new(study: &'a Study, name: &str) -> Self {
        Self {
            study,
            title: study.title().unwrap_or(name).replace(char::is_control, " "),
            dimension: 0,
            elements: String::new(),
            rows: Vec::new(),
        }
    }

    pub(super) fn levels(&self) -> Levels<'a> {
        self.study.levels()
    }

    /// Adds the row of the next mesh.
    pub fn push(&mut self, solution: &Solution, world: Option<World>) -> Result<()> {
        // All eigenfunctions have the elements of the first.
        let shown = solution.fields().count() / solution.eigenvalues().len().max(1);
        let elements: Vec<String> = solution.fields().take(shown).map(describe).collect();
        self.elements = elements.join(", ");
        self.dimension = solution.mesh().space_dimension();

        let index = self.rows.len();
        let level = self.levels().values().map_or(index, |levels| levels[index]);
        self.rows
            .push(Row::new(level, solution, self.study, world)?);
        let entries = self.rows[index].entries.iter();
        let rates =
            object(entries.filter_map(|entry| Some((&entry.name, self.rate(index, entry)?))));
        self.rows[index].json["rates"] = rates;
        Ok(())
    }

    /// What the errors of a row are set against: one over the degrees of freedom on adapted meshes, and else h up to
    /// a factor.
    fn fineness(&self, row: &Row) -> f64 {
        match self.levels() {
            Levels::Adapted => (row.dofs as f64).recip(),
            _ => (row.cells as f64).powf(-1.0 / self.dimension as f64),
        }
    }

    /// The order of convergence since the row before.
    pub(super) fn rate(&self, row: usize, entry: &Entry) -> Option<f64> {
        let before = &self.rows[row.checked_sub(1)?];
        let gain = before.get(&entry.name)? / entry.value;
        let rate = gain.ln() / (self.fineness(before) / self.fineness(&self.rows[row])).ln();
        (entry.has_rate() && rate.is_finite()).then_some(rate)
    }

    /// Whether there is no row yet.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The warning for an adaptive loop that has ended above its tolerance.
    pub fn missed_tolerance(&self) -> Option<String> {
        let (tolerance, estimate) = (self.study.tolerance()?, self.rows.last()?.estimate?);
        (estimate > tolerance).then(|| {
            format!("`max_dofs` was reached with the estimate at {estimate:.3e}, above the tolerance of {tolerance:e}")
        })
    }

    /// All that is known of each row.
    pub fn json(&self) -> Value {
        json!({ "runs": self.rows.iter().map(|row| &row.json).collect::<Vec<_>>() })
    }
}
