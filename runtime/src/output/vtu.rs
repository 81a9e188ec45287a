//! Writes a solution for ParaView. Each cell has points of its own, so jumps stay sharp.
//!
//! The file also says which points are one vertex and which cells are in each region, so that it reads back as a mesh.

use super::write_atomically;
use crate::{
    Mesh, Point, Result, Solution,
    assembly::Patch,
    equations::sample,
    formats::vtu::{linear_type, names},
    mesh::{Subdivision, file_order, geometry::AffineMap},
};
use askama_escape::{Html, escape};
use base64::{prelude::BASE64_STANDARD, write::EncoderWriter};
use std::{
    io::{self, Write},
    path::Path,
};
use unisolve_compiler::CellKind;
use unisolve_compiler::Mapping;
use unisolve_elements::prelude::*;

/// Cells are cut less finely than their degree asks where that would give more small cells than this.
const MAX_SMALL_CELLS: usize = 3_000_000;

/// Writes `count` numbers as a base64 array.
fn array<const N: usize>(
    out: &mut dyn Write,
    attributes: &str,
    count: usize,
    numbers: impl Iterator<Item = [u8; N]>,
) -> io::Result<()> {
    write!(out, "<DataArray {attributes} format=\"binary\">")?;
    let mut encoder = io::BufWriter::new(EncoderWriter::new(&mut *out, &BASE64_STANDARD));
    encoder.write_all(&((count * N) as u64).to_le_bytes())?;
    numbers
        .into_iter()
        .try_for_each(|number| encoder.write_all(&number))?;
    encoder
        .into_inner()
        .map_err(io::IntoInnerError::into_error)?
        .finish()?;
    writeln!(out, "</DataArray>")
}

/// ParaView takes only three components for a vector.
pub(super) fn padded(components: usize) -> usize {
    if components == 2 { 3 } else { components }
}

/// The region that is shown for each cell: the smallest that it is in. Cells in none get 0, or −1 if 0 is a region.
fn region_numbers(mesh: &Mesh) -> Vec<i64> {
    let mut regions: Vec<_> = mesh.groups_of(mesh.dimension()).collect();
    regions.sort_by_key(|region| std::cmp::Reverse(region.members.len()));
    let has_zero = regions.iter().any(|region| region.group.number == 0);
    let mut numbers = vec![if has_zero { -1 } else { 0 }; mesh.cell_count()];
    for region in regions {
        for &cell in &region.members {
            numbers[cell as usize] = region.group.number as i64;
        }
    }
    numbers
}

/// What a reader cannot tell from the points and cells, where each cell is written as `parts` small ones.
fn field_data(out: &mut dyn Write, mesh: &Mesh, parts: usize, ranks: usize) -> io::Result<()> {
    let number = |out: &mut dyn Write, name: &str, value: f64| {
        let attributes = format!("type=\"Float64\" Name=\"{name}\" NumberOfTuples=\"1\"");
        array(out, &attributes, 1, [value.to_le_bytes()].into_iter())
    };
    writeln!(out, "<FieldData>")?;
    if let Some(rounding) = mesh.inherited_rounding() {
        number(out, names::ROUNDING, rounding)?;
    }
    if ranks > 1 {
        number(out, names::RANKS, ranks as f64)?;
    }
    let regions = mesh.groups_of(mesh.dimension());
    for region in regions.filter(|region| !region.members.is_empty()) {
        let runs = region.members.chunk_by(|cell, next| cell + 1 == *next);
        let limits: Vec<u32> = runs
            .flat_map(|run| [run[0], run[run.len() - 1] + 1])
            .collect();
        let mut attributes = format!(
            "type=\"Int64\" Name=\"unisolve:region {number}\" NumberOfTuples=\"{}\" {}=\"{number}\"",
            limits.len(),
            names::REGION_NUMBER,
            number = region.group.number,
        );
        if let Some(name) = &region.group.name {
            // XML has no way to write these characters.
            let is_unwritable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
            let name = name.replace(is_unwritable, " ");
            attributes += &format!(" {}=\"{}\"", names::REGION_NAME, escape(&name, Html));
        }
        let in_small_cells = |&limit: &u32| (i64::from(limit) * parts as i64).to_le_bytes();
        array(
            out,
            &attributes,
            limits.len(),
            limits.iter().map(in_small_cells),
        )?;
    }
    writeln!(out, "</FieldData>")
}

impl Solution {
    /// What is written of the fields: each with its name in the file. The names are identifiers, which need no escaping.
    #[doc(hidden)]
    pub fn quantities(&self) -> Vec<(String, String)> {
        let mut quantities = Vec::new();
        for (name, function) in &self.fields {
            quantities.push((name.clone(), name.clone()));
            if function.space().element().data().mapping != Mapping::Identity
                && self.mesh().dimension() > 1
            {
                quantities.push((format!("curl_{name}"), format!("curl({name})")));
            }
        }
        quantities
    }

    /// Saves the fields, their curls, the regions and any error indicators as a VTU file.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<()> {
        match self.mesh().part() {
            Some(part) if part.world.size() > 1 => self.write_pieces(path.as_ref(), part.world),
            _ => self.write_piece(path.as_ref(), 1),
        }
    }

    /// Writes the cells of this rank, which is one of `ranks`.
    pub(super) fn write_piece(&self, path: &Path, ranks: usize) -> Result<()> {
        let mesh = self.mesh();
        let scope = self.scope()?;
        let cell = mesh.cell();
        let cells = mesh.cell_count();
        let d = mesh.dimension();
        let degree = self
            .fields
            .iter()
            .map(|(_, function)| function.space().element().polynomial_degree())
            .max()
            .unwrap_or(1);
        let finest = match cell.kind() {
            CellKind::Simplex => degree,
            CellKind::Box => degree.div_ceil(d),
        }
        .clamp(1, 4 * (4 - d));
        let pattern = Subdivision::new(
            cell,
            (1..=finest)
                .rfind(|m| self.cells() * m.pow(d as u32) <= MAX_SMALL_CELLS)
                .unwrap_or(1),
        );
        let points: Vec<Point> = pattern
            .points((0..cell.vertex_count()).map(|v| cell.vertex(v).map(|x| x as f64)))
            .collect();
        let count = points.len();
        let small_cells = cells * pattern.cells.len();
        let corners = cell.vertex_count();
        let sampled = |(name, expression): (String, String)| {
            Ok((
                name,
                sample(&scope, &expression, &Patch::all_cells(mesh), &points)?,
            ))
        };
        let fields = self
            .quantities()
            .into_iter()
            .map(sampled)
            .collect::<Result<Vec<_>>>()?;
        let regions = region_numbers(mesh);
        // The corners of the small cells, in cells of either orientation.
        let connectivity = [1.0, -1.0].map(|sign| {
            let order = |small: &Vec<usize>| {
                file_order(
                    cell,
                    sign * AffineMap::new(cell, |v| points[small[v]]).determinant(),
                )
            };
            pattern
                .cells
                .iter()
                .flat_map(|small| order(small).into_iter().map(|v| small[v]))
                .collect::<Vec<_>>()
        });
        let of_small_cells = || (0..small_cells).map(|small| small / pattern.cells.len());

        write_atomically(path, |out| {
            writeln!(
                out,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">"
            )?;
            writeln!(out, "<UnstructuredGrid>")?;
            field_data(out, mesh, pattern.cells.len(), ranks)?;
            writeln!(
                out,
                "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{small_cells}\">\n<Points>",
                cells * count
            )?;
            let coordinates = (0..cells)
                .flat_map(|c| pattern.points(mesh.corners(c)))
                .flatten()
                .map(f64::to_le_bytes);
            array(
                out,
                "type=\"Float64\" NumberOfComponents=\"3\"",
                3 * cells * count,
                coordinates,
            )?;
            writeln!(out, "</Points>\n<Cells>")?;
            let of_cell = |c: usize| {
                connectivity[usize::from(mesh.map(c).determinant() < 0.0)]
                    .iter()
                    .map(move |point| (c * count + point) as i64)
            };
            array(
                out,
                "type=\"Int64\" Name=\"connectivity\"",
                small_cells * corners,
                (0..cells).flat_map(of_cell).map(i64::to_le_bytes),
            )?;
            array(
                out,
                "type=\"Int64\" Name=\"offsets\"",
                small_cells,
                (1..=small_cells).map(|end| ((end * corners) as i64).to_le_bytes()),
            )?;
            array(
                out,
                "type=\"UInt8\" Name=\"types\"",
                small_cells,
                std::iter::repeat_n([linear_type(cell)], small_cells),
            )?;
            writeln!(out, "</Cells>\n<PointData>")?;
            for (name, values) in &fields {
                let components = values.len() / (cells * count);
                let padded = padded(components);
                let entry = |at: usize| {
                    let point = at / padded;
                    let component = at % padded;
                    if component < components {
                        values[(point / count * components + component) * count + point % count]
                    } else {
                        0.0
                    }
                };
                let attributes =
                    format!("type=\"Float64\" Name=\"{name}\" NumberOfComponents=\"{padded}\"");
                array(
                    out,
                    &attributes,
                    cells * count * padded,
                    (0..cells * count * padded).map(|at| entry(at).to_le_bytes()),
                )?;
            }
            let labels = |c: usize| pattern.labels(mesh.whole().vertices(mesh.in_whole(c)));
            array(
                out,
                &format!("type=\"UInt32\" Name=\"{}\"", names::VERTEX_LABELS),
                cells * count,
                (0..cells).flat_map(labels).map(u32::to_le_bytes),
            )?;
            writeln!(out, "</PointData>\n<CellData>")?;
            array(
                out,
                &format!("type=\"Int64\" Name=\"{}\"", names::REGION),
                small_cells,
                of_small_cells().map(|c| regions[c].to_le_bytes()),
            )?;
            for (name, squares) in self
                .estimate
                .iter()
                .flat_map(|estimate| &estimate.indicators)
            {
                array(
                    out,
                    &format!("type=\"Float64\" Name=\"{name}\""),
                    small_cells,
                    of_small_cells().map(|c| squares[c].sqrt().to_le_bytes()),
                )?;
            }
            writeln!(
                out,
                "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>"
            )
        })
    }
}
