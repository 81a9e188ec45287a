//! `unisolve check`.

use crate::{
    arguments::{Choice, Chosen},
    console,
};
use serde_json::{Map, Value, json};

use unisolve::{Cell, Result, inspect::Report};

fn to_json(report: &Report) -> Value {
    let cell = report.cell;
    let by_entity = cell.all_entities().map(|entity| {
        // The faces of a prism or a pyramid differ.
        let name = match cell.vertices_of(entity).len() {
            _ if entity.dimension != 2 || !matches!(cell, Cell::Prism | Cell::Pyramid) => {
                cell.entity_kind(entity.dimension)
            }
            3 => "triangle",
            _ => "quadrilateral",
        };
        (name.to_owned(), json!(report.dofs_on(entity)))
    });
    let rates = report.degrees.iter().flat_map(|degrees| degrees.rates());
    let rates = rates.map(|rate| (rate.norm.to_owned(), json!(rate.order)));
    let continuity = report
        .continuity
        .iter()
        .map(|found| (found.trace.to_owned(), json!(found.smoothness)));
    json!({
        "cell": report.cell.to_string(),
        "degree": report.degree,
        "passed": report.passed(),
        "dimension": report.dimension(),
        "dofs": report.dofs,
        "dofs_by_entity": by_entity.collect::<Map<_, _>>(),
        "unisolvent": report.defect.is_none(),
        "defect": report.defect.as_ref().map(|defect| json!({ "cell": defect.cell, "missed": defect.missed, "dependent": defect.dependent })),
        "continuity": continuity.collect::<Map<_, _>>(),
        "depends_on_vertex_order": report.depends_on_vertex_order,
        "full_degree": report.degrees,
        "rates": rates.collect::<Map<_, _>>(),
        "complex": report.complex,
        "checks": report.verdicts,
    })
}

/// Checks the chosen cell, or every cell of the family, and says whether they pass.
pub fn check(choice: &Choice, json: bool) -> Result<bool> {
    let Chosen { family, cell, .. } = choice.resolve()?;
    // A degree that some cells lack is checked on the others.
    let is_chosen = |&own: &Cell| {
        choice.cell.is_none()
            && choice
                .degree
                .is_none_or(|degree| family.degrees_on(own).contains(&degree))
    };
    let mut cells: Vec<Cell> = family.cells().iter().copied().filter(is_chosen).collect();
    cells.extend(cells.is_empty().then_some(cell));
    let check = |cell| {
        let degree = choice.degree.unwrap_or(*family.degrees_on(cell).start());
        console::progress(&format!("checking on the {cell}"));
        family.check(cell, degree)
    };
    let reports = cells.into_iter().map(check).collect::<Result<Vec<_>>>()?;
    let failures: Vec<_> = reports
        .iter()
        .flat_map(|report| report.verdicts.iter().map(move |verdict| (report, verdict)))
        .filter(|(_, verdict)| !verdict.passed)
        .collect();
    if json {
        console::print_json(
            &json!({ "name": family.name(), "passed": failures.is_empty(), "elements": reports.iter().map(to_json).collect::<Vec<_>>() }),
        )?;
    } else {
        console::print(
            &reports
                .iter()
                .map(Report::to_string)
                .collect::<Vec<_>>()
                .join("\n"),
        )?;
    }
    let Some((report, verdict)) = failures.first() else {
        return Ok(true);
    };
    match &report.defect {
        Some(defect) => console::note("error", &defect.error),
        None => console::note(
            "error",
            format!(
                "{} fails the check of {}: {}",
                family.spec_file(),
                verdict.check,
                verdict.finding
            ),
        ),
    }
    Ok(false)
}
