//! Saves a solution for ParaView: one file, or on several ranks a file from each and an index of them.

use super::piece::{Piece, PointData, in_attribute};
use crate::{Result, equations::Solution, formats::vtk::names, presentation::write_atomically};
use askama_escape::{Html, escape};
use std::{io::Write, path::Path};

impl Solution {
    /// Saves the fields, their curls, the regions and any error indicators as a VTU file.
    ///
    /// If several ranks share the solution, `a.vtu` stands for `a.0.vtu`, `a.1.vtu`, … and `a.pvtu`, which appears
    /// once they all have.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<()> {
        let piece = Piece::new(self)?;
        match self.domain().ranks().count() {
            1 => write_atomically(path.as_ref(), |out| piece.write(out)),
            _ => self.write_pieces(path.as_ref(), &piece),
        }
    }

    /// Saves the mesh as [`Mesh::write_gmsh`](crate::Mesh::write_gmsh) does. If ranks share it, the first gathers it for that.
    pub fn write_mesh(&self, path: impl AsRef<Path>) -> Result<()> {
        self.domain()
            .gathered()?
            .map_or(Ok(()), |mesh| mesh.write_gmsh(path))
    }

    fn write_pieces(&self, path: &Path, own: &Piece) -> Result<()> {
        let ranks = self.domain().ranks();
        // The index must be able to spell the names.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let pieces = path.with_file_name(in_attribute(&name));
        let piece = |rank: usize| pieces.with_extension(format!("{rank}.vtu"));

        // No piece replaces an older one until all are written, or a failure would leave the old index with a mixture.
        match own.is_empty() {
            true => ranks.meet(),
            false => write_atomically(&piece(ranks.own()), |out| {
                own.write(out)?;
                out.flush().map(|()| ranks.meet())
            })?,
        }
        let are_empty = ranks.gather(own.is_empty());
        if ranks.own() > 0 {
            return Ok(());
        }
        write_atomically(&path.with_extension("pvtu"), |out| {
            writeln!(
                out,
                "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">"
            )?;
            writeln!(out, "<PUnstructuredGrid GhostLevel=\"0\">")?;
            declare_arrays(out, self, &own.fields)?;
            for file in (0..ranks.count())
                .filter(|&rank| !are_empty[rank])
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
fn declare_arrays(
    out: &mut dyn Write,
    solution: &Solution,
    fields: &[PointData],
) -> std::io::Result<()> {
    writeln!(
        out,
        r#"<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>"#
    )?;
    writeln!(out, "<PPointData>")?;
    for PointData {
        name, components, ..
    } in fields
    {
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
        r#"<PCellData><PDataArray type="Int64" Name="{}"/>"#,
        names::REGION
    )?;
    for (name, _) in solution
        .estimate()
        .into_iter()
        .flat_map(|estimate| &estimate.indicators)
    {
        writeln!(out, r#"<PDataArray type="Float64" Name="{name}"/>"#)?;
    }
    writeln!(out, "</PCellData>")
}
