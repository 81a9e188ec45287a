//! Writes a mesh as MSH 2.2 text, the version that every tool reads.

use super::types::{ROUNDING_SECTION, linear};
use crate::{
    formats::kind::Kind,
    mesh::{Group, Mesh},
    presentation::write_atomically,
};
use std::{
    io::{self, Write},
    path::Path,
};
use unisolve_compiler::text::Result;
use unisolve_elements::prelude::*;

/// The format's number for no group.
const NO_GROUP: u64 = 0;

/// A line of `$Elements`.
struct Element {
    kind: Kind,
    group: u64,
    vertices: Vec<u32>,
}

impl Mesh {
    /// Saves the mesh with its groups as a Gmsh file.
    ///
    /// Gmsh has no group 0. Such a group gets a number that is free and, unless it has a name, the name `0`, so the
    /// same label finds it when the file is read.
    pub fn write_gmsh(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomically(path.as_ref(), |out| write(self, out))
    }
}

/// A group as the file has it.
fn saved(mesh: &Mesh, group: &Group) -> Group {
    if group.number != NO_GROUP {
        return group.clone();
    }
    let is_free = |&number: &u64| mesh.groups().all(|other| other.number != number);
    Group {
        dimension: group.dimension,
        number: (1..).find(is_free).expect("the groups are finitely many"),
        name: group.name.clone().or_else(|| Some(NO_GROUP.to_string())),
    }
}

/// The format lists a facet or a cell once for each of its groups.
fn elements(mesh: &Mesh) -> Vec<Element> {
    let dimension = mesh.dimension();
    let mut elements = Vec::new();
    for facets in mesh.groups_of(dimension - 1) {
        let group = saved(mesh, &facets.group).number;
        elements.extend(facets.members.iter().map(|&facet| Element {
            kind: Kind::of(mesh.cell().part(dimension - 1)),
            group,
            vertices: mesh.facet_vertices_in_file_order(facet),
        }));
    }
    let of_cell = |cell: usize, group: u64| Element {
        kind: Kind::of(mesh.cell()),
        group,
        vertices: mesh.vertices_in_file_order(cell),
    };
    let mut in_region = vec![false; mesh.cell_count()];
    for region in mesh.groups_of(dimension) {
        let group = saved(mesh, &region.group).number;
        for &cell in &region.members {
            in_region[cell as usize] = true;
            elements.push(of_cell(cell as usize, group));
        }
    }
    let rest = (0..mesh.cell_count()).filter(|&cell| !in_region[cell]);
    elements.extend(rest.map(|cell| of_cell(cell, NO_GROUP)));
    elements
}

fn write(mesh: &Mesh, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat")?;

    let name_line = |group: Group| {
        Some(format!(
            "{} {} \"{}\"\n",
            group.dimension, group.number, group.name?
        ))
    };
    let groups = mesh.groups().map(|group| saved(mesh, group));
    let names: Vec<String> = groups.filter_map(name_line).collect();
    writeln!(
        out,
        "$PhysicalNames\n{}\n{}$EndPhysicalNames",
        names.len(),
        names.concat()
    )?;

    writeln!(out, "$Nodes\n{}", mesh.points().len())?;
    for (number, [x, y, z]) in (1..).zip(mesh.points()) {
        writeln!(out, "{number} {x:?} {y:?} {z:?}")?;
    }
    writeln!(out, "$EndNodes")?;

    let elements = elements(mesh);
    writeln!(out, "$Elements\n{}", elements.len())?;
    for (number, element) in (1..).zip(&elements) {
        // Each group gets an entity of its own, and entities count from 1.
        let entity = element.group.saturating_add(1);
        write!(
            out,
            "{number} {} 2 {} {entity}",
            linear(element.kind),
            element.group
        )?;
        for vertex in &element.vertices {
            write!(out, " {}", vertex + 1)?;
        }
        writeln!(out)?;
    }
    writeln!(out, "$EndElements")?;

    if let Some(rounding) = mesh.inherited_rounding() {
        writeln!(
            out,
            "${ROUNDING_SECTION}\n{rounding:e}\n$End{ROUNDING_SECTION}"
        )?;
    }
    Ok(())
}
