//! `unisolve list`.

use crate::console;
use serde_json::json;
use unisolve::{Family, Result};

fn joined<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn list(json: bool) -> Result<()> {
    if json {
        let entry = |family: &Family| {
            let spec = family.spec();
            json!({
                "name": spec.name,
                "aliases": spec.names().skip(1).collect::<Vec<_>>(),
                "title": spec.title,
                "citation": spec.citation,
                "cells": spec.cells.iter().map(ToString::to_string).collect::<Vec<_>>(),
                "degree": { "min": spec.min_degree, "max": spec.max_degree, "compiled": family.compiled_degrees() },
            })
        };
        return console::print_json(
            &json!({ "elements": Family::catalogue().iter().map(entry).collect::<Vec<_>>() }),
        );
    }
    let mut text = format!("{:<25} {:<9} {:<9} cells\n", "name", "degrees", "compiled");
    for family in Family::catalogue() {
        let spec = family.spec();
        text += &format!(
            "{:<25} {:<9} {:<9} {}\n    {}\n",
            spec.name,
            spec.degrees(),
            joined(family.compiled_degrees()),
            joined(&spec.cells),
            spec.title
        );
        for (alias, degree) in &spec.aliases {
            text += &format!(
                "    Also called {alias}{}\n",
                degree.map_or(String::new(), |degree| format!(", at degree {degree}"))
            );
        }
    }
    console::print(&text)
}
