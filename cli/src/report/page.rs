//! The HTML of the page about one element, and of the gallery.

use super::drawing;
use crate::{
    arguments::{Choice, Chosen},
    console,
};
use std::path::Path;
use unisolve::{
    Family, Result,
    inspect::{Fact, Report},
    presentation::{escape_markup as escape, write_atomically},
};

fn page(title: &str, body: &str) -> String {
    let head = r#"<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">"#;
    let title = escape(title);
    let style = include_str!("style.css");
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>{head}<title>{title}</title>\n<style>\n{style}</style></head>\n<body>\n<h1>{title}</h1>\n{body}\n</body>\n</html>\n"
    )
}

fn heading(report: &Report) -> String {
    format!(
        "{}({}) on {}",
        report.name,
        report.degree,
        report.cell.plural()
    )
}

fn about(family: &Family) -> String {
    format!(
        "<p>{}</p><p><cite>{}</cite></p>",
        escape(family.title()),
        escape(family.citation())
    )
}

fn facts(report: &Report) -> String {
    let rows: String = report
        .facts()
        .iter()
        .map(|Fact { label, text, .. }| {
            format!("<tr><th>{label}</th><td>{}</td></tr>", escape(text))
        })
        .collect();
    let (class, verdict) = if report.passed() {
        ("pass", "passes every check")
    } else {
        ("fail", "fails")
    };
    format!(r#"<table>{rows}<tr><th>verdict</th><td class="{class}">{verdict}</td></tr></table>"#)
}

fn element(choice: &Choice) -> Result<String> {
    let Chosen {
        family,
        cell,
        degree,
    } = choice.resolve()?;
    let report = family.check(cell, degree)?;
    let kinds = (0..=cell.dimension()).filter(|&dimension| {
        cell.entities(dimension)
            .any(|entity| report.dofs_on(entity) > 0)
    });
    let key: Vec<String> = kinds
        .map(|dimension| {
            format!(
                r#"<span style="color: {}">●</span> {}"#,
                drawing::COLOURS[dimension],
                cell.entity_kind(dimension)
            )
        })
        .collect();
    let diagram = format!(
        "<div>{}<p><small>Degrees of freedom on each {}</small></p></div>",
        drawing::dof_picture(report.cell, |entity| report.dofs_on(entity)),
        key.join(", ")
    );
    let mut body = format!(
        "{}\n<div class=\"summary\">{diagram}{}</div>\n",
        about(&family),
        facts(&report)
    );
    body += &format!(
        "<h2>Definition</h2>\n<pre>{}</pre>\n<h2>Checks</h2>\n<table id=\"checks\">\n",
        escape(family.spec_text().trim())
    );
    for verdict in &report.verdicts {
        let (class, word) = if verdict.passed {
            ("pass", "ok")
        } else {
            ("fail", "FAIL")
        };
        body += &format!(
            "<tr><th class=\"{class}\">{word}</th><th>{}</th><td>{}</td></tr>\n",
            verdict.check,
            escape(&verdict.finding)
        );
    }
    body += "</table>\n";
    if report.defect.is_none() {
        let basis = family.exact_basis(cell, degree)?;
        let mut plots = String::new();
        let mut formulas = String::new();
        for (i, function) in basis.functions().iter().enumerate() {
            plots += &format!(
                "<figure>{}<figcaption>φ<sub>{i}</sub> {}</figcaption></figure>\n",
                drawing::function(cell, &basis, function),
                escape(function.dof())
            );
            formulas += &format!(
                "<tr><th>φ<sub>{i}</sub></th><td>{}</td></tr>\n",
                escape(&function.to_string())
            );
        }
        body += "<h2>Basis functions</h2>\n<p><small>Each is scaled to its own largest value. A scalar is blue where positive and orange where negative.</small></p>\n";
        body += &format!(
            "<div class=\"grid\">\n{plots}</div>\n<h2>Exact basis</h2>\n<p>On the cell with the vertices {:?}.</p>\n",
            basis.vertices()
        );
        for line in basis.subcell_names() {
            body += &format!("<p class=\"subcell\">{}.</p>\n", escape(&line));
        }
        body += &format!("<table class=\"basis\">\n{formulas}</table>");
    }
    Ok(page(&heading(&report), &body))
}

fn gallery() -> Result<String> {
    let card = |family: &Family| {
        console::progress(&format!("checking {}", family.name()));
        let report = family.check(family.usual_cell(), family.lowest_degree())?;
        let diagram = drawing::dof_picture(report.cell, |entity| report.dofs_on(entity));
        Ok(format!(
            "<article><h3>{}</h3>{}{diagram}{}</article>\n",
            escape(&heading(&report)),
            about(family),
            facts(&report)
        ))
    };
    let cards = Family::catalogue()
        .iter()
        .map(card)
        .collect::<Result<String>>()?;
    let lead = "<p>Each family at its lowest degree. A disc gives the number of degrees of freedom on its vertex, edge, face or cell.</p>";
    Ok(page(
        "The unisolve catalogue",
        &format!("{lead}\n<div class=\"grid wide\">\n{cards}</div>"),
    ))
}

pub fn write(choice: Option<Choice>, out: Option<&Path>) -> Result<()> {
    let html = choice.as_ref().map_or_else(gallery, element)?;
    console::progress("");
    out.map_or_else(
        || console::print(&html),
        |path| write_atomically(path, |file| file.write_all(html.as_bytes())),
    )
}
