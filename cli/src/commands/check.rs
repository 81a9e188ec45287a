//! `unisolve check`.

use crate::{arguments::Choice, console};
use serde_json::{Map, Value, json};
use std::process::ExitCode;
use unisolve::Result;
use unisolve_compiler::check::Report;

fn to_json(report: &Report) -> Value {
    let by_entity = (0..=report.cell.dimension()).map(|dimension| {
        (
            report.cell.entity_kind(dimension).to_owned(),
            json!(report.entity_dofs[dimension]),
        )
    });
    let rates = report
        .degrees
        .iter()
        .flat_map(|degrees| degrees.rates())
        .map(|(norm, rate)| (norm.to_owned(), json!(rate)));
    json!({
        "cell": report.cell.to_string(),
        "degree": report.degree,
        "passed": report.passed(),
        "dimension": report.dimension(),
        "dofs": report.dofs,
        "dofs_by_entity": by_entity.collect::<Map<_, _>>(),
        "unisolvent": report.defect.is_none(),
        "defect": report.defect.as_ref().map(|defect| json!({ "cell": defect.cell, "missed": defect.missed, "dependent": defect.dependent })),
        "continuity": report.continuity.iter().map(|(trace, smoothness)| (trace.name().to_owned(), json!(smoothness))).collect::<Map<_, _>>(),
        "depends_on_vertex_order": report.depends_on_vertex_order,
        "full_degree": report.degrees,
        "rates": rates.collect::<Map<_, _>>(),
        "complex": report.complex,
        "checks": report.verdicts,
    })
}

/// Checks the chosen cell, or every cell of the family.
pub fn check(choice: &Choice, json: bool) -> Result<ExitCode> {
    let (family, _, degree) = choice.resolve()?;
    let cells = choice
        .cell
        .map_or_else(|| family.spec().cells.clone(), |cell| vec![cell]);
    let check = |cell| {
        console::progress(&format!("checking on the {cell}"));
        family.check(cell, degree)
    };
    let reports = cells.into_iter().map(check).collect::<Result<Vec<_>>>()?;
    let failures: Vec<_> = reports
        .iter()
        .flat_map(|report| report.verdicts.iter().map(move |verdict| (report, verdict)))
        .filter(|pair| !pair.1.passed)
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
        return Ok(ExitCode::SUCCESS);
    };
    match &report.defect {
        Some(defect) => console::note("error", &defect.error),
        None => console::note(
            "error",
            format!(
                "{} fails the check of {}: {}",
                family.spec().source.name(),
                verdict.check,
                verdict.finding
            ),
        ),
    }
    Ok(ExitCode::FAILURE)
}
