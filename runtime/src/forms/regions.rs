//! Finds the cells that each part of a datum by region holds on.

use super::data::Label;
use crate::{Error, Result, mesh::Mesh};
use unisolve_compiler::text::names;
use unisolve_elements::prelude::*;

/// Where one part of a datum holds.
pub(super) enum Extent {
    Cells(Vec<u32>),
    /// Wherever no other does.
    Default,
}

/// The extent of each label. Each cell must get exactly one value.
pub(super) fn extents_of<'a>(
    mesh: &Mesh,
    labels: impl Iterator<Item = &'a Label>,
) -> Result<Vec<Extent>> {
    let mut owners: Vec<Option<&str>> = vec![None; mesh.cell_count()];
    let mut extents = Vec::new();
    for Label { text, place } in labels {
        let cells = match mesh.region(text) {
            Err(_) if names::same(text, "default") => {
                extents.push(Extent::Default);
                continue;
            }
            found => found.map_err(|error| error.near(place.as_ref()))?,
        };
        for &cell in &cells {
            if let Some(other) = owners[cell as usize].replace(text) {
                let message = format!(
                    "the regions `{other}` and `{text}` overlap, and both are given a value"
                );
                return Err(Error::new(message).near(place.as_ref()));
            }
        }
        extents.push(Extent::Cells(cells));
    }
    let has_default = extents
        .iter()
        .any(|extent| matches!(extent, Extent::Default));
    match owners.iter().position(Option::is_none) {
        Some(cell) if !has_default => Err(no_value(mesh, cell)),
        _ => Ok(extents),
    }
}

fn no_value(mesh: &Mesh, cell: usize) -> Error {
    let mut regions = mesh.groups_of(mesh.dimension());
    let home = match regions.find(|region| region.members.contains(&(cell as u32))) {
        Some(region) => format!("region {}", region.group),
        None => "no region".to_owned(),
    };
    Error::new(format!(
        "no value is given for cell {}, which is in {home}",
        mesh.tag(cell)
    ))
    .help("add its region, or `default`")
}
