//! Writes a solution whose parts are on several ranks: a VTU file from each, and an index of them for ParaView.

use super::{fit_for_markup, vtu::padded, write_atomically};
use crate::{Result, Solution, cluster::World, formats::vtu::names};
use askama_escape::{Html, escape};
use std::path::Path;

impl Solution {
    /// For `a.vtu`, these are `a.0.vtu`, `a.1.vtu`, … and `a.pvtu`, which appears once they all have.
    pub(super) fn write_pieces(&self, path: &Path, world: World) -> Result<()> {
        // The index must be able to spell the names, and XML reads a tab or a line break in an attribute as a space.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let pieces = path.with_file_name(fit_for_markup(&name).replace(char::is_control, " "));
        let piece = |rank: usize| pieces.with_extension(format!("{rank}.vtu"));
        let cells = self.mesh().cell_count();
        if cells > 0 {
            self.write_piece(&piece(world.rank()), world.size())?;
        }
        let counts = world.gather(cells as f64);
        let scope = self.scope()?;
        if world.rank() > 0 {
            return Ok(());
        }
        let mut arrays = String::new();
        for (name, expression) in self.quantities() {
            let components = padded(scope.text(&expression)?.entries.len());
            arrays += &format!(
                "<PDataArray type=\"Float64\" Name=\"{name}\" NumberOfComponents=\"{components}\"/>\n"
            );
        }
        arrays += &format!(
            "<PDataArray type=\"UInt32\" Name=\"{}\"/>\n",
            names::VERTEX_LABELS
        );
        write_atomically(&path.with_extension("pvtu"), |out| {
            writeln!(
                out,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">"
            )?;
            writeln!(out, "<PUnstructuredGrid GhostLevel=\"0\">")?;
            writeln!(
                out,
                "<PPoints><PDataArray type=\"Float64\" NumberOfComponents=\"3\"/></PPoints>"
            )?;
            writeln!(out, "<PPointData>\n{arrays}</PPointData>")?;
            writeln!(
                out,
                "<PCellData><PDataArray type=\"Int64\" Name=\"{}\"/></PCellData>",
                names::REGION
            )?;
            for file in (0..world.size())
                .filter(|&rank| counts[rank] > 0.0)
                .map(piece)
            {
                let name = file.file_name().unwrap_or_default().to_string_lossy();
                writeln!(out, "<Piece Source=\"{}\"/>", escape(&name, Html))?;
            }
            writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
        })
    }
}
