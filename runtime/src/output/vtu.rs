//! Saves a solution for ParaView: one file, or on several ranks a file from each and an index of them.

use super::piece::{in_attribute, padded};
use crate::{
    Result,
    cluster::{Ranks, World},
    equations::{Quantity, Solution},
    formats::vtk::names,
    presentation::write_atomically,
};
use askama_escape::{Html, escape};
use std::{io::Write, path::Path};

impl Solution {
    /// Saves the fields, their curls, the regions and any error indicators as a VTU file.
    ///
    /// If several ranks share the solution, `a.vtu` stands for `a.0.vtu`, `a.1.vtu`, … and `a.pvtu`, which appears
    /// once they all have.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<()> {
        match self.domain().ranks() {
            Ranks::Shared(world) if world.size() > 1 => self.write_pieces(path.as_ref(), world),
            Ranks::Shared(_) | Ranks::Alone => self.write_piece(path.as_ref(), || ()),
        }
    }

    fn write_pieces(&self, path: &Path, world: World) -> Result<()> {
        // The index must be able to spell the names.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let pieces = path.with_file_name(in_attribute(&name));
        let piece = |rank: usize| pieces.with_extension(format!("{rank}.vtu"));
        let cells = self.mesh().cell_count();
        // No piece replaces an older one until all are written, or a failure would leave the old index with a mixture.
        match cells {
            0 => world.meet(),
            _ => self.write_piece(&piece(world.rank()), || world.meet())?,
        }
        let counts = world.gather(cells as f64);
        if world.rank() > 0 {
            return Ok(());
        }
        let quantities = self.quantities(&self.scope()?)?;
        write_atomically(&path.with_extension("pvtu"), |out| {
            writeln!(
                out,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">"
            )?;
            writeln!(out, "<PUnstructuredGrid GhostLevel=\"0\">")?;
            declare_arrays(out, &quantities)?;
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

/// Lists the arrays that each piece has.
fn declare_arrays(out: &mut dyn Write, quantities: &[Quantity]) -> std::io::Result<()> {
    writeln!(
        out,
        r#"<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>"#
    )?;
    writeln!(out, "<PPointData>")?;
    for Quantity { name, value } in quantities {
        let components = padded(value.entries.len());
        writeln!(
            out,
            r#"<PDataArray type="Float64" Name="{name}" NumberOfComponents="{components}"/>"#
        )?;
    }
    writeln!(
        out,
        r#"<PDataArray type="UInt32" Name="{}"/>"#,
        names::VERTEX_LABELS
    )?;
    writeln!(out, "</PPointData>")?;
    writeln!(
        out,
        r#"<PCellData><PDataArray type="Int64" Name="{}"/></PCellData>"#,
        names::REGION
    )
}
