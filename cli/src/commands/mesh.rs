//! `unisolve mesh`.

use crate::console;
use serde_json::{Map, json};
use std::path::Path;
use unisolve::{Group, MeshFile, Result, presentation::significant};

pub fn mesh(path: &Path, json: bool) -> Result<()> {
    let file = MeshFile::read(path)?;
    let dimension = file.dimension();
    let counts = file.cell_counts();
    let vertices = file.vertex_count();
    let volume = file.volume();
    let groups = file.groups();
    let mut warnings = file.warnings();
    let obstacle = file.into_mesh().err();
    warnings.extend(obstacle.iter().map(ToString::to_string));
    warnings.iter().for_each(console::warn);
    if json {
        let group = |(group, size): &(Group, usize)| json!({ "dimension": group.dimension, "number": group.number, "name": group.name, "size": size });
        return console::print_json(&json!({
            "dimension": dimension,
            "cells": counts.iter().map(|count| count.1).sum::<usize>(),
            "cell_types": counts.iter().map(|(name, count)| (name.clone(), json!(count))).collect::<Map<_, _>>(),
            "vertices": vertices,
            "volume": volume,
            "groups": groups.iter().map(group).collect::<Vec<_>>(),
            "solvable": obstacle.is_none(),
            "warnings": warnings,
        }));
    }
    let cells: Vec<String> = counts
        .iter()
        .map(|(name, count)| format!("{count} {name}"))
        .collect();
    let mut text = format!(
        "dimension  {dimension}\ncells      {}\nvertices   {vertices}\nvolume     {}\n",
        cells.join(", "),
        significant(volume, 10)
    );
    for (group, size) in &groups {
        text += &format!(
            "group      {group}: {size} of dimension {}\n",
            group.dimension
        );
    }
    console::print(&format!(
        "{text}solvable   {}\n",
        if obstacle.is_none() { "yes" } else { "no" }
    ))
}
