//! `unisolve mesh`.

use crate::console;
use serde_json::{Map, json};
use std::path::Path;
use unisolve::{Group, Mesh, MeshFile, Result, presentation::significant};

pub fn mesh(path: &Path, json: bool) -> Result<()> {
    let file = MeshFile::read(path)?;
    let dimension = file.dimension();
    let counts = file.cell_counts();
    let vertices = file.vertex_count();
    let volume = file.volume();
    let groups = file.groups();
    let mut warnings = file.warnings();
    let has_periodic_sides = file.has_periodic_sides();
    let (mesh, obstacle) = match file.into_mesh() {
        Ok(mesh) => (Some(mesh), None),
        Err(error) => (None, Some(error)),
    };
    let mesh = mesh.as_ref();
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
            "space_dimension": mesh.map(Mesh::space_dimension),
            "geometry_degree": mesh.map(Mesh::geometry_degree),
            "curved_cells": mesh.map(Mesh::curved_cell_count),
            "curved_volume": mesh.map(Mesh::volume),
            "periodic": has_periodic_sides,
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
    if let Some(mesh) = mesh.filter(|mesh| mesh.space_dimension() > dimension) {
        text += &format!("space      {}D\n", mesh.space_dimension());
    }
    if let Some(mesh) = mesh.filter(|mesh| mesh.geometry_degree() > 1) {
        let volume = significant(mesh.volume(), 10);
        text += &format!(
            "curved     {} cells, of degree {}; with them the volume is {volume}\n",
            mesh.curved_cell_count(),
            mesh.geometry_degree()
        );
    }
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
