//! `unisolve list`.

use crate::console;
use serde_json::{Map, Value, json};
use unisolve::{Family, Result};

fn joined<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(", ")
}

fn to_json(family: &Family) -> Value {
    let by_cell = family.cells().iter().map(|&cell| {
        let degrees = family.degrees_on(cell);
        (cell.to_string(), json!([degrees.start(), degrees.end()]))
    });
    json!({
        "name": family.name(),
        "aliases": family.aliases().iter().map(|alias| &alias.name).collect::<Vec<_>>(),
        "title": family.title(),
        "citation": family.citation(),
        "cells": family.cells().iter().map(ToString::to_string).collect::<Vec<_>>(),
        "degree": {
            "min": family.lowest_degree(),
            "max": family.highest_degree(),
            "compiled": family.compiled_degrees(),
        },
        "degrees_by_cell": by_cell.collect::<Map<_, _>>(),
    })
}

fn degrees_in_words(family: &Family) -> String {
    let lowest = family.lowest_degree();
    match family.highest_degree() {
        None => format!("{lowest} and up"),
        Some(highest) if highest == lowest => lowest.to_string(),
        Some(highest) => format!("{lowest} to {highest}"),
    }
}

pub fn list(json: bool) -> Result<()> {
    if json {
        let elements: Value = Family::catalogue().iter().map(to_json).collect();
        return console::print_json(&json!({ "elements": elements }));
    }
    let mut text = format!("{:<31} {:<9} {:<9} cells\n", "name", "degrees", "compiled");
    for family in Family::catalogue() {
        text += &format!(
            "{:<31} {:<9} {:<9} {}\n    {}\n",
            family.name(),
            degrees_in_words(family),
            joined(family.compiled_degrees()),
            joined(family.cells()),
            family.title()
        );
        for alias in family.aliases() {
            let only = alias.degree.map(|degree| format!(", at degree {degree}"));
            text += &format!(
                "    Also called {}{}\n",
                alias.name,
                only.unwrap_or_default()
            );
        }
    }
    console::print(&text)
}
